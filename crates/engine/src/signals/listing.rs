//! Lists every signal change in a capture, for the `signals` command.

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

/// The changes of one signal at one location. A GSDML item has a track for each slot that it is in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignalTrack {
    /// A position in [`Scenario::signals`]. `None` for a byte without a name.
    pub signal: Option<usize>,
    /// `None` for a digital line.
    pub spot: Option<SignalLocation>,
    /// The first value and each later change, in the order of the capture.
    pub changes: Vec<SignalSample>,
}

/// Where a signal is in the cyclic data of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SignalLocation {
    /// The device's MAC address, whichever way the data goes.
    pub device: Mac,
    /// Input data comes from the device; output data goes to it.
    pub direction: Direction,
    /// The slot number in the Connect.
    pub slot: u16,
    /// The subslot number in the Connect.
    pub subslot: u16,
    /// The bits within the submodule's data, or its status byte.
    pub part: SubmodulePart,
}

/// A signal's value from some time on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SignalSample {
    /// Nanoseconds since the Unix epoch.
    pub time: Time,
    /// The frame that has the value. `None` for a digital line.
    pub frame: Option<u64>,
    /// The value before scaling. `None` while the data is not valid.
    pub raw: Option<RawValue>,
}

/// Collects the changes of a scenario's signals. If it has none, it follows every byte of cyclic
/// data. All changes stay in memory.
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
    /// An empty listing. `table` is that of the scenario's suite.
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

    /// Learns stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.intake.learn_layout(frame);
    }

    /// Takes the next frame. Give it all frames, because a Connect defines the layout.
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

        let mut note = |signal, direction, field: BitField| {
            let BitField { slot, subslot, part, .. } = field;
            let sample = SignalSample {
                time: frame.time,
                frame: Some(frame.number),
                raw: read(&field, &cyclic),
            };
            self.tracks.note(
                signal,
                Some(SignalLocation { device, direction, slot, subslot, part }),
                sample,
            );
        };
        if self.scenario.signals.is_empty() {
            every_byte(&cyclic).for_each(|(direction, field)| note(None, direction, field));
        }
        for (index, signal) in self.scenario.signals.iter().enumerate() {
            let SignalSource::Cyclic { address, .. } = &signal.source else { continue };
            for field in values.bit_fields(index, &cyclic, lookup) {
                values.is_found[index] = true;
                note(Some(index), address.direction, field);
            }
        }
    }

    /// Sets digital lines to these levels from `time` on.
    pub fn handle_levels(&mut self, time: Time, levels: &[LineLevel]) {
        for level in levels {
            let Some(index) = self.scenario.signals.iter().position(|one| level.is_of(one)) else {
                continue;
            };
            let raw = raw_level(level, self.scenario.signals[index].data_type);
            self.tracks.note(Some(index), None, SignalSample { time, frame: None, raw });
        }
    }

    /// The tracks, in the order in which they first appeared.
    pub fn tracks(&self) -> &[SignalTrack] {
        &self.tracks.all
    }

    /// The station's PROFINET name in lower case, if the capture has shown one.
    pub fn station_name(&self, device: Mac) -> Option<&str> {
        let stations = self.intake.stations();
        stations.first_name_of(stations.station(device))
    }

    /// How many cyclic frames could not be read because their Connect was not seen.
    pub fn frames_without_layout(&self) -> u64 {
        self.frames_without_layout
    }

    /// Why declared signals are missing from the listing. Most items of a GSDML file belong to
    /// modules that are not plugged in, so they are reported only if all are missing.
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
