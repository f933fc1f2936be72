//! Parsers of literals: numbers, durations, strings and addresses.

use std::net::{Ipv4Addr, Ipv6Addr};

use petriwire_wire::Value;

use crate::diagnostic::Checked;
use crate::source::Span;

const UNITS: [(&str, i128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("μs", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
    ("h", 3_600_000_000_000),
];

/// Parses `250us`, `2.1s` or `1min` to nanoseconds. The unit is required, and there is no sign. The
/// error is a message for the user.
pub fn parse_duration(text: &str) -> Result<i64, String> {
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let scale = UNITS.iter().find(|known| known.0 == unit.trim()).map(|known| known.1);
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = &fraction[..fraction.len().min(18)];
    let (Some(scale), Ok(scaled)) = (scale, format!("{whole}{fraction}").parse::<i128>()) else {
        return Err(format!("`{text}` is not a duration such as 250us, 4ms, 2.1s or 1min"));
    };
    let nanoseconds = scaled.checked_mul(scale).map(|all| all / 10_i128.pow(fraction.len() as u32));
    nanoseconds
        .and_then(|all| all.try_into().ok())
        .ok_or_else(|| format!("`{text}` is too large for a duration"))
}

/// Formats nanoseconds in the largest unit that fits, up to `s`, with at most three decimals.
pub fn format_duration(nanoseconds: i64) -> String {
    let units = [("s", 1e9), ("ms", 1e6), ("us", 1e3), ("ns", 1.0)];
    let size = nanoseconds.unsigned_abs() as f64;
    let (unit, scale) = units.into_iter().find(|unit| size >= unit.1).unwrap_or(units[0]);
    let number = format!("{:.3}", nanoseconds as f64 / scale);
    format!("{}{unit}", number.trim_end_matches('0').trim_end_matches('.'))
}

/// As in Wireshark and C, a leading zero makes an integer octal.
pub(super) fn parse_integer(text: &str) -> Option<i128> {
    let lower = text.to_ascii_lowercase();
    let (digits, radix) = match lower.as_bytes() {
        [b'0', b'x', ..] => (&lower[2..], 16),
        [b'0', b'b', ..] => (&lower[2..], 2),
        [b'0', _, ..] => (&lower[1..], 8),
        _ => (&lower[..], 10),
    };
    u64::from_str_radix(digits, radix).ok().map(i128::from)
}

pub(super) fn parse_number(text: &str) -> Result<Value<'static>, String> {
    if let Some(integer) = parse_integer(text) {
        return Ok(Value::Int(integer));
    }
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        let cause = if text.starts_with('0') {
            "is not a valid octal number; a leading zero means octal"
        } else {
            "is too large"
        };
        return Err(format!("`{text}` {cause}"));
    }
    match text.parse::<f64>() {
        Ok(float) if float.is_finite() => Ok(Value::Float(float)),
        _ if text.starts_with("0x") => {
            Err(format!("`{text}` is not a hexadecimal number of up to 64 bits"))
        }
        _ => parse_duration(text).map(Value::Time),
    }
}

/// Hexadecimal pairs, with or without `:`, `-` or `.` between them.
pub(super) fn parse_bytes(text: &str) -> Option<Vec<u8>> {
    let groups = text.split([':', '-', '.']);
    let byte = |pair: &[u8]| {
        let digit = |at| char::from(*pair.get(at)?).to_digit(16);
        Some((digit(0)? * 16 + digit(1)?) as u8)
    };
    if groups.clone().any(str::is_empty) {
        return None;
    }
    groups.flat_map(|group| group.as_bytes().chunks(2)).map(byte).collect()
}

pub(crate) fn parse_mac(text: &str) -> Option<[u8; 6]> {
    parse_bytes(text).filter(|_| text.len() > 12)?.try_into().ok()
}

