//! What a game reports: its result, the cause of a failure, and its current state.

use crate::{Firing, History, Marking, Net, QuantityId, StepId, Time, WatchId};

/// How a game ended.
#[derive(Clone, Debug)]
pub enum GameResult {
    /// A candidate reached the end place.
    Passed,
    /// The last candidate was dropped.
    Failed(Failure),
    /// The game could not decide.
    Halted(HaltReason),
    /// The input ended before the precondition was met.
    AwaitsPrecondition,
    /// The input ended while deadlines or periods were still running.
    HadTimeLeft,
    /// The input ended before a step that has no time limit.
    NeverCame,
}

/// Why and when the last candidate was dropped.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The cause in the candidate that explains the failure best; see [`Game`](crate::Game).
    pub cause: FailureCause,
    /// Whether the step or watch at fault is part of a `given`.
    pub in_precondition: bool,
    /// The number of the event that caused it; `None` if the passing of time did.
    pub event: Option<u64>,
    /// The time of that event, or the limit that passed.
    pub time: Time,
}

/// Why a candidate was dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FailureCause {
    /// A deadline passed without a matching event.
    Missed {
        /// The step whose deadline passed last.
        step: StepId,
        /// When its clock started.
        since: Time,
        /// The last instant that was in time.
        deadline: Time,
    },
    /// A loop's period ended before its `min` was met.
    PeriodEnded {
        /// The step that would have started the next iteration.
        step: StepId,
        /// The end of the period.
        at: Time,
    },
    /// A matching event came after the deadline.
    TooLate {
        /// The step that it matched.
        step: StepId,
        /// When the step's clock started.
        since: Time,
        /// The last instant that was in time.
        deadline: Time,
    },
    /// A matching event came before the step's `after` had elapsed.
    TooSoon {
        /// The step that it matched.
        step: StepId,
        /// When the step's clock started.
        since: Time,
        /// The first instant that was allowed.
        earliest: Time,
    },
    /// An event met a step's filter but not its `expect`.
    NotAsExpected {
        /// The step that it matched.
        step: StepId,
    },
    /// The body of a `neg` happened.
    Forbidden {
        /// The watch of that `neg`.
        watch: WatchId,
        /// The firings inside the body; none if the body may be empty.
        firings: Vec<Firing>,
    },
    /// An event that a step inside a `strict` names came while no step there expected it.
    OutOfTurn {
        /// The watch of that `strict`.
        watch: WatchId,
        /// The first step that names the event.
        step: StepId,
    },
}

impl FailureCause {
    pub(super) fn is_in_precondition(&self, net: &Net) -> bool {
        match *self {
            Self::Missed { step, .. }
            | Self::PeriodEnded { step, .. }
            | Self::TooLate { step, .. }
            | Self::TooSoon { step, .. }
            | Self::NotAsExpected { step } => net.step_transition(step).given,
            Self::Forbidden { watch, .. } | Self::OutOfTurn { watch, .. } => net.watch(watch).given,
        }
    }
}

/// Why a game or a search stopped without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HaltReason {
    /// An event could not tell whether it matches this step.
    Undecided(StepId),
    /// The evaluator has no value for this count or duration.
    NoValue(QuantityId),
    /// There are more than [`MAX_CANDIDATES`](crate::MAX_CANDIDATES) candidates.
    TooManyReadings,
    /// This `neg` has more than [`MAX_ATTEMPTS`](crate::MAX_ATTEMPTS) partial matches.
    TooManyAttempts(WatchId),
    /// The search through silent transitions reached its limit.
    TooManyMoves,
}

/// The state of one candidate; see [`Game::snapshot`](crate::Game::snapshot).
pub struct GameSnapshot<'a, M> {
    /// Silent transitions fire only with the step that needs them, so tokens may lie before some.
    pub marking: &'a Marking,
    /// What its firings have stored.
    pub memory: &'a M,
    /// The steps that it has fired.
    pub history: &'a History,
    /// The steps that could fire next, each once, in the order of their ids.
    pub awaited: Vec<AwaitedStep>,
}

/// A step that a candidate could fire next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AwaitedStep {
    /// It may be enabled only later; see `opens`.
    pub step: StepId,
    /// Whether every path to the end goes through it, loop bounds aside.
    pub is_needed: bool,
    /// When it becomes enabled; `Time::MIN` if no timer comes before it.
    pub opens: Time,
    /// The last instant that is in time; `None` without a `within`.
    pub deadline: Option<Time>,
}
