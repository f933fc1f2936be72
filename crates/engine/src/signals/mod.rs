//! The current values of signals, read from cyclic data and from digital lines.

mod listing;
mod tracker;
mod values;

use petriwire_scenario::{Signal, SignalSource};

pub use listing::{SignalListing, SignalLocation, SignalSample, SignalTrack};
pub use tracker::{SignalChange, SignalTracker};
pub(crate) use values::{ParticipantLookup, SignalValues, signal_scope};

/// The level of a digital line from now on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineLevel<'a> {
    /// The signal's name.
    pub name: &'a str,
    /// The value of the signal's `line` option.
    pub line: &'a str,
    /// `None` while the level is unknown.
    pub value: Option<f64>,
}

impl LineLevel<'_> {
    fn is_of(&self, signal: &Signal) -> bool {
        signal.name == self.name
            && matches!(&signal.source, SignalSource::Line(line) if line == self.line)
    }
}
