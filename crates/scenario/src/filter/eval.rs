//! Evaluates expressions and conditions.
//!
//! A frame may be known only in part, so a condition has three answers: `None` is "cannot tell".

use std::hash::{Hash, Hasher};

use petriwire_wire::{FieldId, Packet, Value};
use smallvec::SmallVec;

use super::operate::{self, bytes_of, integer_of, order};
use super::{Condition, Expr, Quantifier, QueryHandler, SliceRange};

/// The values of an expression. Unless they are settled, there may be more that we cannot see.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Values<'a> {
    pub list: SmallVec<[Value<'a>; 2]>,
    pub is_open: bool,
}

impl<'a> Values<'a> {
    pub fn one(value: Option<Value<'a>>) -> Self {
        Self { list: value.into_iter().collect(), is_open: false }
    }

    pub fn map(self, change: impl FnMut(Value<'a>) -> Option<Value<'a>>) -> Self {
        Self { list: self.list.into_iter().filter_map(change).collect(), is_open: self.is_open }
    }
}

/// A field's values, kept beyond their frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CapturedValues(Values<'static>);

impl Eq for CapturedValues {}

impl Hash for CapturedValues {
    fn hash<S: Hasher>(&self, state: &mut S) {
        self.0.list.iter().for_each(|value| (integer_of(value), bytes_of(value)).hash(state));
    }
}

impl CapturedValues {
    pub fn new(packet: &Packet, field: FieldId) -> Self {
        let list = packet.values(field).map(Value::into_owned).collect();
        Self(Values { list, is_open: !packet.is_complete() && !packet.is_settled(field) })
    }

    pub fn values(&self) -> &[Value<'static>] {
        &self.0.list
    }
}

/// What names stand for.
#[derive(Clone, Copy, Default)]
pub struct EvalContext<'a> {
    pub(super) packet: Option<&'a Packet<'a>>,
    pub(super) labels: &'a [CapturedValues],
    /// By signal; `None` while it has no value.
    pub(super) signals: &'a [Option<Value<'static>>],
    pub(super) surroundings: Option<&'a dyn QueryHandler>,
    /// In a `modify`, its own field means the occurrence in hand.
    pub(super) rewritten: Option<(FieldId, &'a Value<'a>)>,
    pub(super) takes_as_captured: bool,
}

impl<'a> EvalContext<'a> {
    #[inline]
    pub fn for_packet(packet: &'a Packet<'a>) -> Self {
        Self { packet: Some(packet), ..Self::default() }
    }

    #[inline]
    #[must_use]
    pub fn with_labels(self, labels: &'a [CapturedValues]) -> Self {
        Self { labels, ..self }
    }

    #[inline]
    #[must_use]
    pub fn with_signals(self, signals: &'a [Option<Value<'static>>]) -> Self {
        Self { signals, ..self }
    }

    #[inline]
    #[must_use]
    pub fn with_query_handler(self, surroundings: &'a dyn QueryHandler) -> Self {
        Self { surroundings: Some(surroundings), ..self }
    }

    /// What is missing from the frame counts as absent.
    #[must_use]
    pub(super) fn as_captured(self) -> Self {
        Self { takes_as_captured: true, ..self }
    }

    #[inline]
    fn is_open(&self, field: FieldId) -> bool {
        self.packet.is_some_and(|packet| {
            !packet.is_complete() && !self.takes_as_captured && !packet.is_settled(field)
        })
    }
}

fn borrow<'a>(value: &'a Value) -> Value<'a> {
    match value {
        Value::Text(text) => Value::Text(text.as_ref().into()),
        Value::Bytes(bytes) => Value::Bytes(bytes.as_ref().into()),
        other => other.clone(),
    }
}

impl Expr {
    /// The first value: that is what counts where only one can, as in an option.
    pub fn first<'a>(&'a self, scope: &EvalContext<'a>) -> Option<Value<'a>> {
        match self {
            Self::Constant(value) => Some(borrow(value)),
            Self::Arithmetic(left, operator, right) => {
                operator.apply(&left.first(scope)?, &right.first(scope)?)
            }
            _ => self.values(scope).list.into_iter().next(),
        }
    }

    /// A count, or a duration in nanoseconds.
    #[inline]
    pub fn number(&self, scope: &EvalContext) -> Option<i64> {
        self.as_number().or_else(|| integer_of(&self.first(scope)?)?.try_into().ok())
    }

    /// Its number, if it is a constant.
    #[inline]
    pub fn as_number(&self) -> Option<i64> {
        let Self::Constant(value) = self else { return None };
        integer_of(value)?.try_into().ok()
    }

    pub(super) fn values<'a>(&'a self, scope: &EvalContext<'a>) -> Values<'a> {
        match self {
            Self::Constant(value) => Values::one(Some(borrow(value))),
            Self::Field(field) => match scope.rewritten {
                Some((rewritten, value)) if rewritten == *field => Values::one(Some(borrow(value))),
                _ => Values {
                    list: scope
                        .packet
                        .into_iter()
                        .flat_map(|packet| packet.values(*field))
                        .collect(),
                    is_open: scope.is_open(*field),
                },
            },
            Self::Label(slot) => {
                scope.labels.get(*slot).map_or_else(Values::default, |CapturedValues(kept)| {
                    Values { list: kept.list.iter().map(borrow).collect(), is_open: kept.is_open }
                })
            }
            // Without a value nothing can be said of it, so that `!Signal` does not hold either.
            Self::Signal(index) => {
                let value = scope.signals.get(*index).cloned().flatten();
                Values { is_open: value.is_none(), ..Values::one(value) }
            }
            Self::Occurrence(of, index) => {
                let all = of.values(&EvalContext { rewritten: None, ..*scope });
                let is_open = all.is_open && all.list.len() <= *index;
                Values { is_open, ..Values::one(all.list.into_iter().nth(*index)) }
            }
            Self::Slice(of, ranges) => slices(of.values(scope), ranges),
            Self::Arithmetic(left, operator, right) => {
                let (left, right) = (left.values(scope), right.values(scope));
                let mut list = SmallVec::new();
                for left in &left.list {
                    for result in right.list.iter().filter_map(|right| operator.apply(left, right))
                    {
                        if !list.contains(&result) && list.len() < MAX_COMBINATIONS {
                            list.push(result);
                        }
                    }
                }
                Values {
                    is_open: left.is_open || right.is_open || list.len() == MAX_COMBINATIONS,
                    list,
                }
            }
            Self::Call(function, arguments) => function
                .call(arguments.iter().map(|argument| argument.values(scope)).collect(), scope),
        }
    }
}

