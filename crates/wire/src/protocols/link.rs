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

pub(crate) fn decode(r: &mut Reader, state: &mut DecoderState, link_type: u32) -> DecodeResult {
    r.enter("link layer", GROUP, ethernet::PAYLOADS.union(ethernet::GROUP));
    match link_type {
        COOKED => cooked(r, state),
        COOKED_V2 => cooked_v2(r, state),
        NETANALYZER => netanalyzer(r, state, 0),
        NETANALYZER_TRANSPARENT => netanalyzer(r, state, 8),
        WLAN => wlan::decode(r, state, 0),
        RADIOTAP => wlan::radiotap(r, state),
        NULL | LOOP => r.skip(4).and_then(|()| raw_ip(r, state)),
        // Raw IP also has two older numbers.
        RAW | RAW_IPV4 | RAW_IPV6 | 12 | 14 => raw_ip(r, state),
        _ => Err(r.unsupported("this link type")),
    }
}

fn raw_ip(r: &mut Reader, state: &mut DecoderState) -> DecodeResult {
    match r.peek::<1>()?[0] >> 4 {
        4 => ethernet::payload(r, state, ether_type::IPV4),
        6 => ethernet::payload(r, state, ether_type::IPV6),
        _ => Ok(()),
    }
}

fn cooked(r: &mut Reader, state: &mut DecoderState) -> DecodeResult {
    r.emit_rest(SLL);
    r.read_all(&[PACKET_TYPE, HARDWARE_TYPE])?;
    let address_length = r.read(ADDRESS_LENGTH)?;
    address(r, address_length)?;
    let ether_type = r.read(TYPE)?;
    ethernet::payload(r, state, ether_type as u16)
}

fn cooked_v2(r: &mut Reader, state: &mut DecoderState) -> DecodeResult {
    r.emit_rest(SLL);
    let ether_type = r.read(TYPE)?;
    r.skip(2)?;
    r.read_all(&[INTERFACE, HARDWARE_TYPE])?;
    let [packet_type, address_length] = r.peek()?;
    r.skip(2)?;
    r.emit(PACKET_TYPE, packet_type.into());
    r.emit(ADDRESS_LENGTH, address_length.into());
    address(r, address_length.into())?;
    ethernet::payload(r, state, ether_type as u16)
}

fn address(r: &mut Reader, length: u64) -> DecodeResult {
    if length != 6 {
        return r.skip(8);
    }
    r.out.info.source = Some(r.read_array(SOURCE)?);
    r.skip(2)
}

/// A header, then the frame with its FCS.
fn netanalyzer(r: &mut Reader, state: &mut DecoderState, preamble: usize) -> DecodeResult {
    const GPIO_EVENT: u32 = 1 << 8;
    r.emit_rest(NETANALYZER_HEADER);
    let header = u32::from_le_bytes(r.peek()?);
    if header & GPIO_EVENT != 0 {
        return Ok(());
    }
    r.emit(NETANALYZER_PORT, u64::from(header >> 14 & 3));
    r.skip(4 + preamble)?;
    r.within(r.remaining().saturating_sub(4), |r| ethernet::decode(r, state))
}
