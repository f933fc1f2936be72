//! Which frames a condition can hold for. The answer may be too wide, but never too narrow.

use petriwire_wire::{Carriers, FieldTable};

use super::{Condition, Expr};

impl Condition {
    pub fn carriers(&self, table: &FieldTable) -> Carriers {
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
            | Self::Matches { left, .. } => left.carriers(table),
            Self::Compare { left, right, .. } => {
                left.carriers(table).intersection(&right.carriers(table))
            }
            Self::All(parts) => Self::carriers_of_all(parts, table),
            Self::Any(parts) | Self::Odd(parts) => {
                union(&mut parts.iter().map(|part| part.carriers(table)))
            }
        }
    }

    pub(crate) fn carriers_of_all<'a>(
        parts: impl IntoIterator<Item = &'a Self>,
        table: &FieldTable,
    ) -> Carriers {
        parts.into_iter().fold(Carriers::any(), |all, part| all.intersection(&part.carriers(table)))
    }
}

impl Expr {
    /// The frames for which it has a value.
    fn carriers(&self, table: &FieldTable) -> Carriers {
        match self {
            Self::Field(field) => table.carriers(*field),
            Self::Occurrence(of, _) | Self::Slice(of, _) => of.carriers(table),
            Self::Arithmetic(left, _, right) => {
                left.carriers(table).intersection(&right.carriers(table))
            }
            _ => Carriers::any(),
        }
    }
}