/// Arithmetic on repeated fields pairs each value with each; beyond this we cannot tell.
const MAX_COMBINATIONS: usize = 1024;

fn slices<'a>(whole: Values<'a>, ranges: &[SliceRange]) -> Values<'a> {
    let is_unknown = whole.is_open && ranges.iter().any(|range| range.needs_end());
    whole.map(|value| operate::slice(&value, ranges).filter(|_| !is_unknown))
}

impl Quantifier {
    #[inline]
    fn over(
        self,
        results: impl Iterator<Item = bool>,
        is_open: impl FnOnce() -> bool,
    ) -> Option<bool> {
        let decisive = self == Self::Any;
        let mut is_empty = true;
        for result in results {
            if result == decisive {
                return Some(decisive);
            }
            is_empty = false;
        }
        (!is_open()).then_some(!decisive && !is_empty)
    }
}

impl Condition {
    #[inline(always)]
    pub fn holds(&self, scope: &EvalContext) -> Option<bool> {
        match self {
            Self::FieldIn { field, quantifier, ranges } => {
                let Some(packet) = scope.packet else { return Some(false) };
                // One number in the ranges decides `Any`, and one outside them decides `All`.
                let decisive = *quantifier == Quantifier::Any;
                let decides = |number| {
                    ranges.iter().any(|&(low, high)| low <= number && number <= high) == decisive
                };
                match packet.any_integer(*field, decides) {
                    Some(true) => Some(decisive),
                    _ if scope.is_open(*field) => None,
                    found => Some(!decisive && found.is_some()),
                }
            }
            _ => self.holds_in_general(scope),
        }
    }

    fn holds_in_general(&self, scope: &EvalContext) -> Option<bool> {
        let test = |left: &Expr, quantifier: Quantifier, test: &dyn Fn(&Value) -> bool| {
            let left = left.values(scope);
            quantifier.over(left.list.iter().map(test), || left.is_open)
        };
        match self {
            Self::FieldIn { .. } => self.holds(scope),
            Self::Constant(holds) => Some(*holds),
            Self::Present(Expr::Field(field)) => {
                let found = scope.packet.and_then(|packet| packet.first(*field));
                Quantifier::Any.over(found.iter().map(|_| true), || scope.is_open(*field))
            }
            Self::Present(value) => test(value, Quantifier::Any, &|_| true),
            Self::NonZero(value) => test(value, Quantifier::Any, &operate::is_non_zero),
            Self::Compare { left, quantifier, comparison, right } => {
                let (left, right) = (left.values(scope), right.values(scope));
                let pairs = left.list.iter().flat_map(|a| right.list.iter().map(move |b| (a, b)));
                let is_absent = |side: &Values| side.list.is_empty() && !side.is_open;
                let is_open =
                    || (left.is_open || right.is_open) && !is_absent(&left) && !is_absent(&right);
                quantifier.over(pairs.map(|(a, b)| comparison.holds(a, b)), is_open)
            }
            Self::In { left, quantifier, is_negated, ranges } => {
                test(left, *quantifier, &|value| {
                    ranges.iter().any(|range| is_between(value, range, scope)) != *is_negated
                })
            }
            Self::Matches { left, quantifier, pattern } => test(left, *quantifier, &|value| {
                pattern.is_match(&match value {
                    Value::Text(text) => String::from_utf8_lossy(text),
                    other => bytes_of(other)
                        .unwrap_or_default()
                        .iter()
                        .map(|&byte| char::from(byte))
                        .collect(),
                })
            }),
            Self::Not(inner) => inner.holds(scope).map(|holds| !holds),
            Self::All(parts) => decide(parts, scope, false),
            Self::Any(parts) => decide(parts, scope, true),
            Self::Odd(parts) => {
                parts.iter().try_fold(false, |odd, part| Some(odd != part.holds(scope)?))
            }
        }
    }
}

fn is_between(value: &Value, (low, high): &(Expr, Expr), scope: &EvalContext) -> bool {
    let is = |bound: &Expr, test: fn(std::cmp::Ordering) -> bool| {
        bound.first(scope).and_then(|bound| order(value, &bound)).is_some_and(test)
    };
    if low == high {
        return low
            .values(scope)
            .list
            .iter()
            .any(|member| order(value, member).is_some_and(|o| o.is_eq()));
    }
    is(low, std::cmp::Ordering::is_ge) && is(high, std::cmp::Ordering::is_le)
}

/// One part with the decisive answer settles it, whatever is unknown about the others.
#[inline]
fn decide(parts: &[Condition], scope: &EvalContext, decisive: bool) -> Option<bool> {
    let mut answer = Some(!decisive);
    for part in parts {
        match part.holds(scope) {
            Some(holds) if holds == decisive => return Some(decisive),
            Some(_) => {}
            None => answer = None,
        }
    }
    answer
}
