//! The latest frame of each kind that a `recall` could ask for.

use petriwire_petri::Time;
use petriwire_scenario::{CapturedValues, EvalContext, ParticipantRef, Rule};
use rustc_hash::FxHashMap;

use super::keys::{keys_of, mix};
use crate::cast::{Bindings, Cast};
use crate::judge::{Arrival, Memory};
use crate::stations::{Mac, Stations};

/// Each `recall` keeps at least so many of the latest, and at most twice as many.
const KEPT: usize = 2048;

struct Recalled {
    frame: u64,
    time: Time,
    ends: [Option<Mac>; 2],
    /// By the slots that the label fills.
    values: Vec<CapturedValues>,
}

/// The newer generation, and the older one.
type Shelf = [FxHashMap<u64, Recalled>; 2];

/// Those of one rule.
pub(super) struct Recalls {
    /// Each with whether the net has a say in who its sender and its receiver are.
    shelves: Vec<(Shelf, [bool; 2])>,
}

impl Recalls {
    pub fn new(rule: &Rule) -> Self {
        let is_cast = |party: ParticipantRef| party.is_some_and(|id| rule.uses_participant(id));
        let shelf = |recall: &petriwire_scenario::FrameLookup| {
            (Shelf::default(), [recall.step.sender, recall.step.receiver].map(is_cast))
        };
        Self { shelves: rule.recalls.iter().map(shelf).collect() }
    }

    /// Gives whether the frame was kept.
    pub fn file(&mut self, rule: &Rule, position: usize, cast: &Cast, arrival: &Arrival) -> bool {
        let (recall, ([newer, older], is_cast), scope) =
            (&rule.recalls[position], &mut self.shelves[position], arrival.scope());
        let parties = [recall.step.sender, recall.step.receiver];
        if !recall.conditions.iter().all(|condition| condition.holds(&scope) == Some(true))
            || cast.fit(parties, &arrival.ends, &Bindings::new(), arrival.stations).is_none()
        {
            return false;
        }
        let ends = [arrival.ends.source, arrival.ends.destination];
        let seed = mix(0, [0, 1].map(|end| ends[end].filter(|_| is_cast[end])));
        for key in
            keys_of(seed, recall.equalities.iter().map(|pair| &pair.0), &scope).unwrap_or_default()
        {
            if newer.len() >= KEPT {
                std::mem::swap(newer, older);
                newer.clear();
            }
            let values =
                recall.step.fills.iter().map(|&slot| {
                    CapturedValues::new(arrival.packet, rule.scenario.slots[slot].field)
                });
            newer.insert(
                key,
                Recalled {
                    frame: arrival.packet.frame().number,
                    time: arrival.now,
                    ends,
                    values: values.collect(),
                },
            );
        }
        true
    }

    /// Fills the labels of all recalls. Where two share a label, the later frame gets it.
    pub fn fill(
        &self,
        rule: &Rule,
        cast: &Cast,
        stations: &Stations,
        started: Time,
        memory: &mut Memory,
    ) {
        memory.labels.resize(rule.scenario.slots.len(), CapturedValues::default());
        let mut filled: Vec<(&Option<String>, u64)> = Vec::new();
        for (recall, (shelf, is_cast)) in rule.recalls.iter().zip(&self.shelves) {
            let parties = [recall.step.sender, recall.step.receiver];
            let ends = [0, 1].map(|end| {
                parties[end]
                    .filter(|_| is_cast[end])
                    .and_then(|id| cast.station(id, &memory.bindings))
            });
            let scope =
                EvalContext::default().with_labels(&memory.labels).with_query_handler(stations);
            let labels = || recall.equalities.iter().map(|pair| &pair.1);
            let keys = [ends, [ends[0], None]]
                .into_iter()
                .filter_map(|ends| keys_of(mix(0, ends), labels(), &scope));
            let found = keys
                .flatten()
                .filter_map(|key| shelf.iter().find_map(|generation| generation.get(&key)));
            let is_recent = |found: &&Recalled| {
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
            for end in (0..2).filter(|&end| !is_cast[end]) {
                let Some((id, station)) = parties[end].zip(found.ends[end]) else { continue };
                memory.bindings.retain(|binding| binding.0 != id);
                memory.bindings.push((id, station));
            }
        }
    }
}
