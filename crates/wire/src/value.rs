//! Field values and their formatting.

use std::borrow::Cow;
use std::fmt::Write;

use chrono::DateTime;
use itertools::Itertools;

use crate::spec::Names;

pub(crate) const SECOND: i64 = 1_000_000_000;

/// The value of one occurrence of a field.
#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    /// A flag or a marker.
    Bool(bool),
    /// A signed or unsigned integer of up to 64 bits.
    Int(i128),
    /// A 32-bit float is widened.
    Float(f64),
    /// Not always UTF-8. Use [`printable`] to show it.
    Text(Cow<'a, [u8]>),
    /// A byte string, or all bytes of a protocol layer.
    Bytes(Cow<'a, [u8]>),
    /// In network order.
    Mac([u8; 6]),
    /// In network order.
    Ipv4([u8; 4]),
    /// In network order.
    Ipv6([u8; 16]),
    /// In the order in which it is printed, whatever the order on the wire.
    Uuid([u8; 16]),
    /// Nanoseconds: since the Unix epoch, or a duration.
    Time(i64),
}

impl Value<'_> {
    /// Copies borrowed bytes, so that the value can outlive its packet.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Bool(set) => Value::Bool(set),
            Self::Int(number) => Value::Int(number),
            Self::Float(number) => Value::Float(number),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::Bytes(bytes) => Value::Bytes(bytes.into_owned().into()),
            Self::Mac(mac) => Value::Mac(mac),
            Self::Ipv4(ip) => Value::Ipv4(ip),
            Self::Ipv6(ip) => Value::Ipv6(ip),
            Self::Uuid(uuid) => Value::Uuid(uuid),
            Self::Time(time) => Value::Time(time),
        }
    }
}

/// Makes untrusted text safe for a terminal: everything but printable UTF-8 is escaped.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for letter in chunk.valid().chars() {
            let _ = match letter {
                '\t' | '\n' | '\r' => write!(text, "{}", letter.escape_default()),
                _ if letter.is_ascii_control() => write!(text, "\\x{:02x}", u32::from(letter)),
                _ if letter.is_control() || changes_text_flow(letter) => {
                    write!(text, "{}", letter.escape_unicode())
                }
                _ => text.write_char(letter),
            };
        }
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// Line separators and changes of writing direction.
fn changes_text_flow(letter: char) -> bool {
    matches!(letter, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub(crate) fn name_of(names: Names, number: impl Into<u64>) -> Option<&'static str> {
    let number = number.into();
    names.iter().find(|&&(named, _)| u64::from(named) == number).map(|&(_, name)| name)
}

pub(crate) fn hex(bytes: &[u8], separator: &str) -> String {
    format!("{:02x}", bytes.iter().format(separator))
}

pub(crate) fn uuid(uuid: &[u8; 16]) -> String {
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&uuid[part], "")).join("-")
}

/// Converts a UUID between little-endian and big-endian order.
pub(crate) fn swap_uuid(mut uuid: [u8; 16]) -> [u8; 16] {
    for part in [0..4, 4..6, 6..8] {
        uuid[part].reverse();
    }
    uuid
}

pub(crate) fn character(byte: u8) -> String {
    format!("'{}'", if byte == 0 { "\\0".into() } else { printable(&[byte]) })
}

/// An ASN.1 object identifier, in dotted form.
pub(crate) fn object_id(bytes: &[u8]) -> String {
    let mut arcs = bytes
        .split_inclusive(|byte| byte & 0x80 == 0)
        .map(|arc| arc.iter().fold(0u64, |sum, byte| sum << 7 | u64::from(byte & 0x7f)));
    let Some(first) = arcs.next() else { return String::new() };
    let root = (first / 40).min(2);
    arcs.fold(format!("{root}.{}", first - root * 40), |text, arc| format!("{text}.{arc}"))
}

pub(crate) fn seconds(time: i64) -> String {
    let sign = if time < 0 { "-" } else { "" };
    format!("{sign}{}.{:09}", (time / SECOND).abs(), (time % SECOND).abs())
}

pub(crate) fn date(time: i64) -> String {
    DateTime::from_timestamp_nanos(time).format("%b %e, %Y %H:%M:%S%.9f UTC").to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        let text = [b"a\x1b[2J\t\xff", "ö\u{9b}\u{202e}".as_bytes()].concat();
        assert_eq!(printable(&text), r"a\x1b[2J\t\xffö\u{9b}\u{202e}");
    }

    #[test]
    fn times_print_as_in_tshark() {
        assert_eq!(seconds(-1_500_000), "-0.001500000");
        assert_eq!(date(0), "Jan  1, 1970 00:00:00.000000000 UTC");
        assert_eq!(date(1_709_251_199 * SECOND + 5), "Feb 29, 2024 23:59:59.000000005 UTC");
    }
}
