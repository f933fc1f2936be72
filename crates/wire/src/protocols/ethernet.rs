//! Ethernet II and IEEE 802.3, and dispatch by EtherType.

use std::ops::RangeInclusive;

use super::declared::Transport;
use super::{arp, ethercat, frame, geonet, ipv4, ipv6, link, lldp, pn_mrp, pn_rt, vlan};
use crate::protocols::prelude::*;
use crate::spec::{bits, flag, mac};
use crate::traffic_class::TrafficClasses;

const ADDRESS: FieldSpec = mac("eth.addr", "Either address");
const OUI: FieldSpec = bits(0xffffff << 24, "eth.addr.oui", "The maker's prefix of either address");
const LOCAL: FieldSpec = flag(1 << 41, "eth.lg", "Either address is locally administered");
const MULTICAST: FieldSpec = flag(1 << 40, "eth.ig", "Either address is a group address");

fields! { Once in &[];
    ETH = protocol("eth", "Ethernet");
    DESTINATION = mac("eth.dst", "Destination address").views(&[
        ADDRESS, OUI, LOCAL, MULTICAST,
        bits(OUI.mask, "eth.dst.oui", "The maker's prefix of the destination"),
        flag(LOCAL.mask, "eth.dst.lg", "The destination is locally administered"),
        flag(MULTICAST.mask, "eth.dst.ig", "The destination is a group address"),
    ]);
    SOURCE = mac("eth.src", "Source address").views(&[
        ADDRESS, OUI, LOCAL, MULTICAST,
        bits(OUI.mask, "eth.src.oui", "The maker's prefix of the source"),
        flag(LOCAL.mask, "eth.src.lg", "The source is locally administered"),
        flag(MULTICAST.mask, "eth.src.ig", "The source is a group address"),
    ]);
    TYPE = hex(2, "eth.type", "EtherType; 0x8100 in a tagged frame");
    LENGTH = dec(2, "eth.len", "Payload length of an IEEE 802.3 frame");
    PADDING = bytes("eth.padding", "Zeros that bring a short frame up to 60 bytes");
    TRAILER = bytes("eth.trailer", "Other bytes after the payload");
    FCS = hex(4, "eth.fcs", "The last four of them, in a frame long enough to have a check sequence");
}

/// The highest value that is a length, not an EtherType.
pub(crate) const MAX_LENGTH: u16 = 1500;

/// The shortest frame, without its FCS.
pub(crate) const MIN_FRAME: usize = 60;

/// All that a link layer can carry.
pub(crate) const PAYLOADS: Groups =
    Groups::ALL.without(frame::GROUP).without(link::GROUP).without(GROUP);

#[inline]
pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.enter("Ethernet", GROUP, PAYLOADS);
    let start = c.at;
    c.out.info.ethernet = Some(start as u16);
    c.emit_rest(ETH);
    c.out.info.destination = Some(c.read_array(DESTINATION)?);
    c.out.info.source = Some(c.read_array(SOURCE)?);
    let is_length = u16::from_be_bytes(c.peek()?) <= MAX_LENGTH;
    let ether_type = if is_length { c.read(LENGTH) } else { c.read(TYPE) }?;
    let result = payload(c, state, ether_type as u16);
    if [PADDING, TRAILER, FCS, vlan::TRAILER].iter().any(|&field| c.wants(field)) {
        trailer(c, start, vlan::TAGS.contains(&(ether_type as u16)));
    }
    result
}

/// Emits padding, trailer and FCS. Like Wireshark, it does not verify the FCS, and skips PROFINET
/// frames.
fn trailer(c: &mut Cursor, start: usize, is_tagged: bool) {
    let (mut at, mut end) = (c.out.info.payload_end as usize, c.end);
    if !c.has_all_bytes() {
        c.enter("Ethernet", GROUP, Groups::NONE);
        c.truncated();
        return;
    }
    if at == 0 || at >= end || c.out.info.traffic_class.0 == ether_type::PROFINET {
        return;
    }
    let padding = c.bytes.get(at..start + MIN_FRAME).unwrap_or_default();
    if !padding.is_empty() && padding.iter().all(|&byte| byte == 0) {
        c.emit_at(PADDING, at, padding.len(), 0);
        at += padding.len();
    }
    let has_fcs = !is_tagged && end - at >= 4 && end - start >= 64;
    end -= if has_fcs { 4 } else { 0 };
    if at < end {
        c.emit_at(if is_tagged { vlan::TRAILER } else { TRAILER }, at, end - at, 0);
    }
    if has_fcs {
        c.emit_at(FCS, end, 4, number(&c.bytes[end..], false));
    }
}

/// Decodes any VLAN tags, and the payload with the EtherType `kind`.
#[inline]
pub(crate) fn payload(c: &mut Cursor, state: &mut DecoderState, mut kind: u16) -> DecodeResult {
    while vlan::TAGS.contains(&kind) {
        kind = vlan::decode(c, kind)?;
    }
    c.out.info.traffic_class = (kind, 0);
    match kind {
        ether_type::PROFINET => pn_rt::decode(c, state),
        ether_type::IPV4 => ipv4::decode(c, state),
        ether_type::ARP => arp::decode(c),
        ether_type::IPV6 => ipv6::decode(c, state),
        ether_type::LLDP => lldp::decode(c),
        ether_type::MRP => pn_mrp::decode(c),
        ether_type::ETHERCAT => ethercat::decode(c),
        ether_type::GEONETWORKING => geonet::decode(c),
        ..=MAX_LENGTH => {
            c.set_summary(|_| Some("IEEE 802.3 frame".into()));
            c.out.info.payload_end = (c.at + usize::from(kind)) as u32;
            Ok(())
        }
        _ => {
            state.declared.decode(c, |transport| transport == Transport::EtherType(kind));
            Ok(())
        }
    }
}

/// True for a length, a VLAN tag, or an EtherType that is decoded here.
pub(crate) fn is_known_type(value: u16) -> bool {
    use ether_type::{ARP, ETHERCAT, GEONETWORKING, IPV4, IPV6, LLDP, MRP, PROFINET};
    let decoded = [PROFINET, IPV4, ARP, IPV6, LLDP, MRP, ETHERCAT, GEONETWORKING];
    value <= MAX_LENGTH || vlan::TAGS.contains(&value) || decoded.contains(&value)
}

/// The frames that can show one of these EtherTypes.
pub(crate) fn traffic_classes_of(types: RangeInclusive<u16>) -> TrafficClasses {
    if types.len() > 16 || vlan::TAGS.iter().any(|tag| types.contains(tag)) {
        return TrafficClasses::any();
    }
    types.map(TrafficClass::all_of).collect()
}
