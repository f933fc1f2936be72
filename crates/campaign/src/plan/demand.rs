//! What a step demands of one signal, and values that meet or break that demand.

use petriwire_scenario::{Comparison, Condition, Expr, Signal, number_of};
use petriwire_signals::{DataType, Raw};
use petriwire_wire::Value;

#[derive(Clone, Debug)]
pub(super) struct Demand {
    /// A position in `Scenario::signals`.
    pub signal: usize,
    /// As written.
    pub text: String,
    /// Values as a scenario would have them, each as near to the limit as can be.
    pub meeting: Option<String>,
    pub breaking: Option<String>,
    /// Only one value meets it.
    pub is_exact: bool,
}

impl Demand {
    /// From conditions that compare nothing but this signal with constants.
    pub fn new(index: usize, signal: &Signal, text: String, conditions: &[&Condition]) -> Self {
        let mut limits = Vec::new();
        for condition in conditions {
            operands(condition, &mut |expr| limits.extend(constant(expr)));
        }
        if limits.is_empty() || signal.data_type == DataType::Bool {
            limits = vec![0.0];
        }
        let candidates = limits.into_iter().flat_map(|limit| around(signal, limit));
        let (meeting, breaking): (Vec<_>, Vec<_>) = candidates.partition(|value| {
            let number = number_of(value).unwrap_or(f64::NAN);
            conditions.iter().all(|condition| holds(condition, number))
        });
        let first = |values: &[Value]| values.first().map(|value| signal.format(value));
        let is_exact = signal.data_type == DataType::Bool
            || matches!(conditions, [Condition::Compare { comparison: Comparison::Equal, .. }]);
        Self { signal: index, text, meeting: first(&meeting), breaking: first(&breaking), is_exact }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        (self.signal, &self.meeting, &self.breaking)
            == (other.signal, &other.meeting, &other.breaking)
    }
}

/// The value of the signal that is nearest to `limit`, and its two neighbours.
pub(super) fn around(signal: &Signal, limit: f64) -> Vec<Value<'static>> {
    let on_wire = (limit - signal.offset) / signal.scale;
    let raws = [0, 1, -1].into_iter().filter_map(|away: i8| match signal.data_type.range() {
        Some(range) => Some((on_wire.round() as i128).saturating_add(away.into()))
            .filter(|raw| range.contains(raw))
            .map(Raw::Int),
        // A float has no step of its own.
        None => Some(Raw::Float(on_wire + f64::from(away) * (on_wire.abs() / 100.0).max(0.01))),
    });
    raws.map(|raw| signal.value_of(raw)).collect()
}

/// The one signal that a condition compares with constants, if it does nothing else.
pub(super) fn only_signal(condition: &Condition) -> Option<usize> {
    let (mut signals, mut is_plain) = (Vec::new(), true);
    let is_known = operands(condition, &mut |expr| match expr {
        Expr::Signal(index) => signals.push(*index),
        other => is_plain &= constant(other).is_some(),
    });
    signals.dedup();
    Some(*signals.first()?).filter(|_| is_known && is_plain && signals.len() == 1)
}

/// Visits them all, and says whether [`holds`] knows this kind of condition.
fn operands(condition: &Condition, visit: &mut dyn FnMut(&Expr)) -> bool {
    match condition {
        Condition::NonZero(expr) => visit(expr),
        Condition::Compare { comparison: Comparison::Contains, .. } => return false,
        Condition::Compare { left, right, .. } => [left, right].into_iter().for_each(visit),
        Condition::In { left, ranges, .. } => {
            visit(left);
            ranges.iter().flat_map(|(low, high)| [low, high]).for_each(visit);
        }
        Condition::Not(inner) => return operands(inner, visit),
        Condition::All(parts) | Condition::Any(parts) => {
            return parts.iter().all(|part| operands(part, visit));
        }
        _ => return false,
    }
    true
}

fn constant(expr: &Expr) -> Option<f64> {
    if let Expr::Constant(value) = expr { number_of(value) } else { None }
}

/// Numbers that differ only by the rounding of a scale are equal.
pub(super) fn order(left: f64, right: f64) -> std::cmp::Ordering {
    let is_equal = (left - right).abs() <= right.abs() * 1e-12;
    if is_equal { std::cmp::Ordering::Equal } else { left.total_cmp(&right) }
}

fn holds(condition: &Condition, signal: f64) -> bool {
    let value = |expr| constant(expr).unwrap_or(signal);
    let compare = |left, right| order(value(left), value(right));
    match condition {
        Condition::NonZero(expr) => value(expr) != 0.0,
        Condition::Compare { left, comparison, right, .. } => {
            let order = compare(left, right);
            match comparison {
                Comparison::Equal => order.is_eq(),
                Comparison::Less => order.is_lt(),
                Comparison::LessOrEqual => order.is_le(),
                Comparison::Greater => order.is_gt(),
                Comparison::GreaterOrEqual => order.is_ge(),
                _ => order.is_ne(),
            }
        }
        Condition::In { left, is_negated, ranges, .. } => {
            let mut ranges = ranges.iter();
            ranges.any(|(low, high)| compare(left, low).is_ge() && compare(left, high).is_le())
                != *is_negated
        }
        Condition::Not(inner) => !holds(inner, signal),
        Condition::All(parts) => parts.iter().all(|part| holds(part, signal)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, signal)),
        _ => false,
    }
}
