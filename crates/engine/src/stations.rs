//! Who is who on the cable, from what the frames claim.

use petriwire_scenario::{Query, QueryHandler, StationSelector, closest_match};
use petriwire_wire::{FieldId, FieldTable, IdentityClaim, Packet, Value};
use rustc_hash::FxHashMap;

use crate::diagnosis::Plan;

pub type Mac = [u8; 6];

/// Addresses and names that are remembered.
pub(crate) const MAX_ENTRIES: usize = 100_000;
const MAX_NAMES_LISTED: usize = 12;

pub fn format_mac(mac: Mac) -> String {
    mac.map(|byte| format!("{byte:02x}")).join(":")
}

pub(crate) fn is_multicast(mac: Mac) -> bool {
    mac[0] & 1 == 1
}

#[derive(Clone, Copy, PartialEq)]
struct Owner {
    mac: Mac,
    /// Else others have only sent frames for this address to it.
    has_claimed: bool,
}

#[derive(Clone)]
pub(crate) struct Stations {
    by_ip: FxHashMap<[u8; 4], Owner>,
    by_name: FxHashMap<Vec<u8>, Mac>,
    by_port: FxHashMap<Mac, Mac>,
    /// The name that each station claimed last.
    names: FxHashMap<Mac, Vec<u8>>,
    /// What `station` and `cable` lines say should be here.
    pub plan: Plan,
    ip_fields: Option<[FieldId; 2]>,
    /// Rises with every change.
    pub generation: u64,
    pub is_overfull: bool,
}

/// The stations at the two ends of a frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ends {
    pub source: Option<Mac>,
    /// `None` for a frame that reaches everyone.
    pub destination: Option<Mac>,
    pub destination_ip: Option<[u8; 4]>,
}

