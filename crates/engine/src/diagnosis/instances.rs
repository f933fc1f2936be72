//! The open instances, filed by what they wait for and by when they next need time to pass.

use std::collections::BTreeSet;

use petriwire_petri::{Game, StepId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::index::StepIndex;
use super::keys::{Keys, keys_of, mix};
use super::report::Finding;
use crate::intake::{Mac, mac_to_u64};
use crate::matching::{IncomingMessage, RunMemory};

/// What a key is made of, beside the shape.
const SENDER: u8 = 1;
const RECEIVER: u8 = 2;
const LABELS: u8 = 4;
/// It stands in for the key with the receiver, when a frame goes to everyone.
const MULTICAST: u8 = 8;
const PAIRS: usize = 4096;

pub(super) type InstanceId = u32;

pub(super) struct Instance {
    pub rule: u32,
    pub game: Game<RunMemory>,
    pub started: Time,
    /// The sender and receiver of its trigger.
    pub endpoints: Option<[Mac; 2]>,
    pub per: Option<u64>,
    pub is_overdue: bool,
    /// What has been told of it as news.
    pub announced: Vec<Finding>,
    pub wait_keys: Vec<WaitKey>,
    pub wake: Time,
}

impl Instance {
    pub fn new(rule: u32, game: Game<RunMemory>, started: Time) -> Self {
        Self {
            rule,
            game,
            started,
            endpoints: None,
            per: None,
            is_overdue: false,
            announced: Vec::new(),
            wait_keys: Vec::new(),
            wake: Time::MAX,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct WaitKey {
    key: u64,
    group: u32,
    parts: u8,
    pair: Option<u16>,
}

/// Cyclic frames that only restart an instance's clock are noted here, and the game is told later.
#[derive(Clone, Copy, Default)]
pub(super) struct Heartbeat {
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
pub(super) struct CachedMatch {
    pub is_valid: bool,
    pub fingerprint: u64,
    pub pair: u16,
    pub epoch: u64,
    /// The instances that it met, each with its version and whether it fired.
    pub matches: SmallVec<[(InstanceId, u64, bool); 3]>,
}

pub(super) struct Instances {
    slots: Vec<Option<Instance>>,
    pub heartbeats: Vec<Heartbeat>,
    free: Vec<InstanceId>,
    waiting: FxHashMap<u64, SmallVec<[InstanceId; 2]>>,
    /// By shape and parts: how many keys are filed.
    counts: Vec<[u32; 16]>,
    by_per: FxHashMap<u64, InstanceId>,
    timers: BTreeSet<(Time, InstanceId)>,
    /// No timer is earlier.
    pub next_wake: Time,
    /// These rise when a new instance may want the cyclic frames of some pair, or of any.
    pair_epochs: Vec<u64>,
    pub epoch: u64,
}

fn key(seed: u64, parts: u8, [sender, receiver]: [Option<Mac>; 2]) -> u64 {
    let part =
        |flag, station: Option<Mac>| station.filter(|_| parts & flag != 0).map_or(0, mac_to_u64);
    mix(seed, (parts, part(SENDER, sender), part(RECEIVER, receiver)))
}

pub(super) fn pair_of(endpoints: [Option<Mac>; 2]) -> u16 {
    (key(0, SENDER | RECEIVER, endpoints) >> 32) as u16 % PAIRS as u16
}

/// How to file an instance that waits for a step between these ends.
pub(super) fn add_wait_keys(
    group: u32,
    endpoints: [Option<Mac>; 2],
    labels: Option<Keys>,
    wait_keys: &mut Vec<WaitKey>,
) {
    let known = u8::from(endpoints[0].is_some()) * SENDER + u8::from(labels.is_some()) * LABELS;
    let variants: &[_] = match endpoints[1] {
        Some(_) => &[(known | RECEIVER, endpoints), (known | MULTICAST, [endpoints[0], None])],
        None => &[(known, endpoints)],
    };
    for seed in labels.as_deref().unwrap_or(&[group.into()]) {
        for &(parts, endpoints) in variants {
            let pair = (endpoints[0].is_some() && parts & (RECEIVER | MULTICAST) != 0)
                .then(|| pair_of(endpoints));
            let new = WaitKey { key: key(*seed, parts, endpoints), group, parts, pair };
            if !wait_keys.contains(&new) {
                wait_keys.push(new);
            }
        }
    }
}

impl Instances {
    pub fn new(groups: usize) -> Self {
        Self {
            slots: Vec::new(),
            heartbeats: Vec::new(),
            free: Vec::new(),
            waiting: FxHashMap::default(),
            counts: vec![[0; 16]; groups],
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

    pub fn all(&self) -> impl Iterator<Item = (InstanceId, &Instance)> {
        self.slots.iter().zip(0..).filter_map(|(instance, id)| Some((id, instance.as_ref()?)))
    }

    pub fn get(&self, id: InstanceId) -> Option<&Instance> {
        self.slots[id as usize].as_ref()
    }

    /// A slot that stays reserved until it is closed.
    pub fn open(&mut self, per: Option<u64>) -> InstanceId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.heartbeats.push(Heartbeat::default());
            self.slots.len() as InstanceId - 1
        });
        self.by_per.extend(per.map(|per| (per, id)));
        id
    }

    pub fn take(&mut self, id: InstanceId) -> Option<Instance> {
        self.slots[id as usize].take()
    }

    pub fn put(&mut self, id: InstanceId, instance: Instance) {
        self.slots[id as usize] = Some(instance);
    }

    pub fn close(&mut self, id: InstanceId, mut instance: Instance, index: &StepIndex) {
        self.set_wait_keys(id, &mut instance, Vec::new(), index);
        self.set_wake(id, &mut instance, Time::MAX);
        self.invalidate_cache(id);
        if let Some(per) = instance.per {
            self.by_per.remove(&per);
        }
        self.free.push(id);
    }

    pub fn with_per(&self, per: u64) -> Option<InstanceId> {
        self.by_per.get(&per).copied()
    }

    /// Ends the routes that lead to an instance.
    pub fn invalidate_cache(&mut self, id: InstanceId) {
        let heartbeat = &mut self.heartbeats[id as usize];
        *heartbeat = Heartbeat { version: heartbeat.version + 1, ..Heartbeat::default() };
    }

    pub fn set_wait_keys(
        &mut self,
        id: InstanceId,
        instance: &mut Instance,
        wait_keys: Vec<WaitKey>,
        index: &StepIndex,
    ) {
        for old in instance.wait_keys.iter().filter(|old| !wait_keys.contains(old)) {
            self.counts[old.group as usize][usize::from(old.parts)] -= 1;
            let Some(ids) = self.waiting.get_mut(&old.key) else { continue };
            if let Some(at) = ids.iter().position(|&other| other == id) {
                ids.swap_remove(at);
            }
            if ids.is_empty() {
                self.waiting.remove(&old.key);
            }
        }
        for new in wait_keys.iter().filter(|new| !instance.wait_keys.contains(new)) {
            self.counts[new.group as usize][usize::from(new.parts)] += 1;
            self.waiting.entry(new.key).or_default().push(id);
            if index.groups[new.group as usize].is_cyclic {
                *new.pair
                    .map_or(&mut self.epoch, |pair| &mut self.pair_epochs[usize::from(pair)]) += 1;
            }
        }
        instance.wait_keys = wait_keys;
    }

    /// Adds the instances that wait for a step of this shape, and that the frame can concern.
    pub fn find(
        &self,
        group: u32,
        index: &StepIndex,
        incoming: &IncomingMessage,
        found: &mut Vec<InstanceId>,
    ) {
        let (counts, endpoints) = (
            &self.counts[group as usize],
            [incoming.endpoints.source, incoming.endpoints.destination],
        );
        let excluded = if endpoints[1].is_some() { MULTICAST } else { RECEIVER };
        let (mut labels, plain) = (None, [group.into()]);
        for parts in
            (0..16).filter(|&parts| counts[usize::from(parts)] > 0 && parts & excluded == 0)
        {
            let described = &index.groups[group as usize];
            let seeds = match parts & LABELS {
                0 => Some(&plain[..]),
                _ => labels
                    .get_or_insert_with(|| {
                        keys_of(group.into(), &described.fields, &incoming.scope())
                    })
                    .as_deref(),
            };
            let Some(seeds) = seeds else {
                let of_rule = self.all().filter(|entry| entry.1.rule == described.rule);
                found.extend(of_rule.map(|entry| entry.0));
                return;
            };
            found.extend(
                seeds
                    .iter()
                    .filter_map(|&seed| self.waiting.get(&key(seed, parts, endpoints)))
                    .flatten(),
            );
        }
    }

    /// The instances that wait for a step of this shape that has no ends, which is a `when`.
    pub fn waiting_for_when(&self, group: u32) -> &[InstanceId] {
        self.waiting.get(&key(group.into(), 0, [None; 2])).map_or(&[], |ids| ids)
    }

    pub fn set_wake(&mut self, id: InstanceId, instance: &mut Instance, wake: Time) {
        let old = std::mem::replace(&mut instance.wake, wake);
        if old != wake {
            self.timers.remove(&(old, id));
            self.timers.extend((wake != Time::MAX).then_some((wake, id)));
            self.next_wake = self.next_wake.min(wake);
        }
    }

    /// The instance whose timer is the earliest before `now`, with that time.
    pub fn due(&mut self, now: Time) -> Option<(Time, InstanceId)> {
        let first = self.timers.first().copied();
        self.next_wake = first.map_or(Time::MAX, |timer| timer.0);
        first.filter(|timer| timer.0 < now)
    }

    pub fn note_match(&self, id: InstanceId, fires: bool, cached: &mut CachedMatch) {
        cached.matches.push((id, self.heartbeats[id as usize].version, fires));
    }

    #[inline]
    pub fn epoch_of(&self, pair: u16) -> u64 {
        self.epoch + self.pair_epochs[usize::from(pair)]
    }

    /// Lets a frame take its stream's route, if nothing has changed that could make a difference.
    #[inline]
    pub fn apply_cached(
        &mut self,
        cached: &CachedMatch,
        fingerprint: u64,
        frame: u64,
        now: Time,
    ) -> bool {
        let is_unchanged = |&(id, version, fires): &(InstanceId, u64, bool)| {
            let heartbeat = &self.heartbeats[id as usize];
            heartbeat.version == version
                && (!fires || now.saturating_sub(heartbeat.time) < heartbeat.span)
        };
        let is_valid = cached.is_valid
            && cached.fingerprint == fingerprint
            && cached.epoch == self.epoch_of(cached.pair);
        if !is_valid || !cached.matches.iter().all(is_unchanged) {
            return false;
        }
        for &(id, ..) in cached.matches.iter().filter(|matches| matches.2) {
            let heartbeat = &mut self.heartbeats[id as usize];
            (heartbeat.frame, heartbeat.time, heartbeat.is_pending) = (frame, now, true);
        }
        true
    }
}
