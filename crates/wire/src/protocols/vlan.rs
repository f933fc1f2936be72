//! VLAN tags.

use super::ethernet;
use crate::reader::{Reader, Step};

pub(crate) const TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];

fields! { Often in &[];
    VLAN = protocol("vlan", "IEEE 802.1Q VLAN tag");
    CONTROL = word(2, &[
        bits(0xe000, "vlan.priority", "Priority; PROFINET sends cyclic data with 6"),
        flag(0x1000, "vlan.dei", "May be dropped first"),
        bits(0x0fff, "vlan.id", "VLAN ID"),
    ]);
    TYPE = hex(2, "vlan.etype", "The EtherType after the tag");
    LENGTH = dec(2, "vlan.len", "Payload length of a tagged IEEE 802.3 frame");
}

/// Returns the EtherType that follows.
#[inline]
pub(crate) fn decode(r: &mut Reader) -> Step<u16> {
    r.enter("VLAN", GROUP, ethernet::PAYLOADS);
    r.show_rest(VLAN);
    r.read(CONTROL)?;
    let is_length = u16::from_be_bytes(r.peek()?) <= ethernet::MAX_LENGTH;
    Ok(if is_length { r.read(LENGTH) } else { r.read(TYPE) }? as u16)
}
