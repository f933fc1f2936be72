//! The functions that a filter can call.

mod equality;
mod query;

pub use equality::{Equality, hash_value};
use petriwire_wire::Value;
pub use query::{Query, QueryHandler};
use smallvec::SmallVec;

use super::eval::{EvalContext, Values};
use super::operate::{bytes_of, integer_of, order};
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
    /// The values of the first argument that has any.
    Either,
    /// Those values of the first argument at whose position the second has a value of the third.
    /// Positions count from the end.
    Pick,
    /// The values of the first argument that are not those of the second.
    Except,
    Hex,
    /// A string without the characters of another.
    Strip,
    /// What follows the first occurrence of the second string; all if there is none.
    After,
    Ask(Query),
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
    ("either", Function::Either),
    ("pick", Function::Pick),
    ("except", Function::Except),
    ("hex", Function::Hex),
    ("strip", Function::Strip),
    ("after", Function::After),
    ("interface_of", Function::Ask(Query::InterfaceOf)),
    ("name_of", Function::Ask(Query::NameOf)),
    ("nearest_name", Function::Ask(Query::NearestName)),
    ("known_names", Function::Ask(Query::KnownNames)),
    ("is_planned", Function::Ask(Query::IsPlanned)),
    ("planned_name", Function::Ask(Query::PlannedName)),
    ("planned_mac", Function::Ask(Query::PlannedMac)),
    ("planned_ip", Function::Ask(Query::PlannedIp)),
    ("planned_vendor", Function::Ask(Query::PlannedVendor)),
    ("planned_device", Function::Ask(Query::PlannedDevice)),
    ("planned_port", Function::Ask(Query::PlannedPort)),
    ("planned_ports", Function::Ask(Query::PlannedPorts)),
    ("planned_peer", Function::Ask(Query::PlannedPeer)),
    ("has_cables", Function::Ask(Query::HasCables)),
    ("all_heard", Function::Ask(Query::AllHeard)),
    ("unheard", Function::Ask(Query::Unheard)),
    ("elapsed", Function::Ask(Query::Elapsed)),
    ("waited", Function::Ask(Query::Waited)),
    ("blackout", Function::Ask(Query::Blackout)),
    ("late", Function::Ask(Query::Late)),
    ("times", Function::Ask(Query::Times)),
    ("how_often", Function::Ask(Query::HowOften)),
    ("cycle", Function::Ask(Query::Cycle)),
    ("silence", Function::Ask(Query::Silence)),
    ("last_changes", Function::Ask(Query::LastChanges)),
    ("interference", Function::Ask(Query::Interference)),
];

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
            (Self::Min | Self::Max | Self::Either | Self::Except, [first, rest @ ..])
                if rest.iter().all(|other| other == first) =>
            {
                Ok(*first)
            }
            (Self::Min | Self::Max | Self::Either | Self::Except, _) => Err("values of one type"),
            (Self::Pick, [values, keys, key]) if keys == key => Ok(*values),
            (Self::Pick, _) => Err("a field, another field, and a value of that one"),
            (Self::Hex, [Type::Int]) => Ok(Type::Text),
            (Self::Hex, _) => Err("one integer"),
            (Self::Strip | Self::After, [Type::Text, Type::Text]) => Ok(Type::Text),
            (Self::Strip | Self::After, _) => Err("two strings"),
            (Self::Ask(query), _) => {
                let (takes, gives, in_words) = query.signature();
                if takes == arguments { Ok(gives) } else { Err(in_words) }
            }
        }
    }

    pub(super) fn call<'a>(
        self,
        mut arguments: SmallVec<[Values<'a>; 2]>,
        scope: &EvalContext<'a>,
    ) -> Values<'a> {
        let is_open = arguments.iter().any(|argument| argument.is_open);
        let is_in = |value: &Value, set: &Values| {
            set.list.iter().any(|member| order(value, member).is_some_and(|order| order.is_eq()))
        };
        let list = match self {
            Self::Either => {
                let found = arguments.into_iter().find(|argument| !argument.list.is_empty());
                return found.unwrap_or(Values { is_open, ..Values::default() });
            }
            Self::Pick | Self::Except if is_open => SmallVec::new(),
            Self::Pick => {
                let pairs = arguments[0].list.iter().rev().zip(arguments[1].list.iter().rev());
                let picked = pairs.filter(|pair| is_in(pair.1, &arguments[2]));
                picked.rev().map(|pair| pair.0.clone()).collect()
            }
            Self::Except => {
                let mut list = arguments.remove(0).list;
                list.retain(|value| !arguments.iter().any(|set| is_in(value, set)));
                list
            }
            Self::Strip | Self::After => {
                let other = arguments[1].list.first().and_then(bytes_of).unwrap_or_default();
                let texts = arguments[0].list.iter().filter_map(bytes_of);
                texts.map(|text| Value::Text(self.cut(text, other).into())).collect()
            }
            Self::Ask(query) => {
                let firsts = arguments.into_iter().map(|argument| argument.list.into_iter().next());
                let asked = scope.surroundings.zip(firsts.collect::<Option<SmallVec<[_; 2]>>>());
                asked.into_iter().flat_map(|(whom, firsts)| whom.answer(query, &firsts)).collect()
            }
            _ => return self.call_on_all(arguments, is_open),
        };
        Values { list, is_open }
    }

    fn cut(self, text: &[u8], other: &[u8]) -> Vec<u8> {
        if self == Self::Strip {
            return text.iter().copied().filter(|byte| !other.contains(byte)).collect();
        }
        let found = (0..text.len()).find_map(|at| text[at..].strip_prefix(other));
        found.unwrap_or(text).to_vec()
    }

    /// The functions for which it does not matter which argument a value came from.
    fn call_on_all<'a>(self, arguments: SmallVec<[Values<'a>; 2]>, is_open: bool) -> Values<'a> {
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
            Self::Hex => all.map(|value| {
                let digits = format!("{:04X}", integer_of(&value)?);
                Some(Value::Text(digits.into_bytes().into()))
            }),
            _ => all,
        }
    }
}
