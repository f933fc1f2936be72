//! Which station plays which participant.

use petriwire_scenario::{Participant, ParticipantId, ParticipantRef, StationSelector};
use smallvec::SmallVec;

use crate::intake::{Endpoints, Mac, Stations};

/// The participants that one reading has bound, in their order.
pub(crate) type Bindings = SmallVec<[Binding; 2]>;

/// A participant and the station that it stands for.
pub(crate) type Binding = (ParticipantId, Mac);

/// What a firing would add to them.
pub(crate) type NewBindings = [Option<Binding>; 2];

/// The stations that the participants' own addresses and names pick out.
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

    #[inline]
    pub fn refresh(&mut self, stations: &Stations) {
        if self.generation.replace(stations.generation) == Some(stations.generation) {
            return;
        }
        for entry in &mut self.entries {
            let selected = entry.selectors.iter().filter_map(|selector| stations.select(selector));
            entry.stations = selected.collect();
        }
    }

    pub fn station(&self, id: ParticipantId, bindings: &[Binding]) -> Option<Mac> {
        let bound = bindings.iter().find(|binding| binding.0 == id).map(|binding| binding.1);
        bound.or_else(|| self.entries[id.0].stations.first().copied())
    }

    /// The station of each participant, where it is known.
    pub fn stations(&self, bindings: &[Binding]) -> Vec<Option<Mac>> {
        (0..self.entries.len()).map(|id| self.station(ParticipantId(id), bindings)).collect()
    }

    /// `None` if the frame does not go from this sender to this receiver.
    #[inline]
    pub fn match_endpoints(
        &self,
        [sender, receiver]: [ParticipantRef; 2],
        endpoints: &Endpoints,
        bindings: &[Binding],
        stations: &Stations,
    ) -> Option<NewBindings> {
        let mut new = [None; 2];
        if let Some(sender) = sender {
            new[0] = self.match_station(sender, endpoints.source?, None, bindings, stations)?;
        }
        if let (Some(receiver), Some(destination)) = (receiver, endpoints.destination) {
            if sender.is_some_and(|sender| {
                (sender == receiver) != (endpoints.source == endpoints.destination)
            }) {
                return None;
            }
            new[1] = self.match_station(
                receiver,
                destination,
                endpoints.destination_ip,
                bindings,
                stations,
            )?;
        }
        Some(new)
    }

    /// `None` if the station is someone else; else the binding that it takes, if any.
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
