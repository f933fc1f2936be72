//! The events and quantities with which the trace builder drives the token game.

use std::sync::Arc;

use petriwire_petri::{BranchId, Evaluator, Event, Match, QuantityId, StepId, Time};
use petriwire_scenario::{CapturedValues, EvalContext, ParticipantRef, Scenario, Step, StepKind};
use petriwire_wire::{Packet, Value};

use super::setup::{is_message_of, terms_hold};
use crate::scenario_parts::is_in_neg;

/// By slot, the values that the labels have captured.
pub(super) type LabelValues = Vec<CapturedValues>;

pub(super) struct LabelEvaluator(pub Arc<Scenario>);

impl Evaluator for LabelEvaluator {
    type Memory = LabelValues;

    fn quantity(&self, id: QuantityId, labels: &LabelValues) -> Option<i64> {
        let context = EvalContext::default().with_labels(labels);
        self.0.quantities[id.index()].value.number(&context).filter(|number| !number.is_negative())
    }
}

/// The labels after the packet has fired the step; `None` if the step has no label.
pub(super) fn capture_labels(
    scenario: &Scenario,
    step: StepId,
    packet: &Packet,
    labels: &LabelValues,
) -> Option<LabelValues> {
    let slots = &scenario.step(step).fills;
    let mut labels = (!slots.is_empty()).then(|| labels.clone())?;
    for &slot in slots {
        labels[slot] = CapturedValues::new(packet, scenario.slots[slot].field);
    }
    Some(labels)
}

/// Whether a frame between these stations has the step's sender and receiver. A multicast frame
/// reaches every receiver.
pub(super) fn fits_direction(step: &Step, [from, to]: [usize; 2], frame: &[u8]) -> bool {
    let fits = |participant: ParticipantRef, station| participant.is_none_or(|id| id.0 == station);
    step.is_message() && fits(step.sender, from) && (frame[0] & 1 == 1 || fits(step.receiver, to))
}

#[derive(Clone, Copy)]
pub(super) enum Stimulus<'a> {
    Frame {
        packet: &'a Packet<'a>,
        /// The sending and the receiving station.
        ends: [usize; 2],
        /// The step that it was built for.
        intended: Option<StepId>,
        ignored_neg: Option<BranchId>,
    },
    /// A chance for a `when` to fire.
    When,
    /// A chance for a `force` or a `release` to fire.
    Force,
}

/// A stimulus, with the state of the trace at that time.
pub(super) struct TraceEvent<'a> {
    pub stimulus: Stimulus<'a>,
    pub scenario: &'a Scenario,
    pub signals: &'a [Option<Value<'static>>],
    /// The number of the frame, or else of the latest frame.
    pub number: u64,
    pub time: Time,
}

impl Event<LabelValues> for TraceEvent<'_> {
    fn number(&self) -> u64 {
        self.number
    }

    fn time(&self) -> Time {
        self.time
    }

    fn test(&mut self, id: StepId, labels: &LabelValues) -> Match<LabelValues> {
        let Self { scenario, signals, stimulus, .. } = *self;
        let (step, net) = (scenario.step(id), &scenario.net);
        let Stimulus::Frame { packet, ends, intended, ignored_neg } = stimulus else {
            let context = EvalContext::default().with_labels(labels).with_signals(signals);
            let fires = match (&step.kind, stimulus) {
                (StepKind::When(_), Stimulus::When) => terms_hold(&step.terms, &context),
                (StepKind::Force { .. } | StepKind::Release { .. }, Stimulus::Force) => true,
                _ => false,
            };
            return if fires { Match::Yes { as_expected: true, memory: None } } else { Match::No };
        };
        let context = EvalContext::for_packet(packet).with_labels(labels).with_signals(signals);
        let is_equivalent = |other| {
            other != id
                && net.step(other).effect == net.step(id).effect
                && !is_in_neg(net, other)
                && !is_in_neg(net, id)
        };
        if intended.is_some_and(is_equivalent)
            || ignored_neg == Some(net.root_of_step(id))
            || !fits_direction(step, ends, packet.frame().bytes)
            || !terms_hold(&step.terms, &context)
        {
            return Match::No;
        }
        let memory = capture_labels(scenario, id, packet, labels);
        Match::Yes { as_expected: terms_hold(&step.expectations, &context), memory }
    }

    fn is_named_by(&mut self, id: StepId, _: &LabelValues) -> Option<bool> {
        let Stimulus::Frame { packet, ends, .. } = self.stimulus else { return Some(false) };
        let (step, context) = (self.scenario.step(id), EvalContext::for_packet(packet));
        Some(is_message_of(step, &context) && fits_direction(step, ends, packet.frame().bytes))
    }
}
