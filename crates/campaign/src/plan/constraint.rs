//! A step's constraint on one signal, and boundary values that satisfy or violate it.

use petriwire_scenario::{Comparison, Condition, Expr, Signal, number_of};
use petriwire_signals::{DataType, RawValue};
use petriwire_wire::Value;

#[derive(Clone, Debug)]
pub(super) struct SignalConstraint {
    /// An index into `Scenario::signals`.
    pub signal: usize,
    /// The source text of the constraint.
    pub text: String,
    /// Values in the scenario's notation, each as near to the boundary as possible. `None` if no
    /// value near the boundary has this effect.
    pub satisfying: Option<String>,
    pub violating: Option<String>,
    /// Only one value satisfies the constraint.
    pub is_exact: bool,
}

impl SignalConstraint {
    /// `conditions` must compare only this signal with constants.
    pub fn new(index: usize, signal: &Signal, text: String, conditions: &[&Condition]) -> Self {
        let mut limits = Vec::new();
        for condition in conditions {
            visit_operands(condition, &mut |expr| limits.extend(constant(expr)));
        }
        if limits.is_empty() || signal.data_type == DataType::Bool {
            limits = vec![0.0];
        }
        let candidates = limits.into_iter().flat_map(|limit| values_near(signal, limit));
        let (satisfying, violating): (Vec<_>, Vec<_>) = candidates.partition(|value| {
            let number = number_of(value).unwrap_or(f64::NAN);
            conditions.iter().all(|condition| holds(condition, number))
        });
        let first = |values: Vec<Value>| values.first().map(|value| signal.format(value));
        let (satisfying, violating) = (first(satisfying), first(violating));
        let is_exact = signal.data_type == DataType::Bool
            || matches!(conditions, [Condition::Compare { comparison: Comparison::Equal, .. }]);
        Self { signal: index, text, satisfying, violating, is_exact }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        (self.signal, &self.satisfying, &self.violating)
            == (other.signal, &other.satisfying, &other.violating)
    }
}

/// The value of the signal that is nearest to `limit`, then the next higher and lower raw values.
pub(super) fn values_near(signal: &Signal, limit: f64) -> Vec<Value<'static>> {
    let on_wire = (limit - signal.offset) / signal.scale;
    let raws = [0, 1, -1].into_iter().filter_map(|delta: i8| match signal.data_type.range() {
        Some(range) => Some((on_wire.round() as i128).saturating_add(delta.into()))
            .filter(|raw| range.contains(raw))
            .map(RawValue::Int),
        // A float has no fixed resolution, so the step is 1 %.
        None => {
            Some(RawValue::Float(on_wire + f64::from(delta) * (on_wire.abs() / 100.0).max(0.01)))
        }
    });
    raws.map(|raw| signal.value_of(raw)).collect()
}

/// The one signal that a condition compares with constants, if it does nothing else.
pub(super) fn only_signal(condition: &Condition) -> Option<usize> {
    let (mut signals, mut is_simple) = (Vec::new(), true);
    let is_known = visit_operands(condition, &mut |expr| match expr {
        Expr::Signal(index) => signals.push(*index),
        other => is_simple &= constant(other).is_some(),
    });
    signals.dedup();
    Some(*signals.first()?).filter(|_| is_known && is_simple && signals.len() == 1)
}

/// Visits each operand. Returns `false` for a kind of condition that [`holds`] cannot evaluate.
fn visit_operands(condition: &Condition, visit: &mut dyn FnMut(&Expr)) -> bool {
    match condition {
        Condition::NonZero(expr) => visit(expr),
        Condition::Compare { comparison: Comparison::Contains, .. } => return false,
        Condition::Compare { left, right, .. } => [left, right].into_iter().for_each(visit),
        Condition::In { left, ranges, .. } => {
            visit(left);
            ranges.iter().flat_map(|(low, high)| [low, high]).for_each(visit);
        }
        Condition::Not(inner) => return visit_operands(inner, visit),
        Condition::All(parts) | Condition::Any(parts) => {
            return parts.iter().all(|part| visit_operands(part, visit));
        }
        _ => return false,
    }
    true
}

fn constant(expr: &Expr) -> Option<f64> {
    if let Expr::Constant(value) = expr { number_of(value) } else { None }
}

/// Compares two numbers, ignoring the rounding error of a scale factor.
pub(super) fn compare_approx(left: f64, right: f64) -> std::cmp::Ordering {
    let is_equal = (left - right).abs() <= right.abs() * 1e-12;
    if is_equal { std::cmp::Ordering::Equal } else { left.total_cmp(&right) }
}

fn holds(condition: &Condition, signal: f64) -> bool {
    let value = |expr| constant(expr).unwrap_or(signal);
    let compare = |left, right| compare_approx(value(left), value(right));
    match condition {
        Condition::NonZero(expr) => value(expr) != 0.0,
        Condition::Compare { left, comparison, right, .. } => match comparison {
            Comparison::Equal => compare(left, right).is_eq(),
            Comparison::Less => compare(left, right).is_lt(),
            Comparison::LessOrEqual => compare(left, right).is_le(),
            Comparison::Greater => compare(left, right).is_gt(),
            Comparison::GreaterOrEqual => compare(left, right).is_ge(),
            _ => compare(left, right).is_ne(),
        },
        Condition::In { left, is_negated, ranges, .. } => {
            let is_in = |low, high| compare(left, low).is_ge() && compare(left, high).is_le();
            ranges.iter().any(|(low, high)| is_in(low, high)) != *is_negated
        }
        Condition::Not(inner) => !holds(inner, signal),
        Condition::All(parts) => parts.iter().all(|part| holds(part, signal)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, signal)),
        _ => false,
    }
}
