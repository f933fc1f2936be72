//! Judges frames against scenarios and says what to do with each.
//!
//! The [`Engine`] has no socket and no clock. Replay, bridge and demo are thin drivers of it, so a
//! recording of a live run replays to the same verdict.

mod cast;
mod clock;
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
mod trace;
mod treatment;

pub use engine::{Decision, Engine, LaterOutcome, Note, Stop};
pub use outbox::Transmit;
pub use outcome::*;
pub use signals::{Level, Listing, Needs, Reading, SignalReader, Spot, Track};
pub use stations::{Mac, format_mac};
pub use trace::{Trace, TracedFrame};
pub use treatment::{Change, Treatment};
