//! The current value of each signal of one scenario.

use std::cell::Cell;
use std::sync::Arc;

use petriwire_scenario::{
    EvalContext, Participant, ParticipantId, Scenario, Signal, SignalSource, Step,
};
use petriwire_signals::{
    Address, BitField, CyclicFrame, DataType, Direction, RawValue, SubmodulePart,
};
use petriwire_wire::Value;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::LineLevel;
use crate::intake::{Mac, Stations, format_mac};
use crate::participants::{Binding, ParticipantMap};

const MAX_UNKNOWN_LAYOUTS: usize = 1024;

/// What is needed to find the participant that a cyclic frame belongs to.
#[derive(Clone, Copy)]
pub(crate) struct ParticipantLookup<'a> {
    pub participants: &'a ParticipantMap,
    pub bindings: &'a [Binding],
    pub stations: &'a Stations,
}

pub(crate) struct SignalValues {
    pub scenario: Arc<Scenario>,
    /// The signals that are kept up to date.
    followed: Vec<usize>,
    pub current: Vec<Option<Value<'static>>>,
    /// By signal: a frame or a line level has shown it, even if without a value.
    pub is_found: Vec<bool>,
    /// By signal: a step could not be decided because it had no value.
    pub was_missing: Vec<Cell<bool>>,
    /// A step has matched, so a `when` or a `force` may be enabled now.
    pub has_matched: Cell<bool>,
    /// The signals that the last update changed.
    pub changed: Vec<usize>,
    /// Why a signal has several possible locations, or cannot be read.
    pub ambiguity: Option<String>,
    /// By participant without selector or binding: the only device that has its signals.
    assumed_stations: Vec<Option<Mac>>,
    /// By participant: whether its outputs, and its inputs, have come with a layout.
    has_layout: Vec<[bool; 2]>,
    /// Senders whose last cyclic frame had no layout. This can change, because some devices send
    /// before they answer the Connect.
    unknown_layouts: FxHashSet<Mac>,
    pub has_seen_cyclic_data: bool,
}

impl SignalValues {
    pub fn new(scenario: &Arc<Scenario>, follows: impl Fn(usize, &Signal) -> bool) -> Self {
        let (count, participants) = (scenario.signals.len(), scenario.participants.len());
        Self {
            followed: (0..count)
                .filter(|&index| follows(index, &scenario.signals[index]))
                .collect(),
            current: vec![None; count],
            is_found: vec![false; count],
            was_missing: vec![Cell::new(false); count],
            has_matched: Cell::new(false),
            changed: Vec::new(),
            ambiguity: None,
            assumed_stations: vec![None; participants],
            has_layout: vec![[false; 2]; participants],
            unknown_layouts: FxHashSet::default(),
            has_seen_cyclic_data: false,
            scenario: scenario.clone(),
        }
    }

    /// Whether a signal that the step reads has no value.
    pub fn is_any_missing(&self, step: &Step) -> bool {
        let missing = step.signals.iter().filter(|&&index| self.current[index].is_none());
        missing.inspect(|&&index| self.was_missing[index].set(true)).count() > 0
    }

    pub fn update(&mut self, cyclic: &CyclicFrame, lookup: ParticipantLookup) {
        self.changed.clear();
        self.note_frame(cyclic);
        for position in 0..self.followed.len() {
            let index = self.followed[position];
            let Some(bit_field) = self.bit_field(index, cyclic, lookup) else { continue };
            self.is_found[index] = true;
            if cyclic.is_accepted() {
                self.set(index, read(&bit_field, cyclic));
            }
        }
    }

    pub fn note_frame(&mut self, cyclic: &CyclicFrame) {
        self.has_seen_cyclic_data = true;
        let Some(source) = cyclic.source() else { return };
        if cyclic.layout.is_some() {
            self.unknown_layouts.remove(&source);
        } else if self.unknown_layouts.len() < MAX_UNKNOWN_LAYOUTS {
            self.unknown_layouts.insert(source);
        }
    }

