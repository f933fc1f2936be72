//! The built-in functions of filters.

mod equality;
mod query;

pub use equality::{Equality, hash_value};
use petriwire_wire::Value;
pub use query::{Query, QueryHandler};
use smallvec::SmallVec;
use strum::VariantNames;

use super::eval::{EvalContext, ValueSet};
use super::operators::{bytes_of, integer_of, order};
use super::types::Type;

/// A function that a filter can call. Its name there is the variant's name in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Function {
    /// The length of a string, byte string or address, in bytes.
    Len,
    /// The number of occurrences.
    Count,
    /// Converts ASCII letters to lower case.
    Lower,
    /// Converts ASCII letters to upper case.
    Upper,
    /// The absolute value of a number or a duration.
    Abs,
    /// The smallest value among all arguments.
    Min,
    /// The largest value among all arguments.
    Max,
    /// `int`: reads up to eight bytes as a big-endian number.
    #[strum(serialize = "int")]
    Integer,
    /// The values of the first argument that has any.
    Either,
    /// The values of the first argument at the positions where the second equals a value of the
    /// third. Positions count from the end.
    Pick,
    /// The values of the first argument that no other argument has.
    Except,
    /// An integer as at least four upper-case hexadecimal digits.
    Hex,
    /// The first string without the characters of the second.
    Strip,
    /// The part of the first string after the first occurrence of the second; the whole string if
    /// there is none.
    After,
    /// A function that the [`QueryHandler`] computes.
    #[strum(disabled)]
    Ask(Query),
}

impl Function {
    pub(super) fn named(name: &str) -> Option<Self> {
        name.parse().or_else(|_| name.parse().map(Self::Ask)).ok()
    }

    /// The names that a filter can call. `VARIANTS` also lists `ask`, which is not one.
    pub(super) fn names() -> impl Iterator<Item = &'static str> {
        let variants = Self::VARIANTS.iter().chain(Query::VARIANTS).copied();
        variants.filter(|name| Self::named(name).is_some())
    }

    /// The result type for these arguments. The error describes the expected arguments.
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
                let (parameters, result, description) = query.signature();
                if parameters == arguments { Ok(result) } else { Err(description) }
            }
        }
    }

    pub(super) fn call<'a>(
        self,
        mut arguments: SmallVec<[ValueSet<'a>; 2]>,
        context: &EvalContext<'a>,
    ) -> ValueSet<'a> {
        let is_partial = arguments.iter().any(|argument| argument.is_partial);

        let list = match self {
            Self::Either => {
                let found = arguments.into_iter().find(|argument| !argument.list.is_empty());
                return found.unwrap_or(ValueSet { is_partial, ..ValueSet::default() });
            }
            Self::Pick | Self::Except if is_partial => SmallVec::new(),
            Self::Pick => {
                let pairs = arguments[0].list.iter().rev().zip(arguments[1].list.iter().rev());
                let picked = pairs.filter(|pair| arguments[2].contains(pair.1));
                picked.rev().map(|pair| pair.0.clone()).collect()
            }
            Self::Except => {
                let mut list = arguments.remove(0).list;
                list.retain(|value| !arguments.iter().any(|set| set.contains(value)));
                list
            }
            Self::Strip | Self::After => {
                let other = arguments[1].list.first().and_then(bytes_of).unwrap_or_default();
                let texts = arguments[0].list.iter().filter_map(bytes_of);
                texts.map(|text| Value::Text(self.strip_or_after(text, other).into())).collect()
            }
            Self::Ask(query) => {
                let first_values =
                    arguments.into_iter().map(|argument| argument.list.into_iter().next());
                match (context.query_handler, first_values.collect::<Option<SmallVec<[_; 2]>>>()) {
                    (Some(handler), Some(values)) => {
                        handler.answer(query, &values).into_iter().collect()
                    }
                    _ => SmallVec::new(),
                }
            }
            _ => return self.call_on_flattened(arguments, is_partial),
        };
        ValueSet { list, is_partial }
    }

    fn strip_or_after(self, text: &[u8], other: &[u8]) -> Vec<u8> {
        if self == Self::Strip {
            return text.iter().copied().filter(|byte| !other.contains(byte)).collect();
        }
        let found = (0..text.len()).find_map(|at| text[at..].strip_prefix(other));
        found.unwrap_or(text).to_vec()
    }

    /// The functions for which it does not matter which argument a value came from.
    fn call_on_flattened<'a>(
        self,
        arguments: SmallVec<[ValueSet<'a>; 2]>,
        is_partial: bool,
    ) -> ValueSet<'a> {
        let all = ValueSet {
            list: arguments.into_iter().flat_map(|argument| argument.list).collect(),
            is_partial,
        };
        let extreme = |all: ValueSet<'a>, wanted| {
            let better =
                |best, other| if order(&other, &best) == Some(wanted) { other } else { best };
            ValueSet::one(all.list.into_iter().reduce(better))
        };
        match self {
            // These are unknown unless all values are known.
            Self::Len | Self::Count | Self::Min | Self::Max if is_partial => {
                ValueSet { is_partial, ..ValueSet::default() }
            }
            Self::Count => ValueSet::one(Some(Value::Int(all.list.len() as i128))),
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Scenario files depend on these names, so they must not follow a renamed variant.
    #[test]
    fn function_names_and_where_they_are_allowed() {
        let anywhere = "len count lower upper abs min max int either pick except hex strip after \
            interface_of name_of nearest_name known_names is_planned planned_name planned_mac \
            planned_ip planned_vendor planned_device planned_port planned_ports planned_peer \
            has_cables all_heard unheard";
        let in_findings = "elapsed waited blackout late times how_often cycle silence \
            last_changes interference";
        let (restricted, others): (Vec<_>, Vec<_>) = Function::names().partition(|name| {
            matches!(Function::named(name), Some(Function::Ask(query)) if query.needs_finding())
        });
        assert_eq!(others.join(" "), anywhere);
        assert_eq!(restricted.join(" "), in_findings);
        assert_eq!(Function::named("ask"), None);
    }
}
