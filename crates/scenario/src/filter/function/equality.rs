//! Static analysis for indexing filters: the equalities that they imply, and what they read.

use std::hash::{Hash, Hasher};

use petriwire_wire::{FieldId, Value};

use super::{Function, Query};
use crate::filter::operators::{bytes_of, integer_of};
use crate::filter::{Comparison, Condition, EvalContext, Expr};

/// A set with more values is too large to use as index keys.
const MAX_CONSTANTS: i128 = 256;

/// An equality that a condition implies. The first expression reads the frame, and no label or
/// signal.
#[derive(Clone, Debug)]
pub enum Equality {
    /// Some value of the expression equals one of these constants.
    Constants(Expr, Vec<Value<'static>>),
    /// Some value of the first equals a value of the second, which reads no field or signal.
    Label(Expr, Expr),
}

impl Condition {
    /// The operands of `&&`, flattened; just itself if it is no conjunction.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::All(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// An equality that holds whenever this does; `None` if there is no such simple one.
    pub fn equality(&self) -> Option<Equality> {
        match self {
            Self::FieldIn { field, ranges, .. } => {
                let sizes =
                    ranges.iter().map(|(low, high)| high.saturating_sub(*low).saturating_add(1));
                let values = ranges.iter().flat_map(|&(low, high)| low..=high).map(Value::Int);
                (sizes.fold(0, i128::saturating_add) <= MAX_CONSTANTS)
                    .then(|| Equality::Constants(Expr::Field(*field), values.collect()))
            }
            Self::Compare { left, comparison: Comparison::Equal, right, .. } => {
                equality(left, right).or_else(|| equality(right, left))
            }
            Self::In { left, is_negated: false, ranges, .. } if left.reads_only_frame() => {
                let single = |(low, high): &(Expr, Expr)| match low {
                    Expr::Constant(value) if low == high => Some(value.clone()),
                    _ => None,
                };
                Some(Equality::Constants(
                    left.clone(),
                    ranges.iter().map(single).collect::<Option<_>>()?,
                ))
            }
            _ => None,
        }
    }

    /// Whether `test` holds for any expression in it, at any depth.
    pub fn any_subexpr(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::FieldIn { field, .. } => test(&Expr::Field(*field)),
            Self::Present(left) | Self::NonZero(left) | Self::Matches { left, .. } => {
                left.any_subexpr(test)
            }
            Self::Compare { left, right, .. } => left.any_subexpr(test) || right.any_subexpr(test),
            Self::In { left, ranges, .. } => {
                left.any_subexpr(test)
                    || ranges
                        .iter()
                        .any(|(low, high)| low.any_subexpr(test) || high.any_subexpr(test))
            }
            Self::Not(inner) => inner.any_subexpr(test),
            Self::All(parts) | Self::Any(parts) | Self::Odd(parts) => {
                parts.iter().any(|part| part.any_subexpr(test))
            }
        }
    }

    /// Whether it tests the value of `field`, and not only its presence.
    pub fn reads_value_of(&self, field: FieldId) -> bool {
        match self {
            Self::Present(Expr::Field(_)) => false,
            Self::Not(inner) => inner.reads_value_of(field),
            Self::All(parts) | Self::Any(parts) | Self::Odd(parts) => {
                parts.iter().any(|part| part.reads_value_of(field))
            }
            _ => self.any_subexpr(&|expr| *expr == Expr::Field(field)),
        }
    }
}

fn equality(frame: &Expr, other: &Expr) -> Option<Equality> {
    // Anything but labels and the planned cables could change while an instance waits.
    let varies = |expr: &Expr| {
        matches!(expr, Expr::Field(_) | Expr::Signal(_))
            || expr
                .query()
                .is_some_and(|asked| !matches!(asked, Query::PlannedPort | Query::PlannedPeer))
    };
    match other {
        _ if !frame.reads_only_frame() => None,
        Expr::Constant(value) => Some(Equality::Constants(frame.clone(), vec![value.clone()])),
        _ if other.any_subexpr(&varies) => None,
        _ => Some(Equality::Label(frame.clone(), other.clone())),
    }
}

impl Expr {
    /// Whether `test` holds for it or for any part of it.
    pub fn any_subexpr(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Occurrence(of, _) | Self::Slice(of, _) => of.any_subexpr(test),
                Self::Arithmetic(left, _, right) => {
                    left.any_subexpr(test) || right.any_subexpr(test)
                }
                Self::Call(_, arguments) => {
                    arguments.iter().any(|argument| argument.any_subexpr(test))
                }
                _ => false,
            }
    }

    /// The query, if this expression itself is a call of one.
    pub fn query(&self) -> Option<Query> {
        match self {
            Self::Call(Function::Ask(query), _) => Some(*query),
            _ => None,
        }
    }

    fn reads_only_frame(&self) -> bool {
        self.any_subexpr(&|expr| matches!(expr, Self::Field(_)))
            && !self.any_subexpr(&|expr| matches!(expr, Self::Label(_) | Self::Signal(_)))
    }

    /// Visits its values. Returns false if there may be more, in bytes that the capture lacks.
    pub fn for_each(&self, context: &EvalContext, visit: impl FnMut(&Value)) -> bool {
        let values = self.values(context);
        values.list.iter().for_each(visit);
        !values.is_partial
    }
}

/// Hashes a value so that values which `==` finds equal get the same hash.
pub fn hash_value(value: &Value, state: &mut impl Hasher) {
    match (value, bytes_of(value)) {
        (_, Some(bytes)) => bytes.hash(state),
        (&Value::Float(number), _) => (number as i128).hash(state),
        _ => integer_of(value).unwrap_or_default().hash(state),
    }
}
