//! Petri nets, their token game and their analysis.
//!
//! This crate knows no protocol and no scenario: it sees numbered steps, events and time.

pub mod analysis;
mod builder;
mod deprecated;
mod game;
mod marking;
mod net;
mod ways;

pub use builder::NetBuilder;
#[allow(deprecated)]
pub use deprecated::*;
pub use game::{
    AwaitedStep, Evaluator, Event, Failure, FailureCause, Firing, Game, GameContext, GameResult,
    GameSnapshot, HaltReason, History, MAX_ATTEMPTS, MAX_CANDIDATES, Match,
};
pub use marking::{Marking, Token};
pub use net::{
    Branch, BranchId, Net, NetStep, Place, PlaceId, PlaceKind, QuantityId, StepId, Transition,
    TransitionId, TransitionRole, TransitionTiming, Watch, WatchId, WatchKind, Weight,
};
pub use ways::{FiringSequence, Goal};

/// Nanoseconds since the Unix epoch.
pub type Time = i64;
