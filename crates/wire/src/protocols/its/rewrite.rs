//! Edits in the body of a CAM or DENM.

use rasn::{Decode, Encode, uper};

use super::asn::{self, Leaf, Node};
use super::{CAM, MESSAGE, cam, denm};
use crate::edit::{Edit, EditError, EditResult, whole_number};
use crate::packet::Packet;
use crate::spec::FieldRef;
use crate::value::Value;

/// The body with these edits made.
pub(crate) fn body(packet: &Packet, edits: &[&Edit]) -> EditResult<Vec<u8>> {
    match packet.number(MESSAGE) {
        Some(CAM) => rewrite::<cam::Cam>(packet, cam::MESSAGE, edits),
        _ => rewrite::<denm::Denm>(packet, denm::MESSAGE, edits),
    }
}

fn rewrite<T: Node + Decode + Encode + PartialEq>(
    packet: &Packet,
    root: FieldRef,
    edits: &[&Edit],
) -> EditResult<Vec<u8>> {
    const INVALID: EditError = EditError::Impossible { reason: "it is no valid ASN.1" };
    let location = packet.decoded.its_body;
    let wire = &packet.buffer(location.buffer)[location.range()];
    let mut message: T = asn::decode(wire).or(Err(INVALID))?;
    let old = uper::encode(&message).or(Err(INVALID))?;
    for edit in edits {
        apply(packet, &mut message, root, edit)?;
    }
    let new = uper::encode(&message).or(Err(INVALID))?;
    let spliced = wire.strip_prefix(&old[..]).map(|rest| [&new, rest].concat());
    // Encoding drops unknown extensions. To keep them, flip only the bits that differ. That is
    // correct if those bits come before the first extension, which decoding the result confirms.
    let flipped = || {
        let flips = old.iter().zip(&new).map(|(old, new)| old ^ new).chain(std::iter::repeat(0));
        let bytes: Vec<u8> = wire.iter().zip(flips).map(|(byte, flip)| byte ^ flip).collect();
        (old.len() == new.len() && asn::decode::<T>(&bytes).ok()? == message).then_some(bytes)
    };
    spliced.or_else(flipped).ok_or(EditError::Impossible {
        reason: "the field lies behind an extension from a later release, which would be lost",
    })
}

fn apply(packet: &Packet, message: &mut dyn Node, root: FieldRef, edit: &Edit) -> EditResult<()> {
    let field = packet.table.get(edit.field);
    let (mut index, mut result) = (0, Ok(()));
    message.walk(root, &mut |visited, leaf| {
        let mask =
            field.parents.iter().find(|parent| parent.0 == visited.id).map(|parent| parent.1);
        if visited.id == edit.field || mask.is_some() {
            if edit.occurrence.is_none_or(|only| only == index) && result.is_ok() {
                result = match mask {
                    Some(mask) => set_bit(leaf, mask, &edit.value),
                    None => leaf.set(&edit.value),
                };
            }
            index += 1;
        }
    });
    result.map_err(|reason| EditError::Unfit { field: field.name().into(), reason })
}

fn set_bit(leaf: &mut dyn Leaf, mask: u64, value: &Value) -> Result<(), String> {
    let bits = leaf.number() & !mask | if whole_number(value, 0..=1)? == 1 { mask } else { 0 };
    leaf.set(&Value::Bytes(bits.to_be_bytes()[8 - leaf.bytes().len()..].into()))
}
