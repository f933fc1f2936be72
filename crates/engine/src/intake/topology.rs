//! The expected topology: what the `station` and `cable` lines say should be on the cable.

use petriwire_scenario::{PlannedPort, PlannedStation, PlannedStructure, Query};
use petriwire_wire::Value;
use rustc_hash::FxHashMap;

use super::stations::{Mac, Stations, format_mac};
use super::text_value;

#[derive(Clone, Default)]
pub(crate) struct ExpectedTopology {
    structure: PlannedStructure,
    by_mac: FxHashMap<Mac, usize>,
    by_name: FxHashMap<Vec<u8>, usize>,
    /// By station: it must be there, and has sent nothing so far.
    is_silent: Vec<bool>,
    silent: usize,
}

fn display_name(station: &PlannedStation) -> String {
    station.name.clone().or(station.mac.map(format_mac)).unwrap_or_default()
}

impl ExpectedTopology {
    pub fn new(structure: &PlannedStructure) -> Self {
        let stations = || structure.stations.iter().zip(0..);
        let is_silent: Vec<bool> = structure.stations.iter().map(|one| !one.is_optional).collect();
        Self {
            by_mac: stations().filter_map(|(one, at)| Some((one.mac?, at))).collect(),
            by_name: stations()
                .filter_map(|(one, at)| Some((one.name.clone()?.into(), at)))
                .collect(),
            silent: is_silent.iter().filter(|&&is| is).count(),
            is_silent,
            structure: structure.clone(),
        }
    }

    /// Finds a station's line by its address, or else by its name.
    fn find(&self, mac: Mac, stations: &Stations) -> Option<usize> {
        let by_name = || self.by_name.get(&stations.name_of(mac)?.to_ascii_lowercase());
        self.by_mac.get(&stations.station(mac)).or_else(by_name).copied()
    }

    /// Returns true if this is the first frame of a station that must be there.
    #[inline]
    pub fn note_sender(&mut self, sender: Option<Mac>, stations: &Stations) -> bool {
        if self.silent == 0 {
            return false;
        }
        let planned = sender.and_then(|mac| self.find(mac, stations));
        let is_first = planned.is_some_and(|at| std::mem::take(&mut self.is_silent[at]));
        self.silent -= usize::from(is_first);
        is_first
    }

    fn port_name(&self, end: &PlannedPort) -> String {
        format!("{}:{}", display_name(&self.structure.stations[end.station]), end.port)
    }

    fn ports_of(&self, station: usize) -> impl Iterator<Item = &PlannedPort> {
        self.structure.cables.iter().flatten().filter(move |end| end.station == station)
    }

    pub fn answer(
        &self,
        query: Query,
        arguments: &[Value],
        stations: &Stations,
    ) -> Vec<Value<'static>> {
        let PlannedStructure { stations: planned, cables, .. } = &self.structure;
        match (query, arguments) {
            (Query::HasCables, _) => vec![Value::Bool(!cables.is_empty())],
            (Query::AllHeard, _) => vec![Value::Bool(self.silent == 0)],
            (Query::Unheard, _) => {
                let silent = planned.iter().zip(&self.is_silent).filter(|entry| *entry.1);
                silent.map(|entry| text_value(display_name(entry.0))).collect()
            }
            (Query::PlannedPeer, [Value::Text(port)]) => {
                let is_this_port = |end: &PlannedPort| {
                    port.ends_with(end.port.as_bytes()) && self.port_name(end).as_bytes() == &**port
                };
                let ends = cables.iter().filter(|cable| cable.iter().any(is_this_port)).flatten();
                ends.filter(|end| !is_this_port(end))
                    .map(|end| text_value(self.port_name(end)))
                    .collect()
            }
            (Query::IsPlanned, &[Value::Mac(mac)]) => {
                // Until it sends its name, it could be a station whose line has no address.
                let may_be = stations.name_of(mac).is_none() && self.by_mac.len() < planned.len();
                vec![Value::Bool(self.find(mac, stations).is_some() || may_be)]
            }
            (_, [Value::Mac(mac), rest @ ..]) => self
                .find(*mac, stations)
                .map_or(Vec::new(), |at| self.answer_for_station(at, query, rest)),
            _ => Vec::new(),
        }
    }

    fn answer_for_station(
        &self,
        at: usize,
        query: Query,
        arguments: &[Value],
    ) -> Vec<Value<'static>> {
        let station = &self.structure.stations[at];
        let answer = match (query, arguments) {
            (Query::PlannedName, _) => station.name.clone().map(text_value),
            (Query::PlannedMac, _) => station.mac.map(Value::Mac),
            (Query::PlannedIp, _) => station.ip.map(Value::Ipv4),
            (Query::PlannedVendor, _) => station.vendor.map(|id| Value::Int(id.into())),
            (Query::PlannedDevice, _) => station.device.map(|id| Value::Int(id.into())),
            (Query::PlannedPorts, _) => {
                return self.ports_of(at).map(|end| text_value(end.port.clone())).collect();
            }
            // Newer stations append a dot and their own name.
            (Query::PlannedPort, [Value::Text(id)]) => {
                let is_this_port = |end: &&PlannedPort| {
                    matches!(id.strip_prefix(end.port.as_bytes()), Some([] | [b'.', ..]))
                };
                self.ports_of(at).find(is_this_port).map(|end| text_value(self.port_name(end)))
            }
            _ => None,
        };
        answer.into_iter().collect()
    }
}
