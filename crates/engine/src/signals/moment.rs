//! Shows the net an instant without a frame, at which a `when`, a `force` or a `release` can fire.

use petriwire_petri::{Event, Match, StepId, Time};
use petriwire_scenario::{EvalContext, Scenario, StepKind};

use super::Values;
use crate::judge::{Memory, first_false};

pub(crate) struct Moment<'a> {
    pub scenario: &'a Scenario,
    pub values: &'a Values,
    /// The latest frame.
    pub frame: u64,
    pub time: Time,
    /// Else it is for `when`. One event for both would make them rivals.
    pub is_for_forces: bool,
}

impl Event<Memory> for Moment<'_> {
    fn number(&self) -> u64 {
        self.frame
    }

    fn time(&self) -> Time {
        self.time
    }

    fn test(&mut self, id: StepId, memory: &Memory) -> Match<Memory> {
        let step = self.scenario.step(id);
        let fires = match step.kind {
            StepKind::Message => false,
            StepKind::Force { .. } | StepKind::Release { .. } => self.is_for_forces,
            StepKind::When(_) if self.is_for_forces => false,
            StepKind::When(_) => {
                let scope = EvalContext::default()
                    .with_labels(&memory.labels)
                    .with_signals(&self.values.current);
                match first_false(&step.terms, &scope) {
                    Ok(true) if !self.values.lacks_any(step) => return Match::Unknown,
                    result => result == Ok(false),
                }
            }
        };
        if !fires {
            return Match::No;
        }
        self.values.has_matched.set(true);
        Match::Yes { as_expected: true, memory: None }
    }

    fn is_named_by(&mut self, _: StepId, _: &Memory) -> Option<bool> {
        Some(false)
    }
}
