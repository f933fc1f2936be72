//! Evaluator of expressions and conditions.
//!
//! A frame may be truncated, so the logic is three-valued: `None` is "unknown".

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use petriwire_wire::{FieldId, Packet, Value};
use smallvec::SmallVec;

use super::operators::{self, bytes_of, integer_of, order};
use super::{Condition, Expr, Quantifier, QueryHandler, SliceRange};

/// The values of an expression.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct ValueSet<'a> {
    pub list: SmallVec<[Value<'a>; 2]>,
    /// There may be more values, which the capture lacks.
    pub is_partial: bool,
}

impl<'a> ValueSet<'a> {
    pub fn one(value: Option<Value<'a>>) -> Self {
        Self { list: value.into_iter().collect(), is_partial: false }
    }

    /// Whether one of the values equals `value`, as `==` in a filter would find.
    pub fn contains(&self, value: &Value) -> bool {
        self.list.iter().any(|member| order(value, member).is_some_and(Ordering::is_eq))
    }

    pub fn map(self, change: impl FnMut(Value<'a>) -> Option<Value<'a>>) -> Self {
        Self {
            list: self.list.into_iter().filter_map(change).collect(),
            is_partial: self.is_partial,
        }
    }
}

/// An owned copy of one field's values in one frame, as a label stores it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CapturedValues(ValueSet<'static>);

impl Eq for CapturedValues {}

impl Hash for CapturedValues {
    fn hash<S: Hasher>(&self, state: &mut S) {
        self.0.list.iter().for_each(|value| (integer_of(value), bytes_of(value)).hash(state));
    }
}

impl CapturedValues {
    /// Copies every occurrence of `field`, and notes whether the packet may lack further ones.
    pub fn new(packet: &Packet, field: FieldId) -> Self {
        let list = packet.values(field).map(Value::into_owned).collect();
        Self(ValueSet {
            list,
            is_partial: !packet.is_complete() && !packet.is_field_complete(field),
        })
    }

    /// In the order of the frame; empty if the field was absent.
    pub fn values(&self) -> &[Value<'static>] {
        &self.0.list
    }
}

/// The inputs of an evaluation: frame, labels, signals and queries. The default has none of them.
#[derive(Clone, Copy, Default)]
pub struct EvalContext<'a> {
    pub(super) packet: Option<&'a Packet<'a>>,
    pub(super) labels: &'a [CapturedValues],
    /// By signal index; `None` while the signal has no value.
    pub(super) signals: &'a [Option<Value<'static>>],
    pub(super) query_handler: Option<&'a dyn QueryHandler>,
    /// In a `modify`, the target field stands for the occurrence that is being written.
    pub(super) modified_field: Option<(FieldId, &'a Value<'a>)>,
    pub(super) ignores_truncation: bool,
}

impl<'a> EvalContext<'a> {
    /// A context that reads fields from `packet`.
    #[inline]
    pub fn for_packet(packet: &'a Packet<'a>) -> Self {
        Self { packet: Some(packet), ..Self::default() }
    }

    /// `labels` is indexed like [`Scenario::slots`](crate::Scenario::slots).
    #[inline]
    #[must_use]
    pub fn with_labels(self, labels: &'a [CapturedValues]) -> Self {
        Self { labels, ..self }
    }

