//! A message as a net event: tests it against steps, and computes the memory after a firing.

use petriwire_petri::{Event, Match, StepId, Time};
use petriwire_scenario::{CapturedValues, EvalContext, Scenario, Step, Term};

use super::incoming::Incoming;
use super::memory::Memory;
use super::near_matches::{Mismatch, NearMatches};
use crate::participants::{NewBindings, ParticipantMap};

pub(crate) struct StepMatcher<'a> {
    pub incoming: &'a Incoming<'a>,
    pub scenario: &'a Scenario,
    pub participants: &'a ParticipantMap,
    /// Where to record near matches.
    pub near_matches: Option<&'a mut NearMatches>,
}

/// `Err` with the position of the first false term. If none is false, whether any is unknown.
#[inline(always)]
pub(crate) fn first_false(terms: &[Term], scope: &EvalContext) -> Result<bool, usize> {
    let mut is_unknown = false;
    for (position, term) in terms.iter().enumerate() {
        match term.condition.holds(scope) {
            Some(false) => return Err(position),
            holds => is_unknown |= holds.is_none(),
        }
    }
    Ok(is_unknown)
}

impl<'a> StepMatcher<'a> {
    /// A matcher that records no near matches.
    #[inline]
    pub fn new(
        incoming: &'a Incoming<'a>,
        scenario: &'a Scenario,
        participants: &'a ParticipantMap,
    ) -> Self {
        Self { incoming, scenario, participants, near_matches: None }
    }

    #[inline]
    fn match_endpoints(&self, step: &Step, memory: &Memory) -> Option<NewBindings> {
        let parties = [step.sender, step.receiver];
        self.incoming.goes_between(parties, self.participants, &memory.bindings)
    }

    #[inline]
    fn note_near_match(&mut self, step: StepId, mismatch: Mismatch) {
        if let Some(near_matches) = &mut self.near_matches {
            near_matches.note(self.scenario, step, mismatch, self.incoming);
        }
    }

    fn remember(&self, step: &Step, memory: &Memory, new: NewBindings) -> Memory {
        let mut memory = memory.clone();
        memory.bindings.extend(new.into_iter().flatten());
        memory.bindings.sort_by_key(|binding| binding.0.0);
        memory.bindings.dedup();
        if !step.fills.is_empty() {
            memory.labels.resize(self.scenario.slots.len(), CapturedValues::default());
        }
        for &slot in &step.fills {
            memory.labels[slot] =
                CapturedValues::new(self.incoming.packet, self.scenario.slots[slot].field);
        }
        memory
    }
}

impl Event<Memory> for StepMatcher<'_> {
    #[inline]
    fn number(&self) -> u64 {
        self.incoming.number()
    }

    #[inline]
    fn time(&self) -> Time {
        self.incoming.now
    }

    #[inline(always)]
    fn test(&mut self, id: StepId, memory: &Memory) -> Match<Memory> {
        let step = self.scenario.step(id);
        if !step.is_message() {
            return Match::No;
        }
        let scope = self.incoming.scope().with_labels(&memory.labels);
        let selected = first_false(&step.terms, &scope);
        if selected == Err(0) {
            return Match::No;
        }
        let (new, is_unknown) = match (self.match_endpoints(step, memory), selected) {
            (Some(_), Ok(true)) if self.incoming.is_signal_missing(step) => return Match::No,
            (Some(new), Ok(is_unknown)) => (new, is_unknown),
            (new, selected) => {
                let (term, is_misaddressed) = (selected.err(), new.is_none());
                self.note_near_match(id, Mismatch::Selection { term, is_misaddressed });
                return Match::No;
            }
        };
        let as_expected = match first_false(&step.expectations, &scope) {
            Ok(false) if !is_unknown => true,
            Err(term) if !is_unknown => {
                self.note_near_match(id, Mismatch::Expectation(term));
                false
            }
            Ok(true) if self.incoming.is_signal_missing(step) => false,
            _ => return Match::Unknown,
        };
        if let Some(near_matches) = &mut self.near_matches {
            near_matches.note_match(id, self.incoming.number());
        }
        if let Some(values) = self.incoming.signals {
            values.has_matched.set(true);
        }
        let changes_memory = !step.fills.is_empty() || new.iter().any(Option::is_some);
        Match::Yes { as_expected, memory: changes_memory.then(|| self.remember(step, memory, new)) }
    }

    fn is_named_by(&mut self, id: StepId, memory: &Memory) -> Option<bool> {
        let step = self.scenario.step(id);
        if !step.is_message() {
            return Some(false);
        }
        match first_false(&step.terms[..step.message_terms], &self.incoming.scope()) {
            Ok(true) if self.incoming.is_signal_missing(step) => Some(false),
            Ok(is_unknown) if self.match_endpoints(step, memory).is_some() => {
                (!is_unknown).then_some(true)
            }
            _ => Some(false),
        }
    }
}
