//! The interface through which the game tests an event against a step.

use crate::{StepId, Time};

/// Something that can fire a step, such as a frame. `M` is the [`Evaluator::Memory`].
///
/// [`Evaluator::Memory`]: crate::Evaluator::Memory
pub trait Event<M> {
    /// Identifies the event in a [`History`](crate::History), for example by its frame number.
    fn number(&self) -> u64;
    /// When the event happened. It must not be earlier than the event before it.
    fn time(&self) -> Time;
    /// Tests the event against the step's filters. The game may ask the same question twice.
    fn test(&mut self, step: StepId, memory: &M) -> Match<M>;
    /// Whether the event is of the kind that the step names, whatever its details; `None` if that
    /// is unknown. Only `strict` asks this.
    fn is_named_by(&mut self, step: StepId, memory: &M) -> Option<bool>;
}

/// The result of [`Event::test`].
pub enum Match<M> {
    /// The step ignores the event.
    No,
    /// Too little of the event is known. The game halts with `HaltReason::Undecided`.
    Unknown,
    /// The step's filter selects the event.
    Yes {
        /// False if the event violates the step's `expect`, which is a failure.
        as_expected: bool,
        /// The memory after the firing; `None` if it stays the same.
        memory: Option<M>,
    },
}
