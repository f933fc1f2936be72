//! Which stations get a lifeline. A plant has more of them than a page has room for.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use petriwire_engine::{Mac, Outcome, TracedFrame, format_mac};

use super::is_evidence;
use crate::sequence::Lifeline;

/// Stations that are no participants are added up to this many lifelines.
const ROOM: usize = 4;

pub struct Cast {
    pub lifelines: Vec<Lifeline>,
    stations: Vec<Mac>,
    names: BTreeMap<Mac, String>,
}

impl Cast {
    pub fn of(outcome: &Outcome, frames: &[TracedFrame]) -> Self {
        let names = outcome.trace.iter().flat_map(|trace| trace.names.clone()).collect();
        let mut cast = Self { lifelines: Vec::new(), stations: Vec::new(), names };
        let participants = outcome.scenario.participants.iter();
        for (participant, station) in participants.clone().zip(&outcome.stations) {
            station.iter().for_each(|&station| cast.add(station, Some(&participant.name)));
        }
        let matters =
            |frame: &&TracedFrame| frame.step.is_some() || is_evidence(outcome, frame.number);
        for station in frames.iter().filter(matters).flat_map(ends) {
            if cast.stations.len() < ROOM {
                cast.add(station, None);
            }
        }
        while cast.stations.len() < 2
            && let Some(station) = cast.busiest(frames)
        {
            cast.add(station, None);
        }
        if cast.lifelines.is_empty() {
            let unseen = |name| Lifeline { name, details: vec!["not seen".into()] };
            cast.lifelines = participants.take(ROOM).map(|one| unseen(one.name.clone())).collect();
        }
        cast
    }

    fn add(&mut self, station: Mac, participant: Option<&String>) {
        if !self.stations.contains(&station) {
            let names = participant.into_iter().chain(self.names.get(&station)).cloned();
            let mut details: Vec<String> = names.chain([format_mac(station)]).collect();
            self.lifelines.push(Lifeline { name: details.remove(0), details });
            self.stations.push(station);
        }
    }

    /// Of those without a lifeline, the one that talks most, best of all with those that have one.
    fn busiest(&self, frames: &[TracedFrame]) -> Option<Mac> {
        let mut scores = BTreeMap::<Mac, (usize, usize, Reverse<u64>)>::new();
        for frame in frames {
            let is_talk = frame.destination.is_some() && !frame.is_periodic;
            let is_with_us = ends(frame).any(|station| self.stations.contains(&station));
            for station in ends(frame).filter(|station| !self.stations.contains(station)) {
                let score = scores.entry(station).or_insert((0, 0, Reverse(frame.number)));
                score.0 += usize::from(is_with_us);
                score.1 += usize::from(is_talk);
            }
        }
        scores.into_iter().max_by_key(|entry| entry.1).map(|entry| entry.0)
    }

    pub fn lifeline(&self, station: Option<Mac>) -> Option<usize> {
        self.stations.iter().position(|&known| Some(known) == station)
    }

    pub fn name(&self, station: Mac) -> String {
        self.names.get(&station).cloned().unwrap_or_else(|| format_mac(station))
    }
}

fn ends(frame: &TracedFrame) -> impl Iterator<Item = Mac> + use<> {
    [frame.source, frame.destination].into_iter().flatten()
}
