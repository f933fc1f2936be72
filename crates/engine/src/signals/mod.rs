//! Signals: their values, the layouts that place them, and the locks on them.

mod layouts;
mod listing;
mod locks;
mod moment;
mod reader;
mod values;

use petriwire_scenario::{Signal, SignalSource};

pub(crate) use layouts::{IPV4, Surveys};
pub use listing::{SignalListing, SignalLocation, SignalSample, SignalTrack};
pub(crate) use locks::Locks;
pub(crate) use moment::Moment;
pub use reader::SignalReader;
pub(crate) use values::{Owners, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NeededInput {
    Frames,
    /// It awaits a digital line, but frames matter too.
    LinesAndFrames,
    /// No frame would make a difference.
    Lines,
}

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
