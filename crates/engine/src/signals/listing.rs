//! All that a capture shows of its signals, for a person to read.

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Scenario, SignalSource};
use petriwire_signals::{
    Address, BitField, CyclicFrame, DataType, Direction, RawValue, SubmodulePart,
};
use petriwire_wire::{FieldTable, Frame, IoLayout};
use rustc_hash::FxHashMap;

use super::LineLevel;
use super::tracker::SignalTracker;
use super::values::{raw_level, read};
use crate::intake::{Intake, Mac};

/// A signal in one place. A GSDML item has one for each slot that it is plugged in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignalTrack {
    /// A position in [`Scenario::signals`]. `None` for a byte that nothing names.
    pub signal: Option<usize>,
    /// `None` for a line.
    pub spot: Option<SignalLocation>,
    pub changes: Vec<SignalSample>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SignalLocation {
    pub device: Mac,
    pub direction: Direction,
    pub slot: u16,
    pub subslot: u16,
    pub part: SubmodulePart,
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SignalSample {
    pub time: Time,
    /// `None` on a line.
    pub frame: Option<u64>,
    pub raw: Option<RawValue>,
}

/// Follows the scenario's signals; if it has none, every byte of cyclic data.
pub struct SignalListing {
    scenario: Arc<Scenario>,
    intake: Intake,
    tracker: SignalTracker,
    tracks: Tracks,
    /// The last frame of each device and direction. Most frames only repeat it.
    last: FxHashMap<(Mac, bool), (IoLayout, bool, Vec<u8>)>,
    frames_without_layout: u64,
    frames_cut_short: u64,
}

#[derive(Default)]
struct Tracks {
    all: Vec<SignalTrack>,
    known: FxHashMap<(Option<usize>, Option<SignalLocation>), usize>,
}

impl Tracks {
    fn note(
        &mut self,
        signal: Option<usize>,
        location: Option<SignalLocation>,
        sample: SignalSample,
    ) {
        let index = *self.known.entry((signal, location)).or_insert_with(|| {
            self.all.push(SignalTrack { signal, spot: location, changes: Vec::new() });
            self.all.len() - 1
        });
        let changes = &mut self.all[index].changes;
        if changes.last().and_then(|last| last.raw) != sample.raw {
            changes.push(sample);
        }
    }
}

impl SignalListing {
    pub fn new(scenario: &Arc<Scenario>, table: &Arc<FieldTable>) -> Self {
        Self {
            scenario: scenario.clone(),
            intake: Intake::for_cyclic_data(table),
            tracker: SignalTracker::new(scenario),
            tracks: Tracks::default(),
            last: FxHashMap::default(),
            frames_without_layout: 0,
            frames_cut_short: 0,
        }
    }

    /// Takes stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.intake.learn_layout(frame);
    }

    pub fn handle_frame(&mut self, frame: Frame) {
        let Some((cyclic, stations)) = self.intake.receive_cyclic(frame) else {
            // This frame may have shown which station the cyclic frames belong to.
            self.last.clear();
            return;
        };
        let (values, lookup) = self.tracker.values_and_lookup(stations);
        values.note_frame(&cyclic);
        let (Some(layout), Some(device)) = (cyclic.layout, cyclic.device()) else {
            self.frames_without_layout += 1;
            return;
        };
        self.frames_cut_short += u64::from(cyclic.is_truncated());
        let (key, is_valid) = ((device, layout.is_input), cyclic.is_valid());
        let is_same =
            |last: &(_, _, Vec<_>)| (&last.0, last.1, &*last.2) == (layout, is_valid, cyclic.data);
        if !cyclic.is_accepted() || self.last.get(&key).is_some_and(is_same) {
            return;
        }
        self.last.insert(key, (layout.clone(), is_valid, cyclic.data.to_vec()));

        let mut note = |signal, direction, bit_field: BitField| {
            let BitField { slot, subslot, part, .. } = bit_field;
            let sample = SignalSample {
                time: frame.time,
                frame: Some(frame.number),
                raw: read(&bit_field, &cyclic),
            };
            self.tracks.note(
                signal,
                Some(SignalLocation { device, direction, slot, subslot, part }),
                sample,
            );
        };
        if self.scenario.signals.is_empty() {
            every_byte(&cyclic).for_each(|(direction, bit_field)| note(None, direction, bit_field));
        }
        for (index, signal) in self.scenario.signals.iter().enumerate() {
            let SignalSource::Cyclic { address, .. } = &signal.source else { continue };
            for bit_field in values.bit_fields(index, &cyclic, lookup) {
                values.is_found[index] = true;
                note(Some(index), address.direction, bit_field);
            }
        }
    }

    pub fn handle_levels(&mut self, time: Time, levels: &[LineLevel]) {
        for level in levels {
            let Some(index) = self.scenario.signals.iter().position(|one| level.is_of(one)) else {
                continue;
            };
            let raw = raw_level(level, self.scenario.signals[index].data_type);
            self.tracks.note(Some(index), None, SignalSample { time, frame: None, raw });
        }
    }

    pub fn tracks(&self) -> &[SignalTrack] {
        &self.tracks.all
    }

    pub fn station_name(&self, device: Mac) -> Option<&str> {
        let stations = self.intake.stations();
        stations.first_name_of(stations.station(device))
    }

    pub fn frames_without_layout(&self) -> u64 {
        self.frames_without_layout
    }

    /// Why signals with a `signal` line are missing. A file's items are mostly of modules that
    /// are not plugged, so they count only if all are missing.
    pub fn warnings(&self) -> Vec<String> {
        if let count @ 1.. = self.frames_cut_short {
            return vec![format!(
                "the capture cut {count} cyclic frame(s) short, so they cannot be read"
            )];
        }
        let signals = self.scenario.signals.iter().enumerate();
        let is_listed = |index| self.tracks().iter().any(|track| track.signal == Some(index));
        let missing = signals.filter(|&(index, signal)| {
            (signal.is_declared || index == 0 && self.tracks().is_empty()) && !is_listed(index)
        });
        let reasons = missing
            .filter_map(|(index, _)| self.tracker.why_missing(index, self.intake.stations()));
        self.tracker.ambiguity().map(str::to_owned).into_iter().chain(reasons).collect()
    }
}

fn every_byte<'a>(
    cyclic: &CyclicFrame<'a>,
) -> impl Iterator<Item = (Direction, BitField)> + use<'a> {
    cyclic.layout.into_iter().flat_map(|layout| {
        let direction = if layout.is_input { Direction::Input } else { Direction::Output };
        layout.data.iter().flat_map(move |object| {
            (0..usize::from(object.len)).filter_map(move |byte| {
                let part = SubmodulePart::Data {
                    byte,
                    bit: 0,
                    data_type: DataType::Unsigned { bytes: 1 },
                };
                let address = Address::new(direction, object.slot, object.subslot, part);
                Some((direction, address.bit_fields(layout).next()?))
            })
        })
    })
}