    /// `signals` is indexed like [`Scenario::signals`](crate::Scenario::signals). A condition on a
    /// signal that is `None` is unknown.
    #[inline]
    #[must_use]
    pub fn with_signals(self, signals: &'a [Option<Value<'static>>]) -> Self {
        Self { signals, ..self }
    }

    /// Without a handler, every [`Query`](crate::Query) has no value.
    #[inline]
    #[must_use]
    pub fn with_query_handler(self, query_handler: &'a dyn QueryHandler) -> Self {
        Self { query_handler: Some(query_handler), ..self }
    }

    /// Treats fields that a truncated frame lacks as absent, instead of unknown.
    #[must_use]
    pub(super) fn ignoring_truncation(self) -> Self {
        Self { ignores_truncation: true, ..self }
    }

    #[inline]
    fn is_partial(&self, field: FieldId) -> bool {
        self.packet.is_some_and(|packet| {
            !packet.is_complete() && !self.ignores_truncation && !packet.is_field_complete(field)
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
    /// The first value, for places that take only one, such as an option. `None` if it has none.
    pub fn first<'a>(&'a self, context: &EvalContext<'a>) -> Option<Value<'a>> {
        match self {
            Self::Constant(value) => Some(borrow(value)),
            Self::Arithmetic(left, operator, right) => {
                operator.apply(&left.first(context)?, &right.first(context)?)
            }
            _ => self.values(context).list.into_iter().next(),
        }
    }

    /// The first value as a count, or as a duration in nanoseconds. `None` if it is neither.
    #[inline]
    pub fn number(&self, context: &EvalContext) -> Option<i64> {
        self.as_number().or_else(|| integer_of(&self.first(context)?)?.try_into().ok())
    }

    /// Like [`Expr::number`], but `None` unless the expression is a constant.
    #[inline]
    pub fn as_number(&self) -> Option<i64> {
        let Self::Constant(value) = self else { return None };
        integer_of(value)?.try_into().ok()
    }

    pub(super) fn values<'a>(&'a self, context: &EvalContext<'a>) -> ValueSet<'a> {
        match self {
            Self::Constant(value) => ValueSet::one(Some(borrow(value))),
            Self::Field(field) => match context.modified_field {
                Some((target, value)) if target == *field => ValueSet::one(Some(borrow(value))),
                _ => {
                    let values =
                        context.packet.into_iter().flat_map(|packet| packet.values(*field));
                    ValueSet { list: values.collect(), is_partial: context.is_partial(*field) }
                }
            },
            Self::Label(slot) => {
                let Some(CapturedValues(stored)) = context.labels.get(*slot) else {
                    return ValueSet::default();
                };
                let list = stored.list.iter().map(borrow).collect();
                ValueSet { list, is_partial: stored.is_partial }
            }
            // A signal without a value is unknown, so that `!Signal` does not hold either.
            Self::Signal(index) => {
                let value = context.signals.get(*index).cloned().flatten();
                ValueSet { is_partial: value.is_none(), ..ValueSet::one(value) }
            }
            Self::Occurrence(of, index) => {
                let all = of.values(&EvalContext { modified_field: None, ..*context });
                let is_partial = all.is_partial && all.list.len() <= *index;
                ValueSet { is_partial, ..ValueSet::one(all.list.into_iter().nth(*index)) }
            }
            Self::Slice(of, ranges) => slices(of.values(context), ranges),
            Self::Arithmetic(left, operator, right) => {
                let (left, right) = (left.values(context), right.values(context));
                let mut list = SmallVec::new();
                for left in &left.list {
                    for result in right.list.iter().filter_map(|right| operator.apply(left, right))
                    {
                        if !list.contains(&result) && list.len() < MAX_COMBINATIONS {
                            list.push(result);
                        }
                    }
                }
                ValueSet {
                    is_partial: left.is_partial
                        || right.is_partial
                        || list.len() == MAX_COMBINATIONS,
                    list,
                }
            }
            Self::Call(function, arguments) => function
                .call(arguments.iter().map(|argument| argument.values(context)).collect(), context),
        }
    }
}

/// Arithmetic on repeated fields pairs each value with each. From this many results on, the set
/// counts as partial.
const MAX_COMBINATIONS: usize = 1024;

fn slices<'a>(whole: ValueSet<'a>, ranges: &[SliceRange]) -> ValueSet<'a> {
    let is_unknown = whole.is_partial && ranges.iter().any(|range| range.needs_end());
    whole.map(|value| operators::slice(&value, ranges).filter(|_| !is_unknown))
}

