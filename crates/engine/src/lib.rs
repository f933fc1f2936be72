//! Judges frames against scenarios and rules, and says what to do with each frame.
//!
//! An [`Engine`] runs tests, and a [`diagnosis::Diagnosis`] runs rules. Both get their frames
//! through an [`Intake`]. None has a socket or a clock: the caller gives frames and time. So a
//! recording of a live run replays to the same verdict.
//!
//! Each module imports only those before it in this list: `intake`, `participants`, `signals`,
//! `matching`, and then `run` and `engine` for tests, or `diagnosis` for rules.

mod deprecated;
pub mod diagnosis;
mod engine;
mod intake;
mod matching;
mod participants;
mod run;
mod signals;
#[cfg(test)]
mod tests;

#[allow(deprecated)]
pub use deprecated::root::*;
pub use engine::{DeferredOutcome, Engine, StopReason};
pub use intake::{Intake, Mac, Observation, Stations, format_mac};
pub use run::{
    BridgeCounters, Decision, FieldChange, FiredStep, NearMiss, NeededInput, Outcome,
    ResolvedActions, StepNote, Trace, TracedFrame, Transmit, Verdict,
};
pub use signals::{
    LineLevel, SignalChange, SignalListing, SignalLocation, SignalSample, SignalTrack,
    SignalTracker,
};
