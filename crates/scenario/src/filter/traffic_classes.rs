//! Static analysis of the frames that a condition can match.

use petriwire_wire::{FieldTable, TrafficClasses};

use super::{Condition, Expr};

impl Condition {
    /// The frames for which it can hold. The set may be too large, but is never too small.
    pub fn traffic_classes(&self, table: &FieldTable) -> TrafficClasses {
        match self {
            Self::Constant(false) => TrafficClasses::none(),
            Self::Constant(true) | Self::Not(_) => TrafficClasses::any(),
            Self::FieldIn { field, ranges, .. } => union(
                ranges.iter().map(|&(low, high)| table.traffic_classes_where(*field, low..=high)),
            ),
            Self::Present(left)
            | Self::NonZero(left)
            | Self::In { left, .. }
            | Self::Matches { left, .. } => left.traffic_classes(table),
            Self::Compare { left, right, .. } => {
                left.traffic_classes(table).intersection(&right.traffic_classes(table))
            }
            Self::All(parts) => intersection(parts.iter().map(|part| part.traffic_classes(table))),
            Self::Any(parts) | Self::Odd(parts) => {
                union(parts.iter().map(|part| part.traffic_classes(table)))
            }
        }
    }
}

/// The frames that are in all of the sets.
pub(crate) fn intersection(sets: impl Iterator<Item = TrafficClasses>) -> TrafficClasses {
    sets.fold(TrafficClasses::any(), |all, one| all.intersection(&one))
}

/// The frames that are in any of the sets.
pub(crate) fn union(sets: impl Iterator<Item = TrafficClasses>) -> TrafficClasses {
    sets.fold(TrafficClasses::none(), |all, one| all.union(&one))
}

impl Expr {
    /// The frames for which it has a value.
    fn traffic_classes(&self, table: &FieldTable) -> TrafficClasses {
        match self {
            Self::Field(field) => table.traffic_classes(*field),
            Self::Occurrence(of, _) | Self::Slice(of, _) => of.traffic_classes(table),
            Self::Arithmetic(left, _, right) => {
                left.traffic_classes(table).intersection(&right.traffic_classes(table))
            }
            _ => TrafficClasses::any(),
        }
    }
}
