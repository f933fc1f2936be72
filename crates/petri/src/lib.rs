//! Petri nets, their token game and their analysis.
//!
//! This crate knows no protocol and no scenario: it sees numbered steps, events and time. A
//! [`NetBuilder`] makes a [`Net`], a [`Game`] runs it on events, and [`analysis`] explores its
//! states. A *step* is a transition that an event fires; all other transitions are *silent*.

pub mod analysis;
mod builder;
mod deprecated;
mod game;
mod marking;
mod net;
mod net_graph;
mod sequences;
#[cfg(test)]
mod tests;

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
pub use sequences::{FiringSequence, Goal};

/// Nanoseconds since the Unix epoch.
pub type Time = i64;

type Result<T, E = HaltReason> = std::result::Result<T, E>;
