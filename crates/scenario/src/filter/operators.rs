//! Comparison, arithmetic and slicing of single values.

use std::cmp::Ordering;
use std::ops::Range;

use petriwire_wire::Value;

use super::{Arithmetic, Comparison, SliceRange};

/// Relative tolerance of float comparisons, so that 230 steps of 0.01 bar equal 230 kPa.
const ROUNDING: f64 = 1e-13;

/// The bytes of a string, byte string or address; `None` for numbers and times.
pub fn bytes_of<'a>(value: &'a Value) -> Option<&'a [u8]> {
    match value {
        Value::Text(bytes) | Value::Bytes(bytes) => Some(bytes),
        Value::Mac(bytes) => Some(bytes),
        Value::Ipv4(bytes) => Some(bytes),
        Value::Ipv6(bytes) | Value::Uuid(bytes) => Some(bytes),
        Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Time(_) => None,
    }
}

/// A time counts in nanoseconds.
pub(super) fn integer_of(value: &Value) -> Option<i128> {
    match *value {
        Value::Int(number) => Some(number),
        Value::Bool(set) => Some(set.into()),
        Value::Time(time) => Some(time.into()),
        _ => None,
    }
}

/// A number, a bool (0 or 1) or a time (in nanoseconds) as a float; `None` for other values.
pub fn number_of(value: &Value) -> Option<f64> {
    match *value {
        Value::Float(number) => Some(number),
        _ => integer_of(value).map(|number| number as f64),
    }
}

pub(super) fn is_non_zero(value: &Value) -> bool {
    match bytes_of(value) {
        Some(bytes) => bytes.iter().any(|&byte| byte != 0),
        None => number_of(value) != Some(0.0),
    }
}

pub(super) fn order(left: &Value, right: &Value) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (integer_of(left), integer_of(right)) {
        return Some(left.cmp(&right));
    }
    match (bytes_of(left), bytes_of(right)) {
        (Some(left), Some(right)) => Some(left.cmp(right)),
        _ => {
            let (left, right) = (number_of(left)?, number_of(right)?);
            let is_same = left.is_finite() && (left - right).abs() <= left.abs() * ROUNDING;
            if is_same { Some(Ordering::Equal) } else { left.partial_cmp(&right) }
        }
    }
}

impl Comparison {
    pub(super) fn holds(self, left: &Value, right: &Value) -> bool {
        let ordered = |test: fn(Ordering) -> bool| order(left, right).is_some_and(test);
        match self {
            Self::Equal => ordered(Ordering::is_eq),
            Self::NotEqual => !ordered(Ordering::is_eq),
            Self::Less => ordered(Ordering::is_lt),
            Self::LessOrEqual => ordered(Ordering::is_le),
            Self::Greater => ordered(Ordering::is_gt),
            Self::GreaterOrEqual => ordered(Ordering::is_ge),
            Self::Contains => bytes_of(left).zip(bytes_of(right)).is_some_and(|(whole, part)| {
                part.is_empty() || whole.windows(part.len()).any(|window| window == part)
            }),
        }
    }
}

impl Arithmetic {
    pub(super) fn is_bitwise(self) -> bool {
        matches!(self, Self::BitAnd | Self::BitOr | Self::BitXor)
    }

    /// Overflow and division by zero have no value.
    pub(super) fn apply(self, left: &Value, right: &Value) -> Option<Value<'static>> {
        if let (Some(left), Some(right)) = (bytes_of(left), bytes_of(right)) {
            let pairs = left
                .iter()
                .zip(right)
                .map(|(&a, &b)| Some(self.on_integers(a.into(), b.into())? as u8));
            return Some(Value::Bytes(pairs.collect::<Option<Vec<u8>>>()?.into()));
        }
        let is_time = |value: &Value| matches!(value, Value::Time(_));
        let is_ratio = self == Self::Divide && is_time(right);
        let gives_time = (is_time(left) || is_time(right)) && !is_ratio;
        if let (Some(left), Some(right), false) = (integer_of(left), integer_of(right), is_ratio) {
            let result = self.on_integers(left, right)?;
            return if gives_time {
                result.try_into().ok().map(Value::Time)
            } else {
                Some(Value::Int(result))
            };
        }
        let result = self.on_floats(number_of(left)?, number_of(right)?)?;
        if gives_time {
            (result.abs() < i64::MAX as f64).then(|| Value::Time(result.round() as i64))
        } else {
            Some(Value::Float(result))
        }
    }

    fn on_integers(self, left: i128, right: i128) -> Option<i128> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Remainder => left.checked_rem(right),
            Self::BitAnd => Some(left & right),
            Self::BitOr => Some(left | right),
            Self::BitXor => Some(left ^ right),
        }
    }

    fn on_floats(self, left: f64, right: f64) -> Option<f64> {
        let result = match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Remainder => left % right,
            Self::BitAnd | Self::BitOr | Self::BitXor => return None,
        };
        result.is_finite().then_some(result)
    }
}

impl SliceRange {
    /// `i:length`, `i-j`, `i:`, `:length` or `i`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| {
            let magnitude = super::literal::parse_integer(text.trim_start_matches('-'))?;
            let magnitude = i64::from(i32::try_from(magnitude).ok()?);
            Some(if text.starts_with('-') { -magnitude } else { magnitude })
        };
        if let Some((first, length)) = text.split_once(':') {
            let first = if first.is_empty() { 0 } else { number(first)? };
            let last = match length {
                "" => -1,
                _ => Some(first + number(length)? - 1)
                    .filter(|&last| last >= first && (last < 0) == (first < 0))?,
            };
            return Some(Self { first, last });
        }
        let (first, last) = match text[1..].find('-') {
            Some(at) => (number(&text[..=at])?, number(&text[at + 2..])?),
            None => (number(text)?, number(text)?),
        };
        (first <= last || (last < 0) != (first < 0)).then_some(Self { first, last })
    }

    /// Its length, if that does not depend on the value's.
    pub(crate) fn length(self) -> Option<usize> {
        ((self.first < 0) == (self.last < 0)).then(|| (self.last - self.first + 1) as usize)
    }

    pub(super) fn needs_end(self) -> bool {
        self.first < 0 || self.last < 0
    }

    pub(super) fn within(self, length: usize) -> Option<Range<usize>> {
        let position = |at: i64| usize::try_from(if at < 0 { length as i64 + at } else { at }).ok();
        let (first, last) = (position(self.first)?, position(self.last)?);
        (first <= last && last < length).then_some(first..last + 1)
    }
}

pub(super) fn slice<'a>(value: &Value<'a>, ranges: &[SliceRange]) -> Option<Value<'a>> {
    if let (Value::Bytes(std::borrow::Cow::Borrowed(bytes)), [range]) = (value, ranges) {
        return Some(Value::Bytes(bytes[range.within(bytes.len())?].into()));
    }
    let bytes = bytes_of(value)?;
    let mut parts = Vec::new();
    for range in ranges {
        parts.extend(&bytes[range.within(bytes.len())?]);
    }
    Some(if matches!(value, Value::Text(_)) {
        Value::Text(parts.into())
    } else {
        Value::Bytes(parts.into())
    })
}
