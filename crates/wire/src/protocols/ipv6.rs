//! IPv6, without reassembly.

use etherparse::Ipv6HeaderSlice;

use super::ipv4;
use crate::checksum::{TCP, UDP};
use crate::protocols::prelude::*;
use crate::spec::ipv6;

const ADDRESS: FieldSpec = ipv6("ipv6.addr", "Either address");
const HOP_BY_HOP: u8 = 0;
const FRAGMENT: u8 = 44;
const DESTINATION_OPTIONS: u8 = 60;

fields! { Once in &[TrafficClass::all_of(ether_type::IPV6)];
    IPV6 = protocol("ipv6", "Internet Protocol, version 6");
    FIRST_WORD = word(4, &[
        bits(0xf000_0000, "ipv6.version", "Version"),
        bits(0xf000_0000, "ip.version", "Version"),
        hex_bits(0x0ff0_0000, "ipv6.tclass", "Traffic class"),
        bits(0x0fc0_0000, "ipv6.tclass.dscp", "Code point"),
        bits(0x0030_0000, "ipv6.tclass.ecn", "Congestion notification"),
        hex_bits(0x000f_ffff, "ipv6.flow", "Flow label").size(3),
    ]);
    LENGTH = dec(2, "ipv6.plen", "Payload length");
    NEXT = dec(1, "ipv6.nxt", "Next header").names(super::ipv4::PROTOCOLS).always();
    HOP_LIMIT = dec(1, "ipv6.hlim", "Hop limit");
    SOURCE = ipv6("ipv6.src", "Source address").views(&[ADDRESS]);
    DESTINATION = ipv6("ipv6.dst", "Destination address").views(&[ADDRESS]);
}

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.enter("IPv6", GROUP, ipv4::groups_of(UDP).union(ipv4::groups_of(TCP)));
    c.set_summary(|packet| Some(format!("IPv6, next header {}", packet.value_name(NEXT)?)));
    c.emit_rest(IPV6);
    let (start, bytes) = (c.at, c.rest());
    if c.read(FIRST_WORD)? >> 28 != 6 {
        return Err(c.malformed_at(start, "the version is wrong"));
    }
    read_header!(c, LENGTH, NEXT, HOP_LIMIT, SOURCE, DESTINATION)?;
    let header = Ipv6HeaderSlice::from_slice(bytes).map_err(|_| c.truncated())?;
    let mut protocol = header.next_header().0;
    c.within(header.payload_length().into(), |c| {
        c.out.info.payload_end = c.end as u32;
        while matches!(protocol, HOP_BY_HOP | DESTINATION_OPTIONS) {
            let [next, length] = c.peek()?;
            c.take(8 + 8 * usize::from(length))?;
            protocol = next;
        }
        if protocol == FRAGMENT {
            return Err(c.unsupported("IPv6 fragments"));
        }
        let ip = IpLayer { start: start as u32, payload: c.at as u32, protocol, is_v6: true };
        c.out.info.ip = Some(ip);
        ipv4::payload(c, state, ip)
    })
}
