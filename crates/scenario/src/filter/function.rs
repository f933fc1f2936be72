//! The functions that a filter can call.

use petriwire_wire::Value;
use smallvec::SmallVec;

use super::eval::{Scope, Values};
use super::operate::{bytes_of, order};
use super::values::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Function {
    Len,
    Count,
    Lower,
    Upper,
    Abs,
    Min,
    Max,
    /// Reads up to eight bytes as a big-endian number.
    Integer,
}

pub(super) const FUNCTIONS: &[(&str, Function)] = &[
    ("len", Function::Len),
    ("count", Function::Count),
    ("lower", Function::Lower),
    ("upper", Function::Upper),
    ("abs", Function::Abs),
    ("min", Function::Min),
    ("max", Function::Max),
    ("int", Function::Integer),
];

/// What functions can ask about the cable, beyond the frame in hand.
pub trait Surroundings {}

impl Function {
    /// The type that it gives for these arguments; else what it takes, in words.
    pub(super) fn result(self, arguments: &[Type]) -> Result<Type, &'static str> {
        match (self, arguments) {
            (Self::Count, [_]) => Ok(Type::Int),
            (Self::Count, _) => Err("one field"),
            (Self::Len | Self::Integer, [of]) if of.has_bytes() => Ok(Type::Int),
            (Self::Len | Self::Integer, _) => Err("one string, byte string or address"),
            (Self::Lower | Self::Upper, [Type::Text]) => Ok(Type::Text),
            (Self::Lower | Self::Upper, _) => Err("one string"),
            (Self::Abs, [of @ (Type::Int | Type::Float | Type::Time)]) => Ok(*of),
            (Self::Abs, _) => Err("one number or duration"),
            (Self::Min | Self::Max, [first, rest @ ..])
                if rest.iter().all(|other| other == first) =>
            {
                Ok(*first)
            }
            (Self::Min | Self::Max, _) => Err("values of one type"),
        }
    }

    pub(super) fn call<'a>(
        self,
        arguments: SmallVec<[Values<'a>; 2]>,
        _scope: &Scope<'a>,
    ) -> Values<'a> {
        let is_open = arguments.iter().any(|argument| argument.is_open);
        let all = Values {
            list: arguments.into_iter().flat_map(|argument| argument.list).collect(),
            is_open,
        };
        let extreme = |all: Values<'a>, wanted| {
            let better =
                |best, other| if order(&other, &best) == Some(wanted) { other } else { best };
            Values::one(all.list.into_iter().reduce(better))
        };
        match self {
            // These need to have seen all that there is.
            Self::Len | Self::Count | Self::Min | Self::Max if is_open => {
                Values { is_open, ..Values::default() }
            }
            Self::Count => Values::one(Some(Value::Int(all.list.len() as i128))),
            Self::Min => extreme(all, std::cmp::Ordering::Less),
            Self::Max => extreme(all, std::cmp::Ordering::Greater),
            Self::Len => all.map(|value| Some(Value::Int(bytes_of(&value)?.len() as i128))),
            Self::Lower => {
                all.map(|value| Some(Value::Text(bytes_of(&value)?.to_ascii_lowercase().into())))
            }
            Self::Upper => {
                all.map(|value| Some(Value::Text(bytes_of(&value)?.to_ascii_uppercase().into())))
            }
            Self::Abs => all.map(|value| match value {
                Value::Int(number) => number.checked_abs().map(Value::Int),
                Value::Time(time) => time.checked_abs().map(Value::Time),
                Value::Float(number) => Some(Value::Float(number.abs())),
                _ => None,
            }),
            Self::Integer => all.map(|value| {
                let bytes = bytes_of(&value).filter(|bytes| bytes.len() <= 8)?;
                Some(Value::Int(
                    bytes.iter().fold(0, |number, &byte| number << 8 | i128::from(byte)),
                ))
            }),
        }
    }
}
