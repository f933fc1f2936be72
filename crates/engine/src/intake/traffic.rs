//! What the intake has learned so far, and the filter functions that read it.

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Query, QueryHandler, closest_match};
use petriwire_wire::{FieldTable, Packet, Value};

use super::clock::Clock;
use super::gaps::CaptureGaps;
use super::stations::{Endpoints, Stations};
use super::text_value;
use super::topology::ExpectedTopology;

const MAX_NAMES_LISTED: usize = 12;

#[derive(Clone)]
pub(crate) struct Traffic {
    pub table: Arc<FieldTable>,
    pub clock: Clock,
    pub stations: Stations,
    pub topology: ExpectedTopology,
    pub gaps: CaptureGaps,
    /// The time of the first frame.
    pub start: Option<Time>,
    /// The number of the latest frame.
    pub last_frame: u64,

    /// How many frames came, and how many of them were dropped as duplicates.
    pub frames: u64,
    pub duplicates: u64,
}

impl Traffic {
    pub(super) fn new(table: &Arc<FieldTable>) -> Self {
        Self {
            table: table.clone(),
            clock: Clock::new(),
            stations: Stations::new(table),
            topology: ExpectedTopology::default(),
            gaps: CaptureGaps::default(),
            start: None,
            last_frame: 0,

            frames: 0,
            duplicates: 0,
        }
    }

    /// Learns who is who from a frame, and returns its stations.
    #[inline]
    pub(super) fn learn(&mut self, packet: &Packet) -> Endpoints {
        let endpoints = self.stations.learn(packet);
        if self.topology.note_sender(endpoints.source, &self.stations) {
            self.stations.generation += 1;
        }
        endpoints
    }
}

impl QueryHandler for Traffic {
    fn answer(&self, query: Query, arguments: &[Value]) -> Vec<Value<'static>> {
        let stations = &self.stations;
        let answer = match (query, arguments) {
            (Query::InterfaceOf, &[Value::Mac(mac)]) => Some(Value::Mac(stations.station(mac))),
            (Query::NameOf, &[Value::Mac(mac)]) => stations.name_of(mac).map(text_value),
            (Query::NearestName, [Value::Text(name)]) => {
                closest_match(&String::from_utf8_lossy(name), stations.names()).map(text_value)
            }
            (Query::KnownNames, _) => {
                let mut names: Vec<&str> = stations.names().collect();
                names.sort_unstable();
                if names.len() > MAX_NAMES_LISTED {
                    names.splice(MAX_NAMES_LISTED.., ["and more"]);
                }
                return names.into_iter().map(text_value).collect();
            }
            _ => return self.topology.answer(query, arguments, stations),
        };
        answer.into_iter().collect()
    }
}
