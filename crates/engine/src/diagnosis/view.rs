//! A read-only view of everything that a diagnosis knows apart from its rule instances.

use petriwire_petri::Time;

use super::inventory::Inventory;
use super::signal_sets::SignalSet;
use crate::intake::Traffic;

#[derive(Clone, Copy)]
pub(super) struct PlantView<'a> {
    pub traffic: &'a Traffic,
    pub inventory: &'a Inventory,
    pub signals: &'a [SignalSet],
}

impl PlantView<'_> {
    pub fn now(&self) -> Time {
        self.traffic.clock.now()
    }

    /// The time of the first frame.
    pub fn start(&self) -> Time {
        self.traffic.start.unwrap_or(self.now())
    }
}
