//! Maps the participants of a scenario to the stations on the cable.

use petriwire_scenario::{Participant, ParticipantId, ParticipantRef, StationSelector};
use smallvec::SmallVec;

use crate::intake::{Endpoints, Mac, Stations};

/// The participants that fired steps have bound, sorted by participant.
pub(crate) type Bindings = SmallVec<[Binding; 2]>;

/// A participant and the station that it stands for.
pub(crate) type Binding = (ParticipantId, Mac);

/// The bindings that firing a step would add: for its sender and for its receiver.
pub(crate) type NewBindings = [Option<Binding>; 2];

/// For each participant, the stations that its declared addresses and names select.
pub(crate) struct ParticipantMap {
    entries: Vec<ParticipantEntry>,
    generation: Option<u64>,
}

struct ParticipantEntry {
    selectors: Vec<StationSelector>,
    stations: SmallVec<[Mac; 2]>,
}

impl ParticipantEntry {
    #[inline]
    fn selects(&self, station: Mac, ip: Option<[u8; 4]>) -> bool {
        self.stations.contains(&station)
            || ip.is_some_and(|ip| self.selectors.contains(&StationSelector::Ip(ip)))
    }
}

impl ParticipantMap {
    pub fn new(participants: &[Participant]) -> Self {
        let entry = |one: &Participant| ParticipantEntry {
            selectors: one.selectors.clone(),
            stations: SmallVec::new(),
        };
        Self { entries: participants.iter().map(entry).collect(), generation: None }
    }

    /// Selects the stations again if the station table has changed.
    #[inline]
    pub fn refresh(&mut self, stations: &Stations) {
        if self.generation == Some(stations.generation) {
            return;
        }
        self.generation = Some(stations.generation);
        for entry in &mut self.entries {
            let selected = entry.selectors.iter().filter_map(|selector| stations.select(selector));
            entry.stations = selected.collect();
        }
    }

    /// The station that a participant is bound to, or else the first that it selects.
    pub fn station(&self, id: ParticipantId, bindings: &[Binding]) -> Option<Mac> {
        let bound = bindings.iter().find(|binding| binding.0 == id).map(|binding| binding.1);
        bound.or_else(|| self.entries[id.0].stations.first().copied())
    }

    /// The station of each participant, where it is known.
    pub fn stations(&self, bindings: &[Binding]) -> Vec<Option<Mac>> {
        (0..self.entries.len()).map(|id| self.station(ParticipantId(id), bindings)).collect()
    }

    /// The bindings that are needed for the frame to go from this sender to this receiver. `None`
    /// if it goes between other stations.
    #[inline]
    pub fn match_endpoints(
        &self,
        [sender, receiver]: [ParticipantRef; 2],
        endpoints: &Endpoints,
        bindings: &[Binding],
        stations: &Stations,
    ) -> Option<NewBindings> {
        let Endpoints { source, destination, destination_ip } = endpoints;
        let mut new = [None; 2];
        if let Some(sender) = sender {
            new[0] = self.match_station(sender, (*source)?, None, bindings, stations)?;
        }
        if let (Some(receiver), Some(station)) = (receiver, destination) {
            if sender.is_some_and(|sender| (sender == receiver) != (source == destination)) {
                return None;
            }
            new[1] = self.match_station(receiver, *station, *destination_ip, bindings, stations)?;
        }
        Some(new)
    }

    /// `None` if the station cannot be this participant. Otherwise the new binding, if one is
    /// needed.
    #[inline]
    fn match_station(
        &self,
        id: ParticipantId,
        station: Mac,
        ip: Option<[u8; 4]>,
        bindings: &[Binding],
        stations: &Stations,
    ) -> Option<Option<Binding>> {
        let entry = &self.entries[id.0];
        let is_bound_here =
            |binding: &(_, Mac)| binding.1 == station || stations.station(binding.1) == station;
        if let Some(binding) = bindings.iter().find(|binding| binding.0 == id) {
            return is_bound_here(binding).then_some(None);
        }
        if !entry.selectors.is_empty() {
            return (entry.selects(station, ip) && !bindings.iter().any(is_bound_here))
                .then_some(None);
        }
        let is_taken = bindings.iter().any(is_bound_here)
            || self.entries.iter().any(|other| other.selects(station, ip));
        (!is_taken).then_some(Some((id, station)))
    }
}
