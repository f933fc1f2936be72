//! Petri nets, their token game and their analysis.
//!
//! This crate knows no protocol and no scenario: it sees numbered steps, events and time.

pub mod analysis;
mod builder;
mod game;
mod marking;
mod net;
mod ways;

pub use builder::Builder;
pub use game::{
    Awaited, Board, Cause, Ending, Event, Failure, Firing, Game, Halt, History, Host, MAX_ATTEMPTS,
    MAX_READINGS, Match, Standing,
};
pub use marking::{Marking, Token};
pub use net::{
    Holds, Lane, LaneId, Net, Place, PlaceId, QuantityId, Role, Step, StepId, Timing, Transition,
    TransitionId, Watch, WatchId, WatchKind, Weight,
};
pub use ways::{Goal, Way};

/// Nanoseconds since the Unix epoch.
pub type Time = i64;
