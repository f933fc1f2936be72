//! Encoding of a value into the bytes of one field.

use std::ops::RangeInclusive;

use crate::decoded::{Location, Occurrence};
use crate::field::{Field, FieldType};
use crate::value::{SECOND, Value, swap_uuid};

/// New bytes for a location.
pub(super) struct Patch {
    pub location: Location,
    pub bytes: Vec<u8>,
    /// The bits to write; `None` is all.
    pub mask: Option<Vec<u8>>,
}

/// The error is a message that says which values the field accepts.
pub(super) fn encode(field: &Field, target: &Occurrence, value: &Value) -> Result<Patch, String> {
    let location = target.location;
    let whole = |bytes: &[u8]| Patch { location, bytes: bytes.to_vec(), mask: None };
    match (field.kind(), value) {
        (FieldType::Text | FieldType::Bytes, Value::Text(bytes) | Value::Bytes(bytes)) => {
            Ok(whole(&fit_bytes(field, location, bytes)?))
        }
        (FieldType::Mac, Value::Mac(mac)) => Ok(whole(mac)),
        (FieldType::Ipv4, Value::Ipv4(ip)) => Ok(whole(ip)),
        (FieldType::Ipv6, Value::Ipv6(ip)) => Ok(whole(ip)),
        (FieldType::Uuid, Value::Uuid(uuid)) if location.little_endian => {
            Ok(whole(&swap_uuid(*uuid)))
        }
        (FieldType::Uuid, Value::Uuid(uuid)) => Ok(whole(uuid)),
        _ => Ok(number(location, target.mask, raw_number(field, value)?)),
    }
}

/// Encodes a number into the bits `mask` of a location; into all bits if `mask` is 0.
pub(super) fn number(location: Location, mask: u64, raw: u64) -> Patch {
    let in_order = |number: u64| {
        let mut bytes = number.to_le_bytes().to_vec();
        bytes.resize(location.len as usize, 0);
        if !location.little_endian {
            bytes.reverse();
        }
        bytes
    };
    let shift = if mask == 0 { 0 } else { mask.trailing_zeros() };
    Patch { location, bytes: in_order(raw << shift), mask: (mask != 0).then(|| in_order(mask)) }
}

fn raw_number(field: &Field, value: &Value) -> Result<u64, String> {
    let range = match field.kind() {
        FieldType::Bool => 0..=1,
        FieldType::Unsigned { bits } => 0..=(1 << bits) - 1,
        FieldType::Signed { bits } => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
        FieldType::Time => return raw_seconds(value),
        FieldType::Float => return raw_float(field, value),
        kind => return Err(format!("its type is {kind}")),
    };
    let unit = i128::from(field.spec.unit);
    let number = whole_number(value, range)?;
    if number % unit != 0 {
        return Err(format!("{number} is no multiple of {unit}"));
    }
    Ok((number / unit) as u64)
}

pub(crate) fn whole_number(value: &Value, range: RangeInclusive<i128>) -> Result<i128, String> {
    let number = match *value {
        Value::Int(number) => number,
        Value::Bool(set) => set.into(),
        Value::Float(number) if number.fract() == 0.0 => number as i128,
        _ => return Err("it takes a whole number".into()),
    };
    if !range.contains(&number) {
        return Err(format!("{number} is not within {}..{}", range.start(), range.end()));
    }
    Ok(number)
}

/// The only times on the wire are whole seconds in 32 bits.
fn raw_seconds(value: &Value) -> Result<u64, String> {
    let seconds = match *value {
        Value::Time(time) if time % SECOND == 0 => u32::try_from(time / SECOND).ok(),
        Value::Int(seconds) => u32::try_from(seconds).ok(),
        _ => None,
    };
    seconds.map(u64::from).ok_or_else(|| "it takes whole seconds since 1970".into())
}

fn raw_float(field: &Field, value: &Value) -> Result<u64, String> {
    let number = match *value {
        Value::Float(number) => number,
        Value::Int(number) => number as f64,
        _ => return Err("it takes a number".into()),
    };
    Ok(if field.spec.size == 4 { (number as f32).to_bits().into() } else { number.to_bits() })
}

fn fit_bytes(field: &Field, location: Location, bytes: &[u8]) -> Result<Vec<u8>, String> {
    let (mut bytes, len) = (bytes.to_vec(), location.len as usize);
    if !location.is_fixed {
        bytes.resize(bytes.len().max(len.min(field.spec.min_len.into())), 0);
    } else if field.kind() == FieldType::Text && bytes.len() <= len {
        bytes.resize(len, field.spec.filler);
    } else if bytes.len() != len {
        return Err(format!("it has room for {len} bytes, not {}", bytes.len()));
    }
    Ok(bytes)
}
