//! Which station plays which participant.

use petriwire_scenario::{Participant, ParticipantId, ParticipantRef, StationSelector};
use smallvec::SmallVec;

use crate::stations::{Ends, Mac, Stations};

/// The participants that one reading has bound, in their order.
pub(crate) type Bindings = SmallVec<[(ParticipantId, Mac); 2]>;

/// What a firing would add to them.
pub(crate) type NewBindings = [Option<(ParticipantId, Mac)>; 2];

/// The stations that the participants' own addresses and names pick out.
pub(crate) struct Cast {
    roles: Vec<Role>,
    generation: Option<u64>,
}

struct Role {
    selectors: Vec<StationSelector>,
    stations: SmallVec<[Mac; 2]>,
}

impl Role {
    #[inline]
    fn picks(&self, station: Mac, ip: Option<[u8; 4]>) -> bool {
        self.stations.contains(&station)
            || ip.is_some_and(|ip| self.selectors.contains(&StationSelector::Ip(ip)))
    }
}

impl Cast {
    pub fn new(participants: &[Participant]) -> Self {
        let role = |one: &Participant| Role {
            selectors: one.selectors.clone(),
            stations: SmallVec::new(),
        };
        Self { roles: participants.iter().map(role).collect(), generation: None }
    }

    #[inline]
    pub fn refresh(&mut self, stations: &Stations) {
        if self.generation.replace(stations.generation) == Some(stations.generation) {
            return;
        }
        for role in &mut self.roles {
            let picked = role.selectors.iter().filter_map(|selector| stations.picked_by(selector));
            role.stations = picked.collect();
        }
    }

    pub fn station(&self, id: ParticipantId, bindings: &Bindings) -> Option<Mac> {
        let bound = bindings.iter().find(|binding| binding.0 == id).map(|binding| binding.1);
        bound.or_else(|| self.roles[id.0].stations.first().copied())
    }

    /// `None` if the frame does not go from this sender to this receiver.
    #[inline]
    pub fn fit(
        &self,
        [sender, receiver]: [ParticipantRef; 2],
        ends: &Ends,
        bindings: &Bindings,
        stations: &Stations,
    ) -> Option<NewBindings> {
        let mut new = [None; 2];
        if let Some(sender) = sender {
            new[0] = self.plays(sender, ends.source?, None, bindings, stations)?;
        }
        if let (Some(receiver), Some(destination)) = (receiver, ends.destination) {
            if sender
                .is_some_and(|sender| (sender == receiver) != (ends.source == ends.destination))
            {
                return None;
            }
            new[1] = self.plays(receiver, destination, ends.destination_ip, bindings, stations)?;
        }
        Some(new)
    }

    /// `None` if the station is someone else; else the binding that it takes, if any.
    #[inline]
    fn plays(
        &self,
        id: ParticipantId,
        station: Mac,
        ip: Option<[u8; 4]>,
        bindings: &Bindings,
        stations: &Stations,
    ) -> Option<Option<(ParticipantId, Mac)>> {
        let role = &self.roles[id.0];
        let is_bound_here =
            |binding: &(_, Mac)| binding.1 == station || stations.station(binding.1) == station;
        if let Some(binding) = bindings.iter().find(|binding| binding.0 == id) {
            return is_bound_here(binding).then_some(None);
        }
        if !role.selectors.is_empty() {
            return (role.picks(station, ip) && !bindings.iter().any(is_bound_here))
                .then_some(None);
        }
        let is_taken = bindings.iter().any(is_bound_here)
            || self.roles.iter().any(|other| other.picks(station, ip));
        (!is_taken).then_some(Some((id, station)))
    }
}
