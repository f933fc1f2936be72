//! Follows all the signals of a scenario through a capture, with no test running.

use std::sync::Arc;

use petriwire_scenario::{ParticipantId, Scenario, number_of};
use petriwire_signals::Layouts;
use petriwire_wire::{Decoder, FieldTable, Frame};

use super::{Owners, Values};
use crate::cast::{Bindings, Cast};
use crate::outcome::SignalChange;
use crate::stations::Stations;

pub struct SignalReader {
    decoder: Decoder,
    stations: Stations,
    cast: Cast,
    layouts: Layouts,
    values: Values,
    participants: usize,
}

impl SignalReader {
    pub fn new(scenario: &Arc<Scenario>, table: &Arc<FieldTable>) -> Self {
        let stations = Stations::new(table);
        Self {
            decoder: Decoder::new(table.clone(), stations.fields()),
            stations,
            cast: Cast::new(&scenario.participants),
            layouts: Layouts::new(table),
            values: Values::new(scenario, |_| true),
            participants: scenario.participants.len(),
        }
    }

    /// Takes stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.stations.learn(&self.decoder.decode(frame));
        self.layouts.read(frame);
    }

    /// The changes that this frame brings.
    pub fn handle_frame(&mut self, frame: Frame) -> Vec<SignalChange> {
        self.stations.learn(&self.decoder.decode(frame));
        self.cast.refresh(&self.stations);
        let Some(cyclic) = self.layouts.read(frame) else { return Vec::new() };
        let owners =
            Owners { cast: &self.cast, bindings: &Bindings::new(), stations: &self.stations };
        self.values.take_frame(&cyclic, owners);
        let change = |&signal: &usize| SignalChange {
            signal,
            frame: frame.number,
            time: frame.time,
            value: self.values.current[signal].as_ref().and_then(number_of),
            forced: None,
        };
        self.values.changed.iter().map(change).collect()
    }

    /// Why a signal has not been found so far.
    pub fn absence(&self, signal: usize) -> Option<String> {
        let station = |id| self.cast.station(ParticipantId(id), &Bindings::new());
        let stations: Vec<_> = (0..self.participants).map(station).collect();
        (!self.values.is_found[signal]).then(|| self.values.absence(signal, &stations))
    }

    /// Why a signal was left out that could be more than one thing.
    pub fn ambiguity(&self) -> Option<&str> {
        self.values.ambiguity.as_deref()
    }
}
