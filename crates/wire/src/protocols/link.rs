//! The link types of capture files, other than plain Ethernet.

use super::{ethernet, wlan};
use crate::protocols::prelude::*;

const NULL: u32 = 0;
pub(crate) const ETHERNET: u32 = 1;
const RAW: u32 = 101;
const WLAN: u32 = 105;
const LOOP: u32 = 108;
const COOKED: u32 = 113;
const RADIOTAP: u32 = 127;
const RAW_IPV4: u32 = 228;
const RAW_IPV6: u32 = 229;
const NETANALYZER: u32 = 240;
const NETANALYZER_TRANSPARENT: u32 = 241;
const COOKED_V2: u32 = 276;

fields! { Once in &[];
    SLL = protocol("sll", "Linux cooked capture");
    PACKET_TYPE = dec(2, "sll.pkttype", "To whom the frame was addressed").derived().names(&[
        (0, "Unicast to us"), (1, "Broadcast"), (2, "Multicast"), (3, "Unicast to another host"), (4, "Sent by us"),
    ]);
    HARDWARE_TYPE = dec(2, "sll.hatype", "Link type of the interface").derived();
    ADDRESS_LENGTH = dec(2, "sll.halen", "Length of the source address").derived();
    SOURCE = mac("sll.src.eth", "Source address");
    TYPE = hex(2, "sll.etype", "EtherType");
    INTERFACE = dec(4, "sll.ifindex", "Index of the interface").derived();
    NETANALYZER_HEADER = protocol("netanalyzer", "Hilscher netANALYZER");
    NETANALYZER_PORT = dec(1, "netanalyzer.port", "The port that received the frame").derived();
}

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, link_type: u32) -> DecodeResult {
    c.enter("link layer", GROUP, ethernet::PAYLOADS.union(ethernet::GROUP));
    match link_type {
        COOKED => cooked(c, state),
        COOKED_V2 => cooked_v2(c, state),
        NETANALYZER => netanalyzer(c, state, 0),
        NETANALYZER_TRANSPARENT => netanalyzer(c, state, 8),
        WLAN => wlan::decode(c, state, 0),
        RADIOTAP => wlan::radiotap(c, state),
        NULL | LOOP => c.skip(4).and_then(|()| raw_ip(c, state)),
        // Raw IP also has two older numbers.
        RAW | RAW_IPV4 | RAW_IPV6 | 12 | 14 => raw_ip(c, state),
        _ => Err(c.unsupported("this link type")),
    }
}

fn raw_ip(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    match c.peek::<1>()?[0] >> 4 {
        4 => ethernet::payload(c, state, ether_type::IPV4),
        6 => ethernet::payload(c, state, ether_type::IPV6),
        _ => Ok(()),
    }
}

fn cooked(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.emit_rest(SLL);
    c.read_all(&[PACKET_TYPE, HARDWARE_TYPE])?;
    let address_length = c.read(ADDRESS_LENGTH)?;
    address(c, address_length)?;
    let ether_type = c.read(TYPE)?;
    ethernet::payload(c, state, ether_type as u16)
}

fn cooked_v2(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.emit_rest(SLL);
    let ether_type = c.read(TYPE)?;
    c.skip(2)?;
    c.read_all(&[INTERFACE, HARDWARE_TYPE])?;
    let [packet_type, address_length] = c.peek()?;
    c.skip(2)?;
    c.emit(PACKET_TYPE, packet_type.into());
    c.emit(ADDRESS_LENGTH, address_length.into());
    address(c, address_length.into())?;
    ethernet::payload(c, state, ether_type as u16)
}

fn address(c: &mut Cursor, length: u64) -> DecodeResult {
    if length != 6 {
        return c.skip(8);
    }
    c.out.info.source = Some(c.read_array(SOURCE)?);
    c.skip(2)
}

/// A header, then the frame with its FCS.
fn netanalyzer(c: &mut Cursor, state: &mut DecoderState, preamble: usize) -> DecodeResult {
    const GPIO_EVENT: u32 = 1 << 8;
    c.emit_rest(NETANALYZER_HEADER);
    let header = u32::from_le_bytes(c.peek()?);
    if header & GPIO_EVENT != 0 {
        return Ok(());
    }
    c.emit(NETANALYZER_PORT, u64::from(header >> 14 & 3));
    c.skip(4 + preamble)?;
    c.within(c.remaining().saturating_sub(4), |c| ethernet::decode(c, state))
}
