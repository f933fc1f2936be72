//! Step matching, which tests and rules share: decides which steps a message or a signal can fire.

mod incoming;
mod memory;
mod near_matches;
mod signal_event;
mod step_matcher;

pub(crate) use incoming::IncomingMessage;
pub(crate) use memory::{QuantityEvaluator, RunMemory};
pub(crate) use near_matches::{Mismatch, NearMatch, NearMatches, describe_field};
pub(crate) use signal_event::SignalEvent;
pub(crate) use step_matcher::{StepMatcher, first_false};
