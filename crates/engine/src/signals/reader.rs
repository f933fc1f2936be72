//! Follows all the signals of a scenario through a capture, with no test running.

use std::sync::Arc;

use petriwire_scenario::{ParticipantId, Scenario, number_of};
use petriwire_signals::{CyclicDecoder, CyclicFrame};
use petriwire_wire::{Decoder, FieldTable, Frame};

use super::{Owners, Values};
use crate::cast::{Bindings, Cast};
use crate::outcome::SignalChange;
use crate::stations::{Mac, Stations};

pub struct SignalReader {
    decoder: Decoder,
    stations: Stations,
    cast: Cast,
    unbound: Bindings,
    layouts: CyclicDecoder,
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
            unbound: Bindings::new(),
            layouts: CyclicDecoder::new(table),
            values: Values::new(scenario, |_| true),
            participants: scenario.participants.len(),
        }
    }

    /// Takes stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.stations.learn(&self.decoder.decode(frame));
        self.layouts.read(frame);
    }

    /// Learns from a frame; if it is cyclic data, gives all that reading it takes.
    pub(super) fn open<'a>(
        &'a mut self,
        frame: Frame<'a>,
    ) -> Option<(CyclicFrame<'a>, &'a mut Values, Owners<'a>)> {
        self.stations.learn(&self.decoder.decode(frame));
        self.cast.refresh(&self.stations);
        let owners = Owners { cast: &self.cast, bindings: &self.unbound, stations: &self.stations };
        Some((self.layouts.read(frame)?, &mut self.values, owners))
    }

    pub(super) fn station_name(&self, mac: Mac) -> Option<&str> {
        let station = Some(self.stations.station(mac));
        self.stations.names().filter(|name| self.stations.with_name(name) == station).min()
    }

    /// The changes that this frame brings.
    pub fn handle_frame(&mut self, frame: Frame) -> Vec<SignalChange> {
        let Some((cyclic, values, owners)) = self.open(frame) else { return Vec::new() };
        values.take_frame(&cyclic, owners);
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
    pub fn why_missing(&self, signal: usize) -> Option<String> {
        let station = |id| self.cast.station(ParticipantId(id), &self.unbound);
        let stations: Vec<_> = (0..self.participants).map(station).collect();
        (!self.values.is_found[signal]).then(|| self.values.why_missing(signal, &stations))
    }

    /// Why a signal was left out that could be more than one thing.
    pub fn ambiguity(&self) -> Option<&str> {
        self.values.ambiguity.as_deref()
    }
}
