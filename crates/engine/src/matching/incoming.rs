//! A message as one scenario sees it.

use petriwire_petri::Time;
use petriwire_scenario::{EvalContext, ParticipantRef, Step};
use petriwire_wire::Packet;

use crate::intake::{Endpoints, Observation, Traffic};
use crate::participants::{Binding, NewBindings, ParticipantMap};
use crate::signals::SignalValues;

/// An [`Observation`], with the signal values of the scenario that looks at it.
#[derive(Clone, Copy)]
pub(crate) struct Incoming<'a> {
    pub packet: &'a Packet<'a>,
    /// The bridge port where it came in.
    pub port: u8,
    pub now: Time,
    pub endpoints: &'a Endpoints,
    pub traffic: &'a Traffic,
    pub signals: Option<&'a SignalValues>,
}

impl<'a> Incoming<'a> {
    #[inline]
    pub fn new(observation: &Observation<'a>, port: u8) -> Self {
        let Observation { packet, now, endpoints, traffic, .. } = *observation;
        Self { packet, port, now, endpoints, traffic, signals: None }
    }

    /// The number of its frame.
    #[inline]
    pub fn number(&self) -> u64 {
        self.packet.frame().number
    }

    /// What a filter reads when it is evaluated for this message.
    #[inline]
    pub fn scope(&self) -> EvalContext<'_> {
        let signals = self.signals.map_or(&[][..], |values| &values.current);
        EvalContext::for_packet(self.packet).with_query_handler(self.traffic).with_signals(signals)
    }

    /// See [`ParticipantMap::match_endpoints`].
    #[inline]
    pub fn goes_between(
        &self,
        parties: [ParticipantRef; 2],
        participants: &ParticipantMap,
        bindings: &[Binding],
    ) -> Option<NewBindings> {
        participants.match_endpoints(parties, self.endpoints, bindings, &self.traffic.stations)
    }

    /// Whether a step is undecided because a signal has no value, and not because of the frame.
    #[cold]
    pub(super) fn is_signal_missing(&self, step: &Step) -> bool {
        self.packet.is_complete() && self.signals.is_some_and(|values| values.is_any_missing(step))
    }
}
