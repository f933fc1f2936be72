//! Shows the net an instant without a frame, at which a `when`, a `force` or a `release` can fire.

use petriwire_petri::{Event, Match, StepId, Time};
use petriwire_scenario::{EvalContext, Scenario, StepKind};

use super::memory::RunMemory;
use super::step_matcher::first_false;
use crate::signals::SignalValues;

pub(crate) struct SignalEvent<'a> {
    pub scenario: &'a Scenario,
    /// `None` if the scenario follows no signals.
    pub values: Option<&'a SignalValues>,
    /// The latest frame.
    pub frame: u64,
    pub time: Time,
    /// Else it is for `when`. One event for both would make them rivals.
    pub is_for_forces: bool,
}

impl Event<RunMemory> for SignalEvent<'_> {
    fn number(&self) -> u64 {
        self.frame
    }

    fn time(&self) -> Time {
        self.time
    }

    fn test(&mut self, id: StepId, memory: &RunMemory) -> Match<RunMemory> {
        let step = self.scenario.step(id);
        let fires = match step.kind {
            StepKind::Message => false,
            StepKind::Force { .. } | StepKind::Release { .. } => self.is_for_forces,
            StepKind::When(_) if self.is_for_forces => false,
            StepKind::When(_) => {
                let signals = self.values.map_or(&[][..], |values| &values.current);
                let scope =
                    EvalContext::default().with_labels(&memory.labels).with_signals(signals);
                match first_false(&step.terms, &scope) {
                    Ok(true) if !self.values.is_some_and(|values| values.is_any_missing(step)) => {
                        return Match::Unknown;
                    }
                    result => result == Ok(false),
                }
            }
        };
        if !fires {
            return Match::No;
        }
        if let Some(values) = self.values {
            values.has_matched.set(true);
        }
        Match::Yes { as_expected: true, memory: None }
    }

    fn is_named_by(&mut self, _: StepId, _: &RunMemory) -> Option<bool> {
        Some(false)
    }
}
