//! Follows the signals of a scenario through cyclic frames, with no test running.

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Scenario, Signal, number_of};
use petriwire_signals::CyclicFrame;
use petriwire_wire::Frame;

use super::values::{ParticipantLookup, SignalValues};
use crate::intake::Stations;
use crate::participants::ParticipantMap;

/// A signal's new value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SignalChange {
    /// A position in `Scenario::signals`.
    pub signal: usize,
    /// The frame with the new value. For a digital line or a `force`, the latest frame.
    pub frame: u64,
    /// Nanoseconds since the Unix epoch.
    pub time: Time,
    /// As it arrived, in the signal's unit. `None` while it has no value.
    pub value: Option<f64>,
    /// The value that the receiver gets instead, while the signal is forced.
    pub forced: Option<f64>,
}

/// The current values of a scenario's signals. Give it every frame that
/// [`Intake::receive_cyclic`](crate::Intake::receive_cyclic) returns.
pub struct SignalTracker {
    participants: ParticipantMap,
    pub(crate) values: SignalValues,
}

impl SignalTracker {
    /// Follows all signals of the scenario.
    pub fn new(scenario: &Arc<Scenario>) -> Self {
        Self::following(scenario, |_, _| true)
    }

    pub(crate) fn following(
        scenario: &Arc<Scenario>,
        follows: impl Fn(usize, &Signal) -> bool,
    ) -> Self {
        let participants = ParticipantMap::new(&scenario.participants);
        Self { participants, values: SignalValues::new(scenario, follows) }
    }

    /// The values, and what is needed to find them in a frame. No step binds a participant here.
    pub(crate) fn values_and_lookup<'a>(
        &'a mut self,
        stations: &'a Stations,
    ) -> (&'a mut SignalValues, ParticipantLookup<'a>) {
        self.participants.refresh(stations);
        (
            &mut self.values,
            ParticipantLookup { participants: &self.participants, bindings: &[], stations },
        )
    }

    /// Reads the signals in `cyclic`, which was decoded from `frame`, and returns their changes.
    pub fn update(
        &mut self,
        frame: Frame,
        cyclic: &CyclicFrame,
        stations: &Stations,
    ) -> Vec<SignalChange> {
        let (values, lookup) = self.values_and_lookup(stations);
        values.update(cyclic, lookup);
        let change = |&signal: &usize| SignalChange {
            signal,
            frame: frame.number,
            time: frame.time,
            value: values.current[signal].as_ref().and_then(number_of),
            forced: None,
        };
        values.changed.iter().map(change).collect()
    }

    /// Why the signal at this position of [`Scenario::signals`] has not been found. `None` if it has.
    pub fn why_missing(&self, signal: usize, stations: &Stations) -> Option<String> {
        let mut participants = ParticipantMap::new(&self.values.scenario.participants);
        participants.refresh(stations);
        (!self.values.is_found[signal])
            .then(|| self.values.why_missing(signal, &participants.stations(&[])))
    }

    /// Why a signal was left out: it has several possible places, or its frame is cut short.
    pub fn ambiguity(&self) -> Option<&str> {
        self.values.ambiguity.as_deref()
    }
}
