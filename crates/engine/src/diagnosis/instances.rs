//! The open rule instances, indexed by the steps that they wait for and by their next deadline.

use std::collections::BTreeSet;

use petriwire_petri::{Game, StepId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::index::StepIndex;
use super::keys::{Keys, keys_of, mix};
use super::report::Finding;
use crate::intake::{Mac, mac_to_u64};
use crate::matching::{Incoming, Memory};

/// Flags for the parts of a wait key, besides the step group.
const SENDER: u8 = 1;
const RECEIVER: u8 = 2;
const LABELS: u8 = 4;
/// Replaces the receiver for a frame that goes to everyone.
const MULTICAST: u8 = 8;
const PAIR_BUCKETS: usize = 4096;

pub(super) type InstanceId = u32;

pub(super) struct Instance {
    /// Set when the monitor starts it.
    pub id: InstanceId,
    pub rule: usize,
    pub game: Game<Memory>,
    pub started: Time,
    /// The sender and receiver of its trigger.
    pub pair: Option<[Mac; 2]>,
    /// The hash of its `per` values.
    pub per: Option<u64>,
    pub is_overdue: bool,
    /// The findings that were announced while it is open.
    pub announced: Vec<Finding>,
    /// See [`RecordingMatcher::final_memories`](super::recording_matcher::RecordingMatcher).
    pub final_memories: Vec<(StepId, Memory)>,
    wait_keys: Vec<WaitKey>,
    wake: Time,
}

impl Instance {
    pub fn new(rule: usize, game: Game<Memory>, per: Option<u64>, started: Time) -> Self {
        Self {
            id: 0,
            rule,
            game,
            started,
            pair: None,
            per,
            is_overdue: false,
            announced: Vec::new(),
            final_memories: Vec::new(),
            wait_keys: Vec::new(),
            wake: Time::MAX,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct WaitKey {
    key: u64,
    group: usize,
    parts: u8,
    pair: Option<u16>,
}

/// The latest cyclic frame that only restarted an instance's deadline. The game is updated later.
#[derive(Clone, Copy, Default)]
pub(super) struct Heartbeat {
    /// Increases with any other change of the instance.
    version: u64,
    pub step: Option<StepId>,
    /// The frame's number and time, and whether the game still has to be updated.
    pub frame: u64,
    pub time: Time,
    pub is_pending: bool,
    /// How long after the frame the deadline is.
    pub span: Time,
}

/// What the previous frame of a stream did. An equal frame does the same while this is valid.
#[derive(Default)]
pub(super) struct CachedMatch {
    pub is_valid: bool,
    pub fingerprint: u64,
    pub pair: u16,
    pub epoch: u64,
    /// The instances that it reached, each with its version and whether a step fired.
    pub matches: SmallVec<[(InstanceId, u64, bool); 3]>,
}

#[derive(Default)]
pub(super) struct Instances {
    slots: Vec<Option<Instance>>,
    pub heartbeats: Vec<Heartbeat>,
    free: Vec<InstanceId>,
    waiting: FxHashMap<u64, SmallVec<[InstanceId; 2]>>,
    /// By step group and key parts: how many keys there are.
    counts: Vec<[u32; 16]>,
    by_per: FxHashMap<u64, InstanceId>,
    timers: BTreeSet<(Time, InstanceId)>,
    /// No timer is earlier.
    pub next_wake: Time,
    /// These increase when a new instance may want the cyclic frames of one station pair, or of
    /// all.
    pair_epochs: Vec<u64>,
    pub epoch: u64,
}

fn key(seed: u64, parts: u8, [sender, receiver]: [Option<Mac>; 2]) -> u64 {
    let part =
        |flag, station: Option<Mac>| station.filter(|_| parts & flag != 0).map_or(0, mac_to_u64);
    mix(seed, (parts, part(SENDER, sender), part(RECEIVER, receiver)))
}

/// Station pairs share a fixed number of epochs.
pub(super) fn pair_bucket(endpoints: [Option<Mac>; 2]) -> u16 {
    (key(0, SENDER | RECEIVER, endpoints) >> 32) as u16 % PAIR_BUCKETS as u16
}

/// Adds the keys of an instance that waits for a step between these stations.
pub(super) fn add_wait_keys(
    group: usize,
    endpoints: [Option<Mac>; 2],
    labels: Option<Keys>,
    wait_keys: &mut Vec<WaitKey>,
) {
    let known = u8::from(endpoints[0].is_some()) * SENDER + u8::from(labels.is_some()) * LABELS;
    let variants: &[_] = match endpoints[1] {
        Some(_) => &[(known | RECEIVER, endpoints), (known | MULTICAST, [endpoints[0], None])],
        None => &[(known, endpoints)],
    };
    for seed in labels.as_deref().unwrap_or(&[group as u64]) {
        for &(parts, endpoints) in variants {
            let pair = (endpoints[0].is_some() && parts & (RECEIVER | MULTICAST) != 0)
                .then(|| pair_bucket(endpoints));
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
            counts: vec![[0; 16]; groups],
            next_wake: Time::MAX,
            pair_epochs: vec![0; PAIR_BUCKETS],
            ..Self::default()
        }
    }

    pub fn count(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub fn all(&self) -> impl Iterator<Item = &Instance> {
        self.slots.iter().flatten()
    }

    pub fn get(&self, id: InstanceId) -> Option<&Instance> {
        self.slots[id as usize].as_ref()
    }

    /// Reserves an ID until the instance is closed.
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

    pub fn put(&mut self, instance: Instance) {
        let id = instance.id as usize;
        self.slots[id] = Some(instance);
    }

    pub fn close(&mut self, mut instance: Instance, index: &StepIndex) {
        self.set_wait_keys(&mut instance, Vec::new(), index);
        self.set_wake(&mut instance, Time::MAX);
        self.invalidate_cache(instance.id);
        if let Some(per) = instance.per {
            self.by_per.remove(&per);
        }
        self.free.push(instance.id);
    }

    pub fn with_per(&self, per: u64) -> Option<InstanceId> {
        self.by_per.get(&per).copied()
    }

    /// Invalidates the cached matches that include this instance.
    pub fn invalidate_cache(&mut self, id: InstanceId) {
        let heartbeat = &mut self.heartbeats[id as usize];
        *heartbeat = Heartbeat { version: heartbeat.version + 1, ..Heartbeat::default() };
    }

    pub fn set_wait_keys(
        &mut self,
        instance: &mut Instance,
        wait_keys: Vec<WaitKey>,
        index: &StepIndex,
    ) {
        for old in instance.wait_keys.iter().filter(|old| !wait_keys.contains(old)) {
            self.counts[old.group][usize::from(old.parts)] -= 1;
            let Some(ids) = self.waiting.get_mut(&old.key) else { continue };
            if let Some(at) = ids.iter().position(|&id| id == instance.id) {
                ids.swap_remove(at);
            }
            if ids.is_empty() {
                self.waiting.remove(&old.key);
            }
        }
        for new in wait_keys.iter().filter(|new| !instance.wait_keys.contains(new)) {
            self.counts[new.group][usize::from(new.parts)] += 1;
            self.waiting.entry(new.key).or_default().push(instance.id);
            if index.groups[new.group].is_cyclic {
                *new.pair
                    .map_or(&mut self.epoch, |pair| &mut self.pair_epochs[usize::from(pair)]) += 1;
            }
        }
        instance.wait_keys = wait_keys;
    }

    /// Adds the instances that wait for a step of this group, and that the frame can match.
    pub fn find(
        &self,
        group: usize,
        index: &StepIndex,
        incoming: &Incoming,
        found: &mut Vec<InstanceId>,
    ) {
        let (counts, endpoints) = (&self.counts[group], incoming.endpoints.stations());
        let excluded = if endpoints[1].is_some() { MULTICAST } else { RECEIVER };
        let (mut labels, plain) = (None, [group as u64]);
        for parts in
            (0..16).filter(|&parts| counts[usize::from(parts)] > 0 && parts & excluded == 0)
        {
            let described = &index.groups[group];
            let seeds = match parts & LABELS {
                0 => Some(&plain[..]),
                _ => labels
                    .get_or_insert_with(|| {
                        keys_of(group as u64, &described.fields, &incoming.scope())
                    })
                    .as_deref(),
            };
            let Some(seeds) = seeds else {
                let of_rule = self.all().filter(|instance| instance.rule == described.rule);
                found.extend(of_rule.map(|instance| instance.id));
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

    /// The instances that wait for a step of this group, which has no stations.
    pub fn waiting_for_when(&self, group: usize) -> &[InstanceId] {
        self.waiting.get(&key(group as u64, 0, [None; 2])).map_or(&[], |ids| ids)
    }

    pub fn set_wake(&mut self, instance: &mut Instance, wake: Time) {
        let old = std::mem::replace(&mut instance.wake, wake);
        if old != wake {
            self.timers.remove(&(old, instance.id));
            self.timers.extend((wake != Time::MAX).then_some((wake, instance.id)));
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

    /// Repeats the cached match for a frame. False if anything relevant has changed since.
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
