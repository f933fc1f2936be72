//! Step matching, which tests and rules share: decides which steps a message or a signal can fire.

mod incoming;
mod memory;
mod near_matches;
mod signal_event;
mod step_matcher;

use petriwire_petri::{FailureCause, StepId};

pub(crate) use incoming::Incoming;
pub(crate) use memory::{Memory, QuantityEvaluator};
pub(crate) use near_matches::{Mismatch, NearMatch, NearMatches, describe_field, shortened};
pub(crate) use signal_event::SignalEvent;
pub(crate) use step_matcher::{StepMatcher, first_false};

/// The step at which a game failed. `None` for a `neg` that needs no message.
pub(crate) fn failed_step(cause: &FailureCause) -> Option<StepId> {
    match *cause {
        FailureCause::Missed { step, .. }
        | FailureCause::PeriodEnded { step, .. }
        | FailureCause::TooLate { step, .. }
        | FailureCause::TooSoon { step, .. }
        | FailureCause::NotAsExpected { step }
        | FailureCause::OutOfTurn { step, .. } => Some(step),
        FailureCause::Forbidden { ref firings, .. } => firings.last().map(|firing| firing.step),
    }
}
