//! Signals: their values, the layouts that place them, and the locks on them.

mod listing;
mod tracker;
mod values;

use petriwire_scenario::{Signal, SignalSource};

pub use listing::{SignalListing, SignalLocation, SignalSample, SignalTrack};
pub use tracker::{SignalChange, SignalTracker};
pub(crate) use values::{ParticipantLookup, SignalValues};

/// The level of a digital line from now on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineLevel<'a> {
    /// The signal's name, and what its `line` option says.
    pub name: &'a str,
    pub line: &'a str,
    /// `None` while it is unknown.
    pub value: Option<f64>,
}

impl LineLevel<'_> {
    fn is_of(&self, signal: &Signal) -> bool {
        signal.name == self.name
            && matches!(&signal.source, SignalSource::Line(line) if line == self.line)
    }
}
