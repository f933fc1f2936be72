//! Ethernet.

use std::ops::RangeInclusive;

use super::{State, arp, frame, ipv4, pn_rt, vlan};
use crate::carriers::{Carrier, Carriers, ether_type};
use crate::reader::{Reader, Step};
use crate::spec::{Groups, Spec, bits, flag, mac};

const ADDRESS: Spec = mac("eth.addr", "Either address");
const OUI: Spec = bits(0xffffff << 24, "eth.addr.oui", "The maker's prefix of either address");
const LOCAL: Spec = flag(1 << 41, "eth.lg", "Either address is locally administered");
const MULTICAST: Spec = flag(1 << 40, "eth.ig", "Either address is a group address");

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
}

/// The highest value that is a length, not an EtherType.
pub(crate) const MAX_LENGTH: u16 = 1500;

/// All that a link layer can carry.
pub(crate) const PAYLOADS: Groups = Groups::ALL.without(frame::GROUP).without(GROUP);

#[inline]
pub(crate) fn decode(r: &mut Reader, state: &mut State) -> Step {
    r.enter("Ethernet", GROUP, PAYLOADS);
    r.show_rest(ETH);
    r.out.outline.destination = Some(r.array(DESTINATION)?);
    r.out.outline.source = Some(r.array(SOURCE)?);
    let is_length = u16::from_be_bytes(r.peek()?) <= MAX_LENGTH;
    let ether_type = if is_length { r.read(LENGTH) } else { r.read(TYPE) }?;
    payload(r, state, ether_type as u16)
}

/// Decodes what an EtherType announces.
#[inline]
pub(crate) fn payload(r: &mut Reader, state: &mut State, mut ether_type: u16) -> Step {
    while vlan::TAGS.contains(&ether_type) {
        ether_type = vlan::decode(r)?;
    }
    r.out.outline.carrier = (ether_type, 0);
    match ether_type {
        ether_type::PROFINET => pn_rt::decode(r, state),
        ether_type::IPV4 => ipv4::decode(r, state),
        ether_type::ARP => arp::decode(r),
        _ => Ok(()),
    }
}

/// The frames that can show one of these EtherTypes.
pub(crate) fn carriers_of(types: RangeInclusive<u16>) -> Carriers {
    if types.len() > 16 || vlan::TAGS.iter().any(|tag| types.contains(tag)) {
        return Carriers::any();
    }
    types.map(Carrier::all_of).collect()
}
