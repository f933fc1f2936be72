//! Chooses the stations that get a lifeline. A network can have more stations than fit on a page.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use petriwire_engine::{Mac, Outcome, TracedFrame, format_mac};

use super::is_evidence;
use crate::sequence::Lifeline;

/// Stations that are not participants of the scenario get a lifeline only up to this total.
const MAX_LIFELINES: usize = 4;

/// Maps MAC addresses to lifelines and to station names.
pub struct LifelineMap {
    pub lifelines: Vec<Lifeline>,
    /// The address of each lifeline.
    stations: Vec<Mac>,
    names: BTreeMap<Mac, String>,
}

impl LifelineMap {
    pub fn new(outcome: &Outcome, frames: &[TracedFrame]) -> Self {
        let names = outcome.trace.iter().flat_map(|trace| trace.names.clone()).collect();
        let mut map = Self { lifelines: Vec::new(), stations: Vec::new(), names };
        let participants = outcome.scenario.participants.iter();
        for (participant, station) in participants.clone().zip(&outcome.stations) {
            station.iter().for_each(|&station| map.add(station, Some(&participant.name)));
        }
        let is_relevant =
            |frame: &&TracedFrame| frame.step.is_some() || is_evidence(outcome, frame.number);
        for station in frames.iter().filter(is_relevant).flat_map(endpoints) {
            if map.stations.len() < MAX_LIFELINES {
                map.add(station, None);
            }
        }
        while map.stations.len() < 2
            && let Some(station) = map.busiest(frames)
        {
            map.add(station, None);
        }
        if map.lifelines.is_empty() {
            let unseen = |name| Lifeline { name, details: vec!["not seen".into()] };
            map.lifelines =
                participants.take(MAX_LIFELINES).map(|it| unseen(it.name.clone())).collect();
        }
        map
    }

    fn add(&mut self, station: Mac, participant: Option<&String>) {
        if !self.stations.contains(&station) {
            let names = participant.into_iter().chain(self.names.get(&station)).cloned();
            let mut details: Vec<String> = names.chain([format_mac(station)]).collect();
            self.lifelines.push(Lifeline { name: details.remove(0), details });
            self.stations.push(station);
        }
    }

    /// The best station for another lifeline: the one with the most frames to or from existing
    /// lifelines, then the most acyclic unicast frames, then the earliest frame.
    fn busiest(&self, frames: &[TracedFrame]) -> Option<Mac> {
        let mut scores = BTreeMap::<Mac, (usize, usize, Reverse<u64>)>::new();
        for frame in frames {
            let is_acyclic_unicast = frame.destination.is_some() && !frame.is_periodic;
            let has_known_peer = endpoints(frame).any(|station| self.stations.contains(&station));
            for station in endpoints(frame).filter(|station| !self.stations.contains(station)) {
                let score = scores.entry(station).or_insert((0, 0, Reverse(frame.number)));
                score.0 += usize::from(has_known_peer);
                score.1 += usize::from(is_acyclic_unicast);
            }
        }
        scores.into_iter().max_by_key(|entry| entry.1).map(|entry| entry.0)
    }

    pub fn lifeline(&self, station: Option<Mac>) -> Option<usize> {
        self.stations.iter().position(|&known| Some(known) == station)
    }

    /// The station's name, or its MAC address if no name is known.
    pub fn name(&self, station: Mac) -> String {
        self.names.get(&station).cloned().unwrap_or_else(|| format_mac(station))
    }
}

fn endpoints(frame: &TracedFrame) -> impl Iterator<Item = Mac> + use<> {
    [frame.source, frame.destination].into_iter().flatten()
}
