//! The open instances, filed by what they wait for and by when they next need time to pass.

use std::collections::BTreeSet;

use petriwire_petri::{Game, StepId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::index::Index;
use super::keys::{Keys, keys_of, mix};
use super::report::Finding;
use super::streams::number_of;
use crate::judge::{Arrival, Memory};
use crate::stations::Mac;

/// What a key is made of, beside the shape.
const SENDER: u8 = 1;
const RECEIVER: u8 = 2;
const LABELS: u8 = 4;
/// It stands in for the key with the receiver, when a frame goes to everyone.
const MULTICAST: u8 = 8;
const PAIRS: usize = 4096;

pub(super) type Slot = u32;

pub(super) struct Instance {
    pub rule: u32,
    pub game: Game<Memory>,
    pub started: Time,
    /// The sender and receiver of its trigger.
    pub ends: Option<[Mac; 2]>,
    pub per: Option<u64>,
    pub is_overdue: bool,
    /// What has been told of it as news.
    pub told: Vec<Finding>,
    pub filed: Vec<Filed>,
    pub wake: Time,
}

impl Instance {
    pub fn new(rule: u32, game: Game<Memory>, started: Time) -> Self {
        let (told, filed) = (Vec::new(), Vec::new());
        Self {
            rule,
            game,
            started,
            ends: None,
            per: None,
            is_overdue: false,
            told,
            filed,
            wake: Time::MAX,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Filed {
    key: u64,
    shape: u32,
    parts: u8,
    pair: Option<u16>,
}

/// Cyclic frames that only restart an instance's clock are noted here, and the game is told later.
#[derive(Clone, Copy, Default)]
pub(super) struct Pulse {
    /// Rises with every other change of the instance.
    version: u64,
    pub step: Option<StepId>,
    /// The latest such frame, and whether the game knows of it.
    pub frame: u64,
    pub time: Time,
    pub is_pending: bool,
    /// How long after it nothing happens.
    pub span: Time,
}

/// All that the last frame of a stream did, if the next one like it must do the same.
#[derive(Default)]
pub(super) struct Route {
    pub is_valid: bool,
    pub fingerprint: u64,
    pub pair: u16,
    pub epoch: u64,
    /// The instances that it met, each with its version and whether it fired.
    pub met: SmallVec<[(Slot, u64, bool); 3]>,
}

pub(super) struct Instances {
    slots: Vec<Option<Instance>>,
    pub pulses: Vec<Pulse>,
    free: Vec<Slot>,
    waiting: FxHashMap<u64, SmallVec<[Slot; 2]>>,
    /// By shape and parts: how many keys are filed.
    counts: Vec<[u32; 16]>,
    by_per: FxHashMap<u64, Slot>,
    timers: BTreeSet<(Time, Slot)>,
    /// No timer is earlier.
    pub next_wake: Time,
    /// These rise when a new instance may want the cyclic frames of some pair, or of any.
    pair_epochs: Vec<u64>,
    pub epoch: u64,
}

fn key(seed: u64, parts: u8, [sender, receiver]: [Option<Mac>; 2]) -> u64 {
    let part =
        |flag, station: Option<Mac>| station.filter(|_| parts & flag != 0).map_or(0, number_of);
    mix(seed, (parts, part(SENDER, sender), part(RECEIVER, receiver)))
}

pub(super) fn pair_of(ends: [Option<Mac>; 2]) -> u16 {
    (key(0, SENDER | RECEIVER, ends) >> 32) as u16 % PAIRS as u16
}

/// How to file an instance that waits for a step between these ends.
pub(super) fn filings(
    shape: u32,
    ends: [Option<Mac>; 2],
    labels: Option<Keys>,
    filed: &mut Vec<Filed>,
) {
    let known = u8::from(ends[0].is_some()) * SENDER + u8::from(labels.is_some()) * LABELS;
    let variants: &[_] = match ends[1] {
        Some(_) => &[(known | RECEIVER, ends), (known | MULTICAST, [ends[0], None])],
        None => &[(known, ends)],
    };
    for seed in labels.as_deref().unwrap_or(&[shape.into()]) {
        for &(parts, ends) in variants {
            let pair =
                (ends[0].is_some() && parts & (RECEIVER | MULTICAST) != 0).then(|| pair_of(ends));
            let new = Filed { key: key(*seed, parts, ends), shape, parts, pair };
            filed.extend((!filed.contains(&new)).then_some(new));
        }
    }
}

impl Instances {
    pub fn new(shapes: usize) -> Self {
        Self {
            slots: Vec::new(),
            pulses: Vec::new(),
            free: Vec::new(),
            waiting: FxHashMap::default(),
            counts: vec![[0; 16]; shapes],
            by_per: FxHashMap::default(),
            timers: BTreeSet::new(),
            next_wake: Time::MAX,
            pair_epochs: vec![0; PAIRS],
            epoch: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub fn all(&self) -> impl Iterator<Item = (Slot, &Instance)> {
        self.slots.iter().zip(0..).filter_map(|(instance, slot)| Some((slot, instance.as_ref()?)))
    }

    pub fn get(&self, slot: Slot) -> Option<&Instance> {
        self.slots[slot as usize].as_ref()
    }

    /// A slot that stays reserved until it is closed.
    pub fn open(&mut self, per: Option<u64>) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.pulses.push(Pulse::default());
            self.slots.len() as Slot - 1
        });
        self.by_per.extend(per.map(|per| (per, slot)));
        slot
    }

    pub fn take(&mut self, slot: Slot) -> Option<Instance> {
        self.slots[slot as usize].take()
    }

    pub fn put(&mut self, slot: Slot, instance: Instance) {
        self.slots[slot as usize] = Some(instance);
    }

    pub fn close(&mut self, slot: Slot, mut instance: Instance, index: &Index) {
        self.refile(slot, &mut instance, Vec::new(), index);
        self.set_wake(slot, &mut instance, Time::MAX);
        self.outdate(slot);
        instance.per.map(|per| self.by_per.remove(&per));
        self.free.push(slot);
    }

    pub fn with_per(&self, per: u64) -> Option<Slot> {
        self.by_per.get(&per).copied()
    }

    /// Ends the routes that lead to an instance.
    pub fn outdate(&mut self, slot: Slot) {
        let pulse = &mut self.pulses[slot as usize];
        *pulse = Pulse { version: pulse.version + 1, ..Pulse::default() };
    }

    pub fn refile(
        &mut self,
        slot: Slot,
        instance: &mut Instance,
        filed: Vec<Filed>,
        index: &Index,
    ) {
        for old in instance.filed.iter().filter(|old| !filed.contains(old)) {
            self.counts[old.shape as usize][usize::from(old.parts)] -= 1;
            let Some(slots) = self.waiting.get_mut(&old.key) else { continue };
            slots.iter().position(|&other| other == slot).map(|at| slots.swap_remove(at));
            if slots.is_empty() {
                self.waiting.remove(&old.key);
            }
        }
        for new in filed.iter().filter(|new| !instance.filed.contains(new)) {
            self.counts[new.shape as usize][usize::from(new.parts)] += 1;
            self.waiting.entry(new.key).or_default().push(slot);
            if index.shapes[new.shape as usize].is_cyclic {
                *new.pair
                    .map_or(&mut self.epoch, |pair| &mut self.pair_epochs[usize::from(pair)]) += 1;
            }
        }
        instance.filed = filed;
    }

    /// Adds the instances that wait for a step of this shape, and that the frame can concern.
    pub fn find(&self, shape: u32, index: &Index, arrival: &Arrival, found: &mut Vec<Slot>) {
        let (counts, ends) =
            (&self.counts[shape as usize], [arrival.ends.source, arrival.ends.destination]);
        let excluded = if ends[1].is_some() { MULTICAST } else { RECEIVER };
        let (mut labels, plain) = (None, [shape.into()]);
        for parts in
            (0..16).filter(|&parts| counts[usize::from(parts)] > 0 && parts & excluded == 0)
        {
            let described = &index.shapes[shape as usize];
            let seeds = match parts & LABELS {
                0 => Some(&plain[..]),
                _ => labels
                    .get_or_insert_with(|| {
                        keys_of(shape.into(), &described.fields, &arrival.scope())
                    })
                    .as_deref(),
            };
            let Some(seeds) = seeds else {
                return found.extend(
                    self.all().filter(|entry| entry.1.rule == described.rule).map(|entry| entry.0),
                );
            };
            found.extend(
                seeds
                    .iter()
                    .filter_map(|&seed| self.waiting.get(&key(seed, parts, ends)))
                    .flatten(),
            );
        }
    }

    /// The instances that wait for a step of this shape that has no ends, which is a `when`.
    pub fn find_plain(&self, shape: u32) -> &[Slot] {
        self.waiting.get(&key(shape.into(), 0, [None; 2])).map_or(&[], |slots| slots)
    }

    pub fn set_wake(&mut self, slot: Slot, instance: &mut Instance, wake: Time) {
        let old = std::mem::replace(&mut instance.wake, wake);
        if old != wake {
            self.timers.remove(&(old, slot));
            self.timers.extend((wake != Time::MAX).then_some((wake, slot)));
            self.next_wake = self.next_wake.min(wake);
        }
    }

    /// The instance whose timer is the earliest before `now`, with that time.
    pub fn due(&mut self, now: Time) -> Option<(Time, Slot)> {
        let first = self.timers.first().copied();
        self.next_wake = first.map_or(Time::MAX, |timer| timer.0);
        first.filter(|timer| timer.0 < now)
    }

    pub fn meet(&self, slot: Slot, fires: bool, route: &mut Route) {
        route.met.push((slot, self.pulses[slot as usize].version, fires));
    }

    #[inline]
    pub fn epoch_of(&self, pair: u16) -> u64 {
        self.epoch + self.pair_epochs[usize::from(pair)]
    }

    /// Lets a frame take its stream's route, if nothing has changed that could make a difference.
    #[inline]
    pub fn follow(&mut self, route: &Route, fingerprint: u64, frame: u64, now: Time) -> bool {
        let is_unchanged = |&(slot, version, fires): &(Slot, u64, bool)| {
            let pulse = &self.pulses[slot as usize];
            pulse.version == version && (!fires || now.saturating_sub(pulse.time) < pulse.span)
        };
        let is_valid = route.is_valid
            && route.fingerprint == fingerprint
            && route.epoch == self.epoch_of(route.pair);
        if !is_valid || !route.met.iter().all(is_unchanged) {
            return false;
        }
        for &(slot, ..) in route.met.iter().filter(|met| met.2) {
            let pulse = &mut self.pulses[slot as usize];
            (pulse.frame, pulse.time, pulse.is_pending) = (frame, now, true);
        }
        true
    }
}