impl Stations {
    pub fn new(table: &FieldTable) -> Self {
        Self {
            by_ip: FxHashMap::default(),
            by_name: FxHashMap::default(),
            by_port: FxHashMap::default(),
            names: FxHashMap::default(),
            plan: Plan::default(),
            ip_fields: table.find("ip.src").zip(table.find("ip.dst")).map(Into::into),
            generation: 0,
            is_overfull: false,
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = FieldId> + use<> {
        self.ip_fields.into_iter().flatten()
    }

    /// Gives the frame's ends.
    #[inline]
    pub fn learn(&mut self, packet: &Packet) -> Ends {
        if !packet.identity_claims().is_empty() || packet.traffic_class().0 == 0x0800 {
            return self.learn_in_full(packet);
        }
        self.as_stations(packet.source(), packet.destination(), None)
    }

    #[inline(always)]
    fn as_stations(&self, from: Option<Mac>, to: Option<Mac>, ip: Option<[u8; 4]>) -> Ends {
        Ends {
            source: from.map(|mac| self.station(mac)),
            destination: to.filter(|&mac| !is_multicast(mac)).map(|mac| self.station(mac)),
            destination_ip: ip,
        }
    }

    fn learn_in_full(&mut self, packet: &Packet) -> Ends {
        for claim in packet.identity_claims() {
            self.take_claim(claim);
        }
        let mut ends = Ends {
            source: packet.source(),
            destination: packet.destination(),
            destination_ip: None,
        };
        if packet.traffic_class().0 == 0x0800 {
            self.learn_from_ip(packet, &mut ends);
        }
        self.as_stations(ends.source, ends.destination, ends.destination_ip)
    }

    fn take_claim(&mut self, claim: &IdentityClaim) {
        let has_changed = match claim {
            _ if self.by_ip.len()
                + self.by_name.len().max(self.names.len())
                + self.by_port.len()
                >= MAX_ENTRIES =>
            {
                self.is_overfull = true;
                false
            }
            &IdentityClaim::Ip { mac, ip } => {
                let owner = Owner { mac, has_claimed: true };
                self.by_ip.insert(ip, owner) != Some(owner)
            }
            IdentityClaim::Name { mac, name } => {
                let is_renamed = self.names.insert(*mac, name.clone()).as_ref() != Some(name);
                self.by_name.insert(name.to_ascii_lowercase(), *mac) != Some(*mac) || is_renamed
            }
            &IdentityClaim::Port { mac, port_mac } => {
                mac != port_mac && self.by_port.insert(port_mac, mac) != Some(mac)
            }
        };
        self.generation += u64::from(has_changed);
    }

    /// A capture may lack the ARP that introduced a station, or have no MAC addresses at all.
    fn learn_from_ip(&mut self, packet: &Packet, ends: &mut Ends) {
        let address = |field| match packet.first(field) {
            Some(Value::Ipv4(ip)) => Some(ip),
            _ => None,
        };
        let Some([Some(source), Some(destination)]) =
            self.ip_fields.map(|fields| fields.map(address))
        else {
            return;
        };
        if ends.source.is_none() {
            ends.source = Some(self.stand_in(source));
        }
        if ends.destination.is_none() && destination[0] < 224 {
            ends.destination = Some(self.stand_in(destination));
        }
        if let Some(mac) = ends.destination.filter(|&mac| !is_multicast(mac)) {
            ends.destination_ip = Some(destination);
            self.suppose(destination, mac);
        }
    }

    /// The station with this IP address; a made-up one if its MAC address has not been seen.
    fn stand_in(&mut self, ip: [u8; 4]) -> Mac {
        let mac = self.with_ip(ip).unwrap_or([0, 0, ip[0], ip[1], ip[2], ip[3]]);
        self.suppose(ip, mac);
        mac
    }

    fn suppose(&mut self, ip: [u8; 4], mac: Mac) {
        match self.by_ip.get(&ip) {
            Some(owner) if owner.has_claimed || owner.mac == mac => {}
            None if self.by_ip.len() >= MAX_ENTRIES / 2 => {}
            _ => {
                self.by_ip.insert(ip, Owner { mac, has_claimed: false });
                self.generation += 1;
            }
        }
    }

    /// The interface address of the station that uses this address.
    #[inline]
    pub fn station(&self, mac: Mac) -> Mac {
        if self.by_port.is_empty() { mac } else { self.by_port.get(&mac).copied().unwrap_or(mac) }
    }

    pub fn with_ip(&self, ip: [u8; 4]) -> Option<Mac> {
        self.by_ip.get(&ip).map(|owner| self.station(owner.mac))
    }

    pub fn with_name(&self, name: &str) -> Option<Mac> {
        self.by_name.get(name.as_bytes()).map(|&mac| self.station(mac))
    }

    pub fn picked_by(&self, selector: &StationSelector) -> Option<Mac> {
        match selector {
            StationSelector::Mac(mac) => Some(self.station(*mac)),
            StationSelector::Ip(ip) => self.with_ip(*ip),
            StationSelector::Name(name) => self.with_name(name),
        }
    }

    pub fn name_of(&self, mac: Mac) -> Option<&[u8]> {
        self.names.get(&self.station(mac)).map(Vec::as_slice).filter(|name| !name.is_empty())
    }

    /// How many port addresses are known.
    #[inline]
    pub fn port_count(&self) -> usize {
        self.by_port.len()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name
            .keys()
            .filter_map(|name| std::str::from_utf8(name).ok())
            .filter(|name| !name.is_empty())
    }
}

impl QueryHandler for Stations {
    fn answer(&self, question: Query, arguments: &[Value]) -> Vec<Value<'static>> {
        let text = |text: &[u8]| Value::Text(text.to_vec().into());
        let answer = match (question, arguments) {
            (Query::InterfaceOf, &[Value::Mac(mac)]) => Some(Value::Mac(self.station(mac))),
            (Query::NameOf, &[Value::Mac(mac)]) => self.name_of(mac).map(text),
            (Query::NearestName, [Value::Text(name)]) => {
                closest_match(&String::from_utf8_lossy(name), self.names())
                    .map(|name| text(name.as_bytes()))
            }
            (Query::KnownNames, _) => {
                let mut names: Vec<&str> = self.names().collect();
                names.sort_unstable();
                if names.len() > MAX_NAMES_LISTED {
                    names.splice(MAX_NAMES_LISTED.., ["and more"]);
                }
                return names.into_iter().map(|name| text(name.as_bytes())).collect();
            }
            _ => return self.plan.answer(question, arguments, self),
        };
        answer.into_iter().collect()
    }
}
