//! Judges frames against scenarios and says what to do with each.
//!
//! The [`Engine`] has no socket and no clock. Replay, bridge and demo are thin drivers of it, so a
//! recording of a live run replays to the same verdict.

mod cast;
mod clock;
mod deprecated;
pub mod diagnosis;
mod engine;
mod explain;
mod fragments;
mod judge;
mod miss;
mod outbox;
mod outcome;
mod signals;
mod stations;
mod streams;
mod test;
#[cfg(test)]
mod tests;
mod trace;
mod treatment;

#[allow(deprecated)]
pub use deprecated::root::*;
pub use engine::{Decision, DeferredOutcome, Engine, StepNote, StopReason};
pub use outbox::Transmit;
pub use outcome::*;
pub use signals::{
    LineLevel, NeededInput, SignalListing, SignalLocation, SignalReader, SignalSample, SignalTrack,
};
pub use stations::{Mac, format_mac};
pub use trace::{Trace, TracedFrame};
pub use treatment::{FieldChange, ResolvedActions};
