//! The present value of each signal of one scenario.

use std::cell::Cell;
use std::sync::Arc;

use petriwire_scenario::{ParticipantId, Scenario, Signal, Source, Step};
use petriwire_signals::{Cyclic, DataType, Part, Place, Raw};
use petriwire_wire::Value;

use super::Level;
use crate::cast::{Bindings, Cast};
use crate::stations::{Mac, Stations, format_mac};

/// What tells whose frame a frame is.
#[derive(Clone, Copy)]
pub(crate) struct Owners<'a> {
    pub cast: &'a Cast,
    pub bindings: &'a Bindings,
    pub stations: &'a Stations,
}

pub(crate) struct Values {
    scenario: Arc<Scenario>,
    /// Those that are kept up to date.
    followed: Vec<usize>,
    pub current: Vec<Option<Value<'static>>>,
    /// A frame or a level has shown it, even if it had no value.
    pub is_found: Vec<bool>,
    /// A step could not be decided without it.
    pub was_lacking: Vec<Cell<bool>>,
    /// A frame has been a step's message, so a `when` or a `force` may have been reached.
    pub has_matched: Cell<bool>,
    /// Those that the last update changed.
    pub changed: Vec<usize>,
    /// Why a signal could be more than one thing.
    pub ambiguity: Option<String>,
    /// By participant: the only device that it can be, where nothing else picks it out.
    presumed: Vec<Option<Mac>>,
    /// By participant: its frames have had a layout.
    has_layout: Vec<bool>,
    has_any_layout: bool,
    pub has_seen_cyclic_data: bool,
}

impl Values {
    pub fn new(scenario: &Arc<Scenario>, follows: impl Fn(&Signal) -> bool) -> Self {
        let (count, participants) = (scenario.signals.len(), scenario.participants.len());
        Self {
            followed: (0..count).filter(|&index| follows(&scenario.signals[index])).collect(),
            current: vec![None; count],
            is_found: vec![false; count],
            was_lacking: vec![Cell::new(false); count],
            has_matched: Cell::new(false),
            changed: Vec::new(),
            ambiguity: None,
            presumed: vec![None; participants],
            has_layout: vec![false; participants],
            has_any_layout: false,
            has_seen_cyclic_data: false,
            scenario: scenario.clone(),
        }
    }

    /// Whether a signal that the step reads has no value.
    pub fn lacks_any(&self, step: &Step) -> bool {
        let lacking = step.signals.iter().filter(|&&index| self.current[index].is_none());
        lacking.inspect(|&&index| self.was_lacking[index].set(true)).count() > 0
    }

    pub fn take_frame(&mut self, cyclic: &Cyclic, owners: Owners) {
        self.changed.clear();
        self.has_seen_cyclic_data = true;
        self.has_any_layout |= cyclic.layout.is_some();
        for position in 0..self.followed.len() {
            let index = self.followed[position];
            let Some(place) = self.place(index, cyclic, owners) else { continue };
            let Source::Cyclic { address, .. } = &self.scenario.signals[index].source else {
                continue;
            };
            let is_readable = cyclic.is_valid() || !matches!(address.part, Part::Data { .. });
            self.is_found[index] = true;
            if cyclic.counts() {
                self.set(index, place.read(cyclic.data).filter(|_| is_readable));
            }
        }
    }

    pub fn take_levels<'a>(&mut self, levels: impl Iterator<Item = Level<'a>>) {
        self.changed.clear();
        for level in levels {
            let is_it = |signal: &Signal| {
                signal.name == level.name
                    && matches!(&signal.source, Source::Line(line) if line == level.line)
            };
            let Some(&index) =
                self.followed.iter().find(|&&index| is_it(&self.scenario.signals[index]))
            else {
                continue;
            };
            let raw = level.value.map(|value| match self.scenario.signals[index].data_type {
                DataType::Float32 | DataType::Float64 => Raw::Float(value),
                DataType::Bool => Raw::Int((value != 0.0).into()),
                DataType::Unsigned { .. } => Raw::Int(value as i128),
                // A vector's top bit is its sign.
                kind @ DataType::Signed { .. } => {
                    Raw::Int((value as i128) << (128 - kind.bits()) >> (128 - kind.bits()))
                }
            });
            self.is_found[index] = true;
            self.set(index, raw);
        }
    }

    fn set(&mut self, index: usize, raw: Option<Raw>) {
        let raw = raw.filter(|raw| !matches!(raw, Raw::Float(number) if number.is_nan()));
        let value = raw.map(|raw| self.scenario.signals[index].value_of(raw));
        if self.current[index] != value {
            self.current[index] = value;
            self.changed.push(index);
        }
    }

    /// Whether a frame of this station can be that of a participant.
    pub fn may_be(&self, device: ParticipantId, station: Mac, owners: Owners) -> bool {
        let known =
            |id| owners.cast.station(id, owners.bindings).map(|mac| owners.stations.station(mac));
        let is_another =
            |id| id != device.0 && known(ParticipantId(id)).or(self.presumed[id]) == Some(station);
        match known(device) {
            Some(known) => known == station,
            None => {
                self.scenario.participants[device.0].selectors.is_empty()
                    && !(0..self.presumed.len()).any(is_another)
            }
        }
    }

    /// Where a signal lies in this frame.
    pub fn place(&mut self, index: usize, cyclic: &Cyclic, owners: Owners) -> Option<Place> {
        let signal = &self.scenario.signals[index];
        let Source::Cyclic { device, address } = &signal.source else { return None };
        let station = owners.stations.station(cyclic.device()?);
        if !self.may_be(*device, station, owners) {
            return None;
        }
        self.has_layout[device.0] = true;
        let mut places = address.places(cyclic.layout?);
        let place = places.next()?;
        let owner = &self.scenario.participants[device.0].name;
        if let Some(other) = places.next() {
            self.ambiguity.get_or_insert_with(|| {
                format!(
                    "{owner} has `{}` in slot {} and in slot {}; pick one with `signal NAME [from={owner}, item={}, slot={}]`",
                    signal.name, place.slot, other.slot, signal.name, place.slot
                )
            });
            return None;
        }
        if owners.cast.station(*device, owners.bindings).is_none() {
            let first = *self.presumed[device.0].get_or_insert(station);
            if first != station {
                let [first, second] = [first, station].map(format_mac);
                self.ambiguity.get_or_insert_with(|| format!("{owner} could be {first} or {second}; say which with `--bind {owner}={first}`"));
                return None;
            }
        }
        Some(place)
    }

    /// Why a signal was never found.
    pub fn absence(&self, index: usize, stations: &[Option<Mac>]) -> String {
        let signal = &self.scenario.signals[index];
        let cause = match &signal.source {
            Source::Line(_) => {
                "its line gave no level; a replay takes it from `--vcd FILE`".to_owned()
            }
            Source::Cyclic { device, .. } => {
                let owner = &self.scenario.participants[device.0];
                match owner.selectors.first() {
                    _ if self.has_layout[device.0] => format!("the Connect of {} has no such slot, subslot or byte in this direction", owner.name),
                    Some(selector) if self.has_any_layout && stations[device.0].is_none() => format!("no station was seen with {selector}"),
                    _ if self.has_seen_cyclic_data => "the Connect is missing, which lays out the cyclic data; `--layout CAPTURE` takes it from an earlier capture".to_owned(),
                    _ => "there was no cyclic data, or its Connect is missing".to_owned(),
                }
            }
        };
        format!("the signal `{}` was not found: {cause}", signal.name)
    }
}
