//! Which frames a condition can hold for. The answer may be too wide, but never too narrow.

use petriwire_wire::{Carriers, FieldTable};

use super::{Condition, Expr};

impl Condition {
    pub fn traffic_classes(&self, table: &FieldTable) -> Carriers {
        let union = |sets: &mut dyn Iterator<Item = Carriers>| {
            sets.fold(Carriers::none(), |all, one| all.union(&one))
        };
        match self {
            Self::Constant(false) => Carriers::none(),
            Self::Constant(true) | Self::Not(_) => Carriers::any(),
            Self::FieldIn { field, ranges, .. } => union(
                &mut ranges.iter().map(|&(low, high)| table.carriers_where(*field, low..=high)),
            ),
            Self::Present(left)
            | Self::NonZero(left)
            | Self::In { left, .. }
            | Self::Matches { left, .. } => left.traffic_classes(table),
            Self::Compare { left, right, .. } => {
                left.traffic_classes(table).intersection(&right.traffic_classes(table))
            }
            Self::All(parts) => Self::carriers_of_all(parts, table),
            Self::Any(parts) | Self::Odd(parts) => {
                union(&mut parts.iter().map(|part| part.traffic_classes(table)))
            }
        }
    }

    pub(crate) fn carriers_of_all<'a>(
        parts: impl IntoIterator<Item = &'a Self>,
        table: &FieldTable,
    ) -> Carriers {
        parts
            .into_iter()
            .fold(Carriers::any(), |all, part| all.intersection(&part.traffic_classes(table)))
    }
}

impl Expr {
    /// The frames for which it has a value.
    fn traffic_classes(&self, table: &FieldTable) -> Carriers {
        match self {
            Self::Field(field) => table.carriers(*field),
            Self::Occurrence(of, _) | Self::Slice(of, _) => of.traffic_classes(table),
            Self::Arithmetic(left, _, right) => {
                left.traffic_classes(table).intersection(&right.traffic_classes(table))
            }
            _ => Carriers::any(),
        }
    }
}
