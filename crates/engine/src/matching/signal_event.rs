//! A net event without a frame, at which a `when`, a `force` or a `release` can fire.

use petriwire_petri::{Event, Match, StepId, Time};
use petriwire_scenario::{Scenario, StepKind};

use super::memory::Memory;
use super::step_matcher::first_false;
use crate::signals::{SignalValues, signal_scope};

pub(crate) struct SignalEvent<'a> {
    pub scenario: &'a Scenario,
    /// `None` if the scenario follows no signals.
    pub values: Option<&'a SignalValues>,
    /// The latest frame.
    pub frame: u64,
    pub time: Time,
    /// Selects `force` and `release` steps instead of `when` steps. One event fires only one step,
    /// so the two kinds need separate events.
    pub is_for_forces: bool,
}

impl Event<Memory> for SignalEvent<'_> {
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
                let scope = signal_scope(self.values).with_labels(&memory.labels);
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

    fn is_named_by(&mut self, _: StepId, _: &Memory) -> Option<bool> {
        Some(false)
    }
}