impl Quantifier {
    #[inline]
    fn over(
        self,
        results: impl Iterator<Item = bool>,
        is_partial: impl FnOnce() -> bool,
    ) -> Option<bool> {
        let decisive = self == Self::Any;
        let mut is_empty = true;
        for result in results {
            if result == decisive {
                return Some(decisive);
            }
            is_empty = false;
        }
        (!is_partial()).then_some(!decisive && !is_empty)
    }
}

impl Condition {
    /// Evaluates it. `None` is "unknown": the result depends on missing bytes, or on a signal that
    /// has no value.
    #[inline(always)]
    pub fn holds(&self, context: &EvalContext) -> Option<bool> {
        match self {
            Self::FieldIn { field, quantifier, ranges } => {
                let Some(packet) = context.packet else { return Some(false) };
                // One number in the ranges decides `Any`, and one outside them decides `All`.
                let decisive = *quantifier == Quantifier::Any;
                let decides = |number| {
                    ranges.iter().any(|&(low, high)| low <= number && number <= high) == decisive
                };
                match packet.any_integer(*field, decides) {
                    Some(true) => Some(decisive),
                    _ if context.is_partial(*field) => None,
                    found => Some(!decisive && found.is_some()),
                }
            }
            _ => self.holds_slow_path(context),
        }
    }

    fn holds_slow_path(&self, context: &EvalContext) -> Option<bool> {
        let test = |left: &Expr, quantifier: Quantifier, test: &dyn Fn(&Value) -> bool| {
            let left = left.values(context);
            quantifier.over(left.list.iter().map(test), || left.is_partial)
        };
        match self {
            Self::FieldIn { .. } => self.holds(context),
            Self::Constant(holds) => Some(*holds),
            Self::Present(Expr::Field(field)) => {
                let found = context.packet.and_then(|packet| packet.first(*field));
                Quantifier::Any.over(found.iter().map(|_| true), || context.is_partial(*field))
            }
            Self::Present(value) => test(value, Quantifier::Any, &|_| true),
            Self::NonZero(value) => test(value, Quantifier::Any, &operators::is_non_zero),
            Self::Compare { left, quantifier, comparison, right } => {
                let (left, right) = (left.values(context), right.values(context));
                let pairs = left.list.iter().flat_map(|a| right.list.iter().map(move |b| (a, b)));
                let is_absent = |side: &ValueSet| side.list.is_empty() && !side.is_partial;
                let is_partial = || {
                    (left.is_partial || right.is_partial) && !is_absent(&left) && !is_absent(&right)
                };
                quantifier.over(pairs.map(|(a, b)| comparison.holds(a, b)), is_partial)
            }
            Self::In { left, quantifier, is_negated, ranges } => {
                test(left, *quantifier, &|value| {
                    ranges.iter().any(|range| is_between(value, range, context)) != *is_negated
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
            Self::Not(inner) => inner.holds(context).map(|holds| !holds),
            Self::All(parts) => short_circuit(parts, context, false),
            Self::Any(parts) => short_circuit(parts, context, true),
            Self::Odd(parts) => {
                parts.iter().try_fold(false, |odd, part| Some(odd != part.holds(context)?))
            }
        }
    }
}

fn is_between(value: &Value, (low, high): &(Expr, Expr), context: &EvalContext) -> bool {
    let is = |bound: &Expr, test: fn(Ordering) -> bool| {
        bound.first(context).and_then(|bound| order(value, &bound)).is_some_and(test)
    };
    if low == high {
        return low.values(context).contains(value);
    }
    is(low, Ordering::is_ge) && is(high, Ordering::is_le)
}

/// Three-valued AND (`decisive` is false) or OR (true): one decisive part outweighs unknown ones.
#[inline]
fn short_circuit(parts: &[Condition], context: &EvalContext, decisive: bool) -> Option<bool> {
    let mut answer = Some(!decisive);
    for part in parts {
        match part.holds(context) {
            Some(holds) if holds == decisive => return Some(decisive),
            Some(_) => {}
            None => answer = None,
        }
    }
    answer
}