    pub fn update_levels<'a>(&mut self, levels: impl Iterator<Item = LineLevel<'a>>) {
        self.changed.clear();
        for level in levels {
            let signals = &self.scenario.signals;
            let Some(&index) = self.followed.iter().find(|&&index| level.is_of(&signals[index]))
            else {
                continue;
            };
            self.is_found[index] = true;
            self.set(index, raw_level(&level, signals[index].data_type));
        }
    }

    fn set(&mut self, index: usize, raw: Option<RawValue>) {
        let value = raw.map(|raw| self.scenario.signals[index].value_of(raw));
        if self.current[index] != value {
            self.current[index] = value;
            self.changed.push(index);
        }
    }

    /// Whether this station can be this participant.
    pub fn may_be(&self, device: ParticipantId, station: Mac, lookup: ParticipantLookup) -> bool {
        let known = |id| {
            lookup.participants.station(id, lookup.bindings).map(|mac| lookup.stations.station(mac))
        };
        let is_another = |id| {
            id != device.0
                && known(ParticipantId(id)).or(self.assumed_stations[id]) == Some(station)
        };
        match known(device) {
            Some(known) => known == station,
            None => {
                self.scenario.participants[device.0].selectors.is_empty()
                    && !(0..self.assumed_stations.len()).any(is_another)
            }
        }
    }

    /// All locations of a signal in this frame.
    pub fn bit_fields(
        &mut self,
        index: usize,
        cyclic: &CyclicFrame,
        lookup: ParticipantLookup,
    ) -> SmallVec<[BitField; 1]> {
        let (SignalSource::Cyclic { device, address }, Some(layout), Some(station)) =
            (&self.scenario.signals[index].source, cyclic.layout, cyclic.device())
        else {
            return SmallVec::new();
        };
        let station = lookup.stations.station(station);
        if !self.may_be(*device, station, lookup) {
            return SmallVec::new();
        }
        self.has_layout[device.0][usize::from(layout.is_input)] = true;
        let bit_fields: SmallVec<_> = address.bit_fields(layout).collect();
        if !bit_fields.is_empty() && cyclic.is_truncated() {
            let name = &self.scenario.signals[index].name;
            self.ambiguity.get_or_insert_with(|| {
                format!("`{name}` cannot be read: the capture cut its frame short")
            });
        }
        if !bit_fields.is_empty() && lookup.participants.station(*device, lookup.bindings).is_none()
        {
            let first = *self.assumed_stations[device.0].get_or_insert(station);
            if first != station {
                let owner = &self.scenario.participants[device.0].name;
                self.ambiguity.get_or_insert_with(|| {
                    let [first, second] = [first, station].map(format_mac);
                    format!("{owner} could be {first} or {second}; say which with `--bind {owner}={first}`")
                });
                return SmallVec::new();
            }
        }
        bit_fields
    }

    /// The location of a signal in this frame, if it has exactly one.
    pub fn bit_field(
        &mut self,
        index: usize,
        cyclic: &CyclicFrame,
        lookup: ParticipantLookup,
    ) -> Option<BitField> {
        let mut bit_fields = self.bit_fields(index, cyclic, lookup);
        let Signal { name, source: SignalSource::Cyclic { device, address }, .. } =
            &self.scenario.signals[index]
        else {
            return None;
        };
        let [one, other, ..] = &bit_fields[..] else { return bit_fields.pop() };
        self.ambiguity.get_or_insert_with(|| {
            let owner = &self.scenario.participants[device.0].name;
            let side = if address.direction == Direction::Input { "from" } else { "to" };
            let [one, other] = [one, other]
                .map(|bit_field| format!("slot={}, subslot={}", bit_field.slot, bit_field.subslot));
            format!(
                "{owner} has `{name}` at {one} and at {other}; \
                 pick one with `signal NAME [{side}={owner}, item={name}, {one}]`"
            )
        });
        None
    }

    /// Why a signal was never found.
    pub fn why_missing(&self, index: usize, stations: &[Option<Mac>]) -> String {
        let signal = &self.scenario.signals[index];
        let cause = match &signal.source {
            SignalSource::Line(_) => {
                "its line gave no level; a replay takes it from `--vcd FILE`".into()
            }
            SignalSource::Cyclic { device, address } => {
                self.why_no_data(*device, address, stations[device.0].is_some())
            }
        };
        format!("the signal `{}` was not found: {cause}", signal.name)
    }

    fn why_no_data(&self, device: ParticipantId, address: &Address, was_seen: bool) -> String {
        const ADVICE: &str = "`--layout CAPTURE` takes it from an earlier capture";
        let Participant { name, selectors, .. } = &self.scenario.participants[device.0];
        let direction = address.frame_direction();
        let [to_it, from_it] = self.has_layout[device.0];
        if direction == Direction::Input && to_it && !from_it {
            format!("no cyclic data came from {name}")
        } else if direction == Direction::Output && from_it && !to_it {
            format!("no cyclic data went to {name}")
        } else if (to_it || from_it) && !address.is_fixed() {
            format!("the Connect of {name} has no module that has it in the GSDML file")
        } else if to_it || from_it {
            format!("the Connect of {name} has no such slot, subslot or byte in this direction")
        } else if !self.unknown_layouts.is_empty() {
            format!("the Connect is missing, which defines the layout of the cyclic data; {ADVICE}")
        } else if !self.has_seen_cyclic_data {
            "there was no cyclic data, or its Connect is missing".into()
        } else if let Some(selector) = selectors.first().filter(|_| !was_seen) {
            format!("no station was seen with {selector}")
        } else {
            format!(
                "{name} is not a device with cyclic data; both `from` and `to` name the device, \
                 never the controller"
            )
        }
    }
}

/// `None` while it has no value. A status can be read even in a frame that is not valid.
pub(super) fn read(bit_field: &BitField, cyclic: &CyclicFrame) -> Option<RawValue> {
    let is_readable = cyclic.is_valid() || !matches!(bit_field.part, SubmodulePart::Data { .. });
    let is_number = |raw: &RawValue| !matches!(raw, RawValue::Float(number) if number.is_nan());
    bit_field.read(cyclic.data).filter(|raw| is_readable && is_number(raw))
}

pub(super) fn raw_level(level: &LineLevel, data_type: DataType) -> Option<RawValue> {
    let (value, spare) = (level.value?, 128 - data_type.bits());
    Some(match data_type {
        DataType::Float32 | DataType::Float64 => RawValue::Float(value),
        DataType::Bool => RawValue::Int((value != 0.0).into()),
        DataType::Unsigned { .. } => RawValue::Int(value as i128),
        // The top bit of a VCD vector is its sign.
        DataType::Signed { .. } => RawValue::Int((value as i128) << spare >> spare),
    })
}

/// What a filter reads when it is evaluated without a frame.
#[inline]
pub(crate) fn signal_scope(values: Option<&SignalValues>) -> EvalContext<'_> {
    EvalContext::default().with_signals(values.map_or(&[], |values| &values.current))
}
