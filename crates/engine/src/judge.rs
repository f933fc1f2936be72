//! Shows the net a frame: which steps it is, and what firing them leaves in a reading's memory.

use std::sync::Arc;

use petriwire_petri::{Evaluator, Event, Match, QuantityId, StepId, Time};
use petriwire_scenario::{CapturedValues, EvalContext, Scenario, Step, Term};
use petriwire_wire::Packet;

use crate::cast::{Bindings, Cast, NewBindings};
use crate::miss::{Misses, Obstacle};
use crate::signals::Values;
use crate::stations::{Ends, Stations};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Memory {
    pub bindings: Bindings,
    /// By slot; empty until a labelled step fires.
    pub labels: Vec<CapturedValues>,
}

pub(crate) struct Quantities(pub Arc<Scenario>);

impl Evaluator for Quantities {
    type Memory = Memory;

    #[inline]
    fn quantity(&self, id: QuantityId, memory: &Memory) -> Option<i64> {
        let scope = EvalContext::default().with_labels(&memory.labels);
        self.0.quantities[id.index()].value.number(&scope).filter(|&number| number >= 0)
    }
}

/// A decoded frame, and what is known around it.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub packet: &'a Packet<'a>,
    pub port: u8,
    pub now: Time,
    pub ends: Ends,
    pub stations: &'a Stations,
    pub signals: Option<&'a Values>,
}

impl Arrival<'_> {
    #[inline]
    pub fn scope(&self) -> EvalContext<'_> {
        let signals = self.signals.map_or(&[][..], |values| &values.current);
        EvalContext::for_packet(self.packet).with_query_handler(self.stations).with_signals(signals)
    }

    /// Whether what is unknown about a step is a signal's value, and no part of the frame.
    #[cold]
    fn lacks_signal(&self, step: &Step) -> bool {
        self.packet.is_complete() && self.signals.is_some_and(|values| values.lacks_any(step))
    }
}

pub(crate) struct Judge<'a> {
    pub arrival: &'a Arrival<'a>,
    pub scenario: &'a Scenario,
    pub cast: &'a Cast,
    /// Where to note how near the frame came.
    pub misses: Option<&'a mut Misses>,
}

/// The position of the first term that is false; else whether any is unknown.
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

impl Judge<'_> {
    #[inline]
    fn fit(&self, step: &Step, memory: &Memory) -> Option<NewBindings> {
        self.cast.fit(
            [step.sender, step.receiver],
            &self.arrival.ends,
            &memory.bindings,
            self.arrival.stations,
        )
    }

    #[inline]
    fn miss(&mut self, step: StepId, obstacle: Obstacle) {
        if let Some(misses) = &mut self.misses {
            misses.note(self.scenario, step, obstacle, self.arrival);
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
                CapturedValues::new(self.arrival.packet, self.scenario.slots[slot].field);
        }
        memory
    }
}

impl Event<Memory> for Judge<'_> {
    #[inline]
    fn number(&self) -> u64 {
        self.arrival.packet.frame().number
    }

    #[inline]
    fn time(&self) -> Time {
        self.arrival.now
    }

    #[inline(always)]
    fn test(&mut self, id: StepId, memory: &Memory) -> Match<Memory> {
        let step = self.scenario.step(id);
        if !step.is_message() {
            return Match::No;
        }
        let scope = self.arrival.scope().with_labels(&memory.labels);
        let selected = first_false(&step.terms, &scope);
        if selected == Err(0) {
            return Match::No;
        }
        let (new, is_unknown) = match (self.fit(step, memory), selected) {
            (Some(_), Ok(true)) if self.arrival.lacks_signal(step) => return Match::No,
            (Some(new), Ok(is_unknown)) => (new, is_unknown),
            (fit, selected) => {
                let term = selected.err();
                self.miss(id, Obstacle::Selection { term, is_misaddressed: fit.is_none() });
                return Match::No;
            }
        };
        let as_expected = match first_false(&step.expectations, &scope) {
            Ok(false) if !is_unknown => true,
            Err(term) if !is_unknown => {
                self.miss(id, Obstacle::Expectation(term));
                false
            }
            Ok(true) if self.arrival.lacks_signal(step) => false,
            _ => return Match::Unknown,
        };
        if let Some(misses) = &mut self.misses {
            misses.note_match(id, self.arrival.packet.frame().number);
        }
        if let Some(values) = self.arrival.signals {
            values.has_matched.set(true);
        }
        let learns = !step.fills.is_empty() || new.iter().any(Option::is_some);
        Match::Yes { as_expected, memory: learns.then(|| self.remember(step, memory, new)) }
    }

    fn is_named_by(&mut self, id: StepId, memory: &Memory) -> Option<bool> {
        let step = self.scenario.step(id);
        match first_false(&step.terms[..step.message_terms], &self.arrival.scope()) {
            _ if !step.is_message() => Some(false),
            Ok(true) if self.arrival.lacks_signal(step) => Some(false),
            Ok(is_unknown) if self.fit(step, memory).is_some() => (!is_unknown).then_some(true),
            _ => Some(false),
        }
    }
}
