//! IPv4.

use std::ops::RangeInclusive;

use super::{State, udp};
use crate::carriers::{Carrier, Carriers, ether_type};
use crate::checksum::UDP;
use crate::packet::Claim;
use crate::reader::{Reader, Step};
use crate::spec::{Spec, ipv4};

pub(crate) const ICMP: u8 = 1;
const ADDRESS: Spec = ipv4("ip.addr", "Either address");

fields! { Once in &[Carrier::all_of(ether_type::IPV4)];
    IP = protocol("ip", "Internet Protocol, version 4");
    VERSION_AND_LENGTH = word(1, &[
        bits(0xf0, "ip.version", "Version"),
        bits(0x0f, "ip.hdr_len", "Header length in bytes").unit(4),
    ]);
    SERVICES = hex(1, "ip.dsfield", "Differentiated services").views(&[
        bits(0xfc, "ip.dsfield.dscp", "Code point"),
        bits(0x03, "ip.dsfield.ecn", "Congestion notification"),
    ]);
    LENGTH = dec(2, "ip.len", "Total length");
    ID = hex(2, "ip.id", "Identification");
    FRAGMENTATION = word(2, &[
        hex_bits(0xe000, "ip.flags", "Flags").size(1),
        flag(0x8000, "ip.flags.rb", "Reserved bit"),
        flag(0x4000, "ip.flags.df", "Do not fragment"),
        flag(0x2000, "ip.flags.mf", "More fragments follow"),
        bits(0x1fff, "ip.frag_offset", "Fragment offset, in steps of 8 bytes"),
    ]);
    TTL = dec(1, "ip.ttl", "Time to live");
    PROTOCOL = dec(1, "ip.proto", "Protocol").names(&[(1, "ICMP"), (2, "IGMP"), (6, "TCP"), (17, "UDP")]).kept();
    CHECKSUM = hex(2, "ip.checksum", "Header checksum");
    SOURCE = ipv4("ip.src", "Source address").views(&[ADDRESS]);
    DESTINATION = ipv4("ip.dst", "Destination address").views(&[ADDRESS]);
}

pub(crate) fn decode(r: &mut Reader, state: &mut State) -> Step {
    r.enter("IPv4", GROUP, udp::GROUP);
    r.show_rest(IP);
    let header_len = (r.read(VERSION_AND_LENGTH)? & 0xf) as usize * 4;
    r.read(SERVICES)?;
    let length = r.read(LENGTH)? as usize;
    r.read(ID)?;
    let fragmentation = r.read(FRAGMENTATION)?;
    r.read(TTL)?;
    let protocol = r.read(PROTOCOL)? as u8;
    r.out.outline.carrier.1 = protocol.into();
    r.read(CHECKSUM)?;
    let ip = r.array(SOURCE)?;
    if let Some(mac) = r.out.outline.source.filter(|_| ip != [0; 4]) {
        r.out.claims.push(Claim::Ip { mac, ip });
    }
    r.read(DESTINATION)?;
    r.skip(header_len.saturating_sub(20))?;
    if protocol == UDP && fragmentation & 0x3fff == 0 {
        r.within(length.saturating_sub(header_len), |r| udp::decode(r, state))?;
    }
    Ok(())
}

/// The frames that can show one of these protocol numbers: an ICMP error quotes any.
pub(crate) fn carriers_of(protocols: RangeInclusive<u16>) -> Carriers {
    let direct = Carrier { ether_type: ether_type::IPV4, selector: protocols };
    [direct, Carrier::ipv4(ICMP)].into_iter().collect()
}
