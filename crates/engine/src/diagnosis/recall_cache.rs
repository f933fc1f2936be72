//! The latest frame of each kind that a `recall` could ask for.

use petriwire_petri::Time;
use petriwire_scenario::{CapturedValues, EvalContext, FrameLookup, ParticipantRef, Rule};
use rustc_hash::FxHashMap;

use super::keys::{keys_of, mix};
use crate::intake::{Mac, Traffic};
use crate::matching::{Incoming, Memory};
use crate::participants::ParticipantMap;

/// Each `recall` keeps at least this many of the latest frames, and at most twice as many.
const GENERATION_SIZE: usize = 2048;

struct RecalledFrame {
    frame: u64,
    time: Time,
    endpoints: [Option<Mac>; 2],
    /// By the slots that the label fills.
    values: Vec<CapturedValues>,
}

/// The newer generation, and the older one.
type Generations = [FxHashMap<u64, RecalledFrame>; 2];

/// The recalled frames of one rule.
pub(super) struct RecallCache {
    /// By `recall`: its frames, and whether the rule's steps bind its sender and its receiver.
    caches: Vec<(Generations, [bool; 2])>,
}

impl RecallCache {
    pub fn new(rule: &Rule) -> Self {
        let is_bound =
            |participant: ParticipantRef| participant.is_some_and(|id| rule.uses_participant(id));
        let generations = |recall: &FrameLookup| {
            (Generations::default(), [recall.step.sender, recall.step.receiver].map(is_bound))
        };
        Self { caches: rule.recalls.iter().map(generations).collect() }
    }

    /// Returns whether the frame was kept.
    pub fn insert(
        &mut self,
        rule: &Rule,
        position: usize,
        participants: &ParticipantMap,
        incoming: &Incoming,
    ) -> bool {
        let (recall, ([newer, older], is_bound), scope) =
            (&rule.recalls[position], &mut self.caches[position], incoming.scope());
        let parties = [recall.step.sender, recall.step.receiver];
        if !recall.conditions.iter().all(|condition| condition.holds(&scope) == Some(true))
            || incoming.goes_between(parties, participants, &[]).is_none()
        {
            return false;
        }
        let (packet, time, endpoints) =
            (incoming.packet, incoming.now, incoming.endpoints.stations());
        let seed = mix(0, [0, 1].map(|end| endpoints[end].filter(|_| is_bound[end])));
        for key in
            keys_of(seed, recall.equalities.iter().map(|pair| &pair.0), &scope).unwrap_or_default()
        {
            if newer.len() >= GENERATION_SIZE {
                std::mem::swap(newer, older);
                newer.clear();
            }
            let capture =
                |&slot: &usize| CapturedValues::new(packet, rule.scenario.slots[slot].field);
            let values = recall.step.fills.iter().map(capture).collect();
            newer.insert(key, RecalledFrame { frame: incoming.number(), time, endpoints, values });
        }
        true
    }

    /// Fills the labels of all recalls. Where two share a label, the later frame gets it.
    pub fn fill(
        &self,
        rule: &Rule,
        participants: &ParticipantMap,
        traffic: &Traffic,
        started: Time,
        memory: &mut Memory,
    ) {
        memory.labels.resize(rule.scenario.slots.len(), CapturedValues::default());
        let mut filled: Vec<(&Option<String>, u64)> = Vec::new();
        for (recall, (generations, is_bound)) in rule.recalls.iter().zip(&self.caches) {
            let parties = [recall.step.sender, recall.step.receiver];
            let endpoints = [0, 1].map(|end| {
                parties[end]
                    .filter(|_| is_bound[end])
                    .and_then(|id| participants.station(id, &memory.bindings))
            });
            let scope =
                EvalContext::default().with_labels(&memory.labels).with_query_handler(traffic);
            let labels = || recall.equalities.iter().map(|pair| &pair.1);
            let keys = [endpoints, [endpoints[0], None]]
                .into_iter()
                .filter_map(|endpoints| keys_of(mix(0, endpoints), labels(), &scope));
            let found = keys
                .flatten()
                .filter_map(|key| generations.iter().find_map(|generation| generation.get(&key)));
            let is_recent = |found: &&RecalledFrame| {
                recall.within.is_none_or(|within| started.saturating_sub(found.time) <= within)
            };
            let Some(found) = found.filter(is_recent).max_by_key(|found| found.frame) else {
                continue;
            };
            if filled
                .iter()
                .any(|&(label, frame)| *label == recall.step.label && frame > found.frame)
            {
                continue;
            }
            filled.push((&recall.step.label, found.frame));
            for (&slot, value) in recall.step.fills.iter().zip(&found.values) {
                memory.labels[slot] = value.clone();
            }
            for end in (0..2).filter(|&end| !is_bound[end]) {
                let Some((id, station)) = parties[end].zip(found.endpoints[end]) else { continue };
                memory.bindings.retain(|binding| binding.0 != id);
                memory.bindings.push((id, station));
            }
        }
    }
}
