//! IPv4.

pub(crate) mod fragments;

use std::ops::RangeInclusive;

use etherparse::{IpFragOffset, Ipv4Header, Ipv4HeaderSlice};

use super::{dcerpc, icmp, tcp, udp};
use crate::checksum::{self, ICMP, TCP, UDP};
use crate::protocols::prelude::*;
use crate::spec::ipv4;
use crate::traffic_class::TrafficClasses;

const ADDRESS: FieldSpec = ipv4("ip.addr", "Either address");
pub(crate) const PROTOCOLS: Names =
    &[(1, "ICMP"), (2, "IGMP"), (6, "TCP"), (17, "UDP"), (58, "ICMPv6")];

fields! { Once in &[TrafficClass::all_of(ether_type::IPV4)];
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
    PROTOCOL = dec(1, "ip.proto", "Protocol").names(PROTOCOLS).always();
    CHECKSUM = hex(2, "ip.checksum", "Header checksum");
    SOURCE = ipv4("ip.src", "Source address").views(&[ADDRESS]);
    DESTINATION = ipv4("ip.dst", "Destination address").views(&[ADDRESS]);
    FRAGMENT = dec(8, "ip.fragment", "The frames that a reassembled datagram came in").derived().repeated();
    FRAGMENT_COUNT = dec(4, "ip.fragment.count", "How many they are").derived();
    REASSEMBLED_LENGTH = dec(4, "ip.reassembled.length", "Length of the reassembled payload").derived();
}

/// The groups that an IP payload of this protocol can show.
pub(crate) const fn groups_of(protocol: u8) -> Groups {
    match protocol {
        UDP => udp::GROUP.union(udp::PAYLOADS),
        TCP => tcp::GROUP.union(tcp::PAYLOADS),
        ICMP => GROUP.union(icmp::GROUP).union(udp::GROUP).union(tcp::GROUP).union(dcerpc::GROUP),
        _ => Groups::NONE,
    }
}

const PAYLOADS: Groups = groups_of(UDP).union(groups_of(TCP)).union(groups_of(ICMP));

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.enter("IPv4", GROUP, PAYLOADS);
    c.set_summary(summary);
    c.emit_rest(IP);
    let start = c.at;
    let header = header(c)?;
    if !c.is_quote && checksum::of(header.slice()) != 0 {
        c.out.report(Problem::BadChecksum);
    }
    let payload_len = match header.payload_len() {
        Ok(len) => len.into(),
        // TCP segmentation offload leaves the total length at 0.
        Err(_) if header.total_len() == 0 => c.remaining(),
        Err(_) => return Err(c.malformed_at(start + 2, "the total length is less than the header")),
    };
    let protocol = header.protocol().0;
    let ip = IpLayer { start: start as u32, payload: c.at as u32, protocol, is_v6: false };
    c.within(payload_len, |c| {
        if c.is_quote {
            let has_start = header.fragments_offset() == IpFragOffset::ZERO;
            return if has_start { payload(c, state, ip) } else { Ok(()) };
        }
        (c.out.info.ip, c.out.info.payload_end) = (Some(ip), c.end as u32);
        if header.is_fragmenting_payload() {
            return fragments::decode(c, state, ip, &header);
        }
        payload(c, state, ip)
    })
}

/// Each field takes effect as soon as it is read, so that a truncated header gives all that it has.
fn header<'b>(c: &mut Cursor<'b, '_>) -> DecodeResult<Ipv4HeaderSlice<'b>> {
    let bytes = c.rest();
    let first = c.read(VERSION_AND_LENGTH)? as usize;
    if !(0x45..=0x4f).contains(&first) {
        return Err(c.malformed_at(c.at - 1, "the version or the header length is wrong"));
    }
    read_header!(c, SERVICES, LENGTH, ID, FRAGMENTATION, TTL)?;
    let protocol = c.read(PROTOCOL)? as u8;
    c.pending.deeper = groups_of(protocol);
    if !c.is_quote {
        c.out.info.traffic_class.1 = protocol.into();
    }
    c.read(CHECKSUM)?;
    let ip = c.read_array(SOURCE)?;
    if let Some(mac) = c.out.info.source.filter(|_| ip != [0; 4] && !c.is_quote) {
        c.out.claims.push(IdentityClaim::Ip { mac, ip });
    }
    c.read(DESTINATION)?;
    c.take((first & 0xf) * 4 - Ipv4Header::MIN_LEN)?;
    Ipv4HeaderSlice::from_slice(bytes).map_err(|_| c.truncated())
}

/// Decodes the payload of IPv4 or IPv6.
pub(crate) fn payload(c: &mut Cursor, state: &mut DecoderState, ip: IpLayer) -> DecodeResult {
    match ip.protocol {
        UDP => udp::decode(c, state, ip),
        TCP => tcp::decode(c, state, ip),
        ICMP if !ip.is_v6 => icmp::decode(c, state, ip),
        _ => Ok(()),
    }
}

/// Reports a wrong checksum in the payload at `ip.payload`, if all of that was captured.
pub(crate) fn check_payload(c: &mut Cursor, ip: IpLayer) {
    if c.has_all_bytes() && !c.is_quote {
        let payload = &c.bytes[ip.payload as usize..];
        if checksum::of_payload(&c.bytes[ip.addresses()], ip.protocol, payload) != 0 {
            c.out.report(Problem::BadChecksum);
        }
    }
}

fn summary(packet: &Packet) -> Option<String> {
    let protocol = packet.value_name(PROTOCOL)?;
    Some(match packet.fragment() {
        Some(_) => format!("IP fragment of {protocol}"),
        None => format!("IP, protocol {protocol}"),
    })
}

/// The frames that can show one of these protocol numbers: an ICMP error quotes any.
pub(crate) fn traffic_classes_of(protocols: RangeInclusive<u16>) -> TrafficClasses {
    let direct = TrafficClass { ether_type: ether_type::IPV4, selector: protocols };
    [direct, TrafficClass::ipv4(ICMP)].into_iter().collect()
}
