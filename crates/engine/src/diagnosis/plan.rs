//! Answers what the `station` and `cable` lines say about a station on the cable.

use petriwire_scenario::{PlannedPort, PlannedStation, PlannedStructure, Query};
use petriwire_wire::Value;
use rustc_hash::FxHashMap;

use crate::stations::{Mac, Stations, format_mac};

#[derive(Clone, Default)]
pub(crate) struct Plan {
    structure: PlannedStructure,
    by_mac: FxHashMap<Mac, usize>,
    by_name: FxHashMap<Vec<u8>, usize>,
    /// By station: it must be there, and has sent nothing so far.
    is_unheard: Vec<bool>,
    unheard: usize,
}

fn called(station: &PlannedStation) -> String {
    station.name.clone().or(station.mac.map(format_mac)).unwrap_or_default()
}

fn text(text: String) -> Value<'static> {
    Value::Text(text.into_bytes().into())
}

impl Plan {
    pub fn new(structure: &PlannedStructure) -> Self {
        let stations = || structure.stations.iter().zip(0..);
        let is_unheard: Vec<bool> = structure.stations.iter().map(|one| !one.is_optional).collect();
        Self {
            by_mac: stations().filter_map(|(one, at)| Some((one.mac?, at))).collect(),
            by_name: stations()
                .filter_map(|(one, at)| Some((one.name.clone()?.into(), at)))
                .collect(),
            unheard: is_unheard.iter().filter(|&&is| is).count(),
            is_unheard,
            structure: structure.clone(),
        }
    }

    /// A station goes by its address, and one that is new by its name.
    fn find(&self, mac: Mac, stations: &Stations) -> Option<usize> {
        let by_name = || self.by_name.get(&stations.name_of(mac)?.to_ascii_lowercase());
        self.by_mac.get(&stations.station(mac)).or_else(by_name).copied()
    }

    #[inline]
    pub fn hear(stations: &mut Stations, sender: Option<Mac>) {
        if stations.plan.unheard > 0
            && let Some(at) = sender.and_then(|mac| stations.plan.find(mac, stations))
            && std::mem::take(&mut stations.plan.is_unheard[at])
        {
            stations.plan.unheard -= 1;
            stations.generation += 1;
        }
    }

    fn port_name(&self, end: &PlannedPort) -> String {
        format!("{}:{}", called(&self.structure.stations[end.station]), end.port)
    }

    fn ports_of(&self, station: usize) -> impl Iterator<Item = &PlannedPort> {
        self.structure.cables.iter().flatten().filter(move |end| end.station == station)
    }

    pub fn answer(
        &self,
        question: Query,
        arguments: &[Value],
        stations: &Stations,
    ) -> Vec<Value<'static>> {
        let PlannedStructure { stations: planned, cables, .. } = &self.structure;
        match (question, arguments) {
            (Query::HasCables, _) => vec![Value::Bool(!cables.is_empty())],
            (Query::AllHeard, _) => vec![Value::Bool(self.unheard == 0)],
            (Query::Unheard, _) => {
                let unheard = planned.iter().zip(&self.is_unheard).filter(|entry| *entry.1);
                unheard.map(|entry| text(called(entry.0))).collect()
            }
            (Query::PlannedPeer, [Value::Text(port)]) => {
                let is_it = |end: &PlannedPort| {
                    port.ends_with(end.port.as_bytes()) && self.port_name(end).as_bytes() == &**port
                };
                let ends = cables.iter().filter(|cable| cable.iter().any(is_it)).flatten();
                ends.filter(|end| !is_it(end)).map(|end| text(self.port_name(end))).collect()
            }
            (Query::IsPlanned, &[Value::Mac(mac)]) => {
                // Until it gives its name, it could be one of those that have no address here.
                let may_be = stations.name_of(mac).is_none() && self.by_mac.len() < planned.len();
                vec![Value::Bool(self.find(mac, stations).is_some() || may_be)]
            }
            (_, [Value::Mac(mac), rest @ ..]) => {
                self.find(*mac, stations).map_or(Vec::new(), |at| self.about(at, question, rest))
            }
            _ => Vec::new(),
        }
    }

    fn about(&self, at: usize, question: Query, arguments: &[Value]) -> Vec<Value<'static>> {
        let station = &self.structure.stations[at];
        let answer = match (question, arguments) {
            (Query::PlannedName, _) => station.name.clone().map(text),
            (Query::PlannedMac, _) => station.mac.map(Value::Mac),
            (Query::PlannedIp, _) => station.ip.map(Value::Ipv4),
            (Query::PlannedVendor, _) => station.vendor.map(|id| Value::Int(id.into())),
            (Query::PlannedDevice, _) => station.device.map(|id| Value::Int(id.into())),
            (Query::PlannedPorts, _) => {
                return self.ports_of(at).map(|end| text(end.port.clone())).collect();
            }
            // Newer stations append a dot and their own name.
            (Query::PlannedPort, [Value::Text(id)]) => {
                let is_it = |end: &&PlannedPort| {
                    matches!(id.strip_prefix(end.port.as_bytes()), Some([] | [b'.', ..]))
                };
                self.ports_of(at).find(is_it).map(|end| text(self.port_name(end)))
            }
            _ => None,
        };
        answer.into_iter().collect()
    }
}