/// The first and last address of `192.168.0.0/24`; without a prefix both are the same.
pub(super) fn parse_network(text: &str) -> Option<[Value<'static>; 2]> {
    let (address, prefix) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
    let host_mask = |width: u32| {
        let host_bits = width.checked_sub(prefix.map_or(Ok(width), str::parse).ok()?)?;
        Some(u128::MAX.checked_shr(128 - host_bits).unwrap_or(0))
    };
    if let Ok(ip) = address.parse::<Ipv4Addr>() {
        let (bits, hosts) = (ip.to_bits(), host_mask(32)? as u32);
        return Some([bits & !hosts, bits | hosts].map(|bits| Value::Ipv4(bits.to_be_bytes())));
    }
    let (bits, hosts) = (address.parse::<Ipv6Addr>().ok()?.to_bits(), host_mask(128)?);
    Some([bits & !hosts, bits | hosts].map(|bits| Value::Ipv6(bits.to_be_bytes())))
}

/// The text of the string literal at `site`. Invalid UTF-8 is replaced.
pub(crate) fn unquote_text(site: &Span) -> Checked<String> {
    let bytes = unquote(site.text()).map_err(|cause| site.error(cause))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The bytes of a quoted string or character.
pub(crate) fn unquote(text: &str) -> Result<Vec<u8>, String> {
    if let Some(raw) = text.strip_prefix("r\"") {
        return Ok(raw[..raw.len() - 1].into());
    }
    let mut bytes = Vec::new();
    let mut rest = &text[1..text.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.as_bytes());
        let number = |digits: Option<&str>, radix| u8::from_str_radix(digits?, radix).ok();
        let octal_digits =
            escape.bytes().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        let (byte, length) = match escape.as_bytes().first() {
            Some(&byte @ (b'\\' | b'"' | b'\'')) => (Some(byte), 1),
            Some(b'n') => (Some(b'\n'), 1),
            Some(b'r') => (Some(b'\r'), 1),
            Some(b't') => (Some(b'\t'), 1),
            Some(b'x') => (number(escape.get(1..3), 16), 3),
            _ => (number(escape.get(..octal_digits), 8), octal_digits),
        };
        bytes.push(byte.ok_or(r#"this string has an unknown escape; write \\ for a backslash"#)?);
        rest = &escape[length..];
    }
    bytes.extend(rest.as_bytes());
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_exact() {
        assert_eq!(parse_duration("2.1s"), Ok(2_100_000_000));
        assert_eq!(parse_duration("31.25us"), Ok(31_250));
        assert_eq!(parse_duration("1min"), Ok(60_000_000_000));
        assert!(parse_duration("5").is_err() && parse_duration("99999999999h").is_err());
        assert_eq!(
            [0, 999, 31_250, 2_100_000_000].map(format_duration),
            ["0s", "999ns", "31.25us", "2.1s"]
        );
    }

    #[test]
    fn addresses_are_read_in_every_usual_spelling() {
        for text in ["00:1b:1b:35:84:10", "00-1B-1B-35-84-10", "001b.1b35.8410"] {
            assert_eq!(parse_mac(text), Some([0, 0x1b, 0x1b, 0x35, 0x84, 0x10]));
        }
        let ends = [[10, 1, 0, 0], [10, 1, 255, 255]].map(Value::Ipv4);
        assert_eq!(parse_network("10.1.2.3/16"), Some(ends));
        assert_eq!(parse_network("10.1.2.3/33"), None);
    }

    #[test]
    fn byte_strings_are_whole_hexadecimal_pairs() {
        assert_eq!(parse_bytes("0aFf:10"), Some(vec![0x0a, 0xff, 0x10]));
        for text in ["", "a", "0a:b", "0a::0b", "0a:", "+a", "0g", "ö"] {
            assert_eq!(parse_bytes(text), None, "{text}");
        }
    }

    #[test]
    fn escapes_give_bytes() {
        assert_eq!(unquote(r#""a\x00\"\\\101""#), Ok(b"a\0\"\\A".to_vec()));
        assert!(unquote(r#""\ö""#).is_err());
    }
}
