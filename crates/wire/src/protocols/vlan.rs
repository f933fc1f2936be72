//! VLAN tags.

use super::ethernet;
use crate::cursor::{Cursor, DecodeResult};

pub(crate) const TAGS: [u16; 3] = [0x8100, SERVICE_TAG, 0x9100];
const SERVICE_TAG: u16 = 0x88a8;

fields! { Often in &[];
    VLAN = protocol("vlan", "IEEE 802.1Q VLAN tag");
    CONTROL = word(2, &[
        bits(0xe000, "vlan.priority", "Priority; PROFINET sends cyclic data with 6"),
        flag(0x1000, "vlan.dei", "May be dropped first").aliases(&["vlan.cfi"]),
        bits(0x0fff, "vlan.id", "VLAN ID"),
    ]);
    TYPE = hex(2, "vlan.etype", "The EtherType after the tag");
    LENGTH = dec(2, "vlan.len", "Payload length of a tagged IEEE 802.3 frame");
    TRAILER = bytes("vlan.trailer", "Bytes after the payload of a tagged frame");
    SERVICE = protocol("ieee8021ad", "IEEE 802.1ad service tag");
    SERVICE_CONTROL = word(2, &[
        bits(0xe000, "ieee8021ad.priority", "Priority"),
        bits(0x1000, "ieee8021ad.dei", "May be dropped first"),
        bits(0x0fff, "ieee8021ad.id", "VLAN ID"),
    ]);
    SERVICE_TYPE = hex(2, "ieee8021ah.etype", "The EtherType after the service tag");
}

/// Returns the EtherType that follows.
#[inline]
pub(crate) fn decode(c: &mut Cursor, tag: u16) -> DecodeResult<u16> {
    c.enter("VLAN", GROUP, ethernet::PAYLOADS);
    if tag == SERVICE_TAG {
        c.emit_rest(SERVICE);
        c.read(SERVICE_CONTROL)?;
        return Ok(c.read(SERVICE_TYPE)? as u16);
    }
    c.emit_rest(VLAN);
    c.read(CONTROL)?;
    let is_length = u16::from_be_bytes(c.peek()?) <= ethernet::MAX_LENGTH;
    Ok(if is_length { c.read(LENGTH) } else { c.read(TYPE) }? as u16)
}
