//! The station table: which MAC address has which IP address, name and port addresses.

use petriwire_scenario::StationSelector;
use petriwire_wire::{FieldId, FieldTable, IdentityClaim, Packet, Value};
use rustc_hash::FxHashMap;

use super::names::NameHistory;
use super::{IPV4, builtin_field};

/// A MAC address, in the order of its bytes on the wire.
pub type Mac = [u8; 6];

/// The most addresses and names that are remembered.
pub(crate) const MAX_STATION_ENTRIES: usize = 100_000;

/// Formats an address as `02:00:00:00:00:01`.
pub fn format_mac(mac: Mac) -> String {
    mac.map(|byte| format!("{byte:02x}")).join(":")
}

#[inline]
pub(crate) fn mac_to_u64([a, b, c, d, e, f]: Mac) -> u64 {
    u64::from_le_bytes([a, b, c, d, e, f, 0, 0])
}

pub(crate) fn is_multicast(mac: Mac) -> bool {
    mac[0] & 1 == 1
}

#[derive(Clone, Copy, PartialEq)]
struct IpOwner {
    mac: Mac,
    /// False if we only know that others sent frames for this IP address to this MAC address.
    has_claimed: bool,
}

/// The stations that frames have shown so far. A station is identified by its interface address.
#[derive(Clone)]
pub struct Stations {
    by_ip: FxHashMap<[u8; 4], IpOwner>,
    by_name: FxHashMap<Vec<u8>, Mac>,
    by_port: FxHashMap<Mac, Mac>,
    /// The name that each station claimed last.
    names: FxHashMap<Mac, Vec<u8>>,
    history: NameHistory,
    /// The source and destination address.
    pub(super) ip_fields: [FieldId; 2],
    /// Increases with every change, so that results can be cached.
    pub(crate) generation: u64,
    pub(crate) is_full: bool,
}

/// The stations at the two ends of a frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Endpoints {
    pub source: Option<Mac>,
    /// `None` for a multicast or broadcast.
    pub destination: Option<Mac>,
    pub destination_ip: Option<[u8; 4]>,
}

/// The key of two stations, whichever of them sends.
pub(crate) fn pair(one: Mac, other: Mac) -> [Mac; 2] {
    [one.min(other), one.max(other)]
}

impl Endpoints {
    /// See [`pair`]. `None` unless both stations are known.
    pub fn pair(&self) -> Option<[Mac; 2]> {
        Some(pair(self.source?, self.destination?))
    }

    /// The sender and the receiver.
    #[inline]
    pub fn stations(&self) -> [Option<Mac>; 2] {
        [self.source, self.destination]
    }

    pub fn has_placeholder_destination(&self) -> bool {
        self.destination_ip.is_some_and(|ip| self.destination == Some(placeholder(ip)))
    }
}

/// The address that stands for a station whose IP address is known and whose MAC address is not.
fn placeholder([a, b, c, d]: [u8; 4]) -> Mac {
    [0, 0, a, b, c, d]
}

impl Stations {
    pub(crate) fn new(table: &FieldTable) -> Self {
        Self {
            by_ip: FxHashMap::default(),
            by_name: FxHashMap::default(),
            by_port: FxHashMap::default(),
            names: FxHashMap::default(),
            history: NameHistory::default(),
            ip_fields: ["ip.src", "ip.dst"].map(|name| builtin_field(table, name)),
            generation: 0,
            is_full: false,
        }
    }

    /// Learns from a frame, and returns its endpoints.
    #[inline]
    pub(crate) fn learn(&mut self, packet: &Packet) -> Endpoints {
        if !packet.identity_claims().is_empty() || packet.traffic_class().0 == IPV4 {
            return self.learn_in_full(packet);
        }
        self.endpoints_of(packet.source(), packet.destination(), None)
    }

    #[inline(always)]
    fn endpoints_of(&self, from: Option<Mac>, to: Option<Mac>, ip: Option<[u8; 4]>) -> Endpoints {
        Endpoints {
            source: from.map(|mac| self.station(mac)),
            destination: to.filter(|&mac| !is_multicast(mac)).map(|mac| self.station(mac)),
            destination_ip: ip,
        }
    }

    fn learn_in_full(&mut self, packet: &Packet) -> Endpoints {
        for claim in packet.identity_claims() {
            self.learn_claim(claim, packet.frame().number);
        }
        let mut endpoints = Endpoints {
            source: packet.source(),
            destination: packet.destination(),
            destination_ip: None,
        };
        if packet.traffic_class().0 == IPV4 {
            self.learn_from_ip(packet, &mut endpoints);
        }
        self.endpoints_of(endpoints.source, endpoints.destination, endpoints.destination_ip)
    }

    fn learn_claim(&mut self, claim: &IdentityClaim, frame: u64) {
        let entries =
            self.by_ip.len() + self.by_name.len().max(self.names.len()) + self.by_port.len();
        if entries >= MAX_STATION_ENTRIES {
            self.is_full = true;
            return;
        }
        let has_changed = match claim {
            &IdentityClaim::Ip { mac, ip } => {
                let owner = IpOwner { mac, has_claimed: true };
                self.by_ip.insert(ip, owner) != Some(owner)
            }
            IdentityClaim::Name { mac, name } => {
                self.history.note(self.station(*mac), name, frame);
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
    fn learn_from_ip(&mut self, packet: &Packet, endpoints: &mut Endpoints) {
        let address = |field| match packet.first(field) {
            Some(Value::Ipv4(ip)) => Some(ip),
            _ => None,
        };
        let [Some(source), Some(destination)] = self.ip_fields.map(address) else {
            return;
        };
        if endpoints.source.is_none() {
            endpoints.source = Some(self.station_or_placeholder(source));
        }
        if endpoints.destination.is_none() && destination[0] < 224 {
            endpoints.destination = Some(self.station_or_placeholder(destination));
        }
        if let Some(mac) = endpoints.destination.filter(|&mac| !is_multicast(mac)) {
            endpoints.destination_ip = Some(destination);
            self.assume_owner(destination, mac);
        }
    }

    /// The station with this IP address, or a placeholder if its MAC address has not been seen.
    fn station_or_placeholder(&mut self, ip: [u8; 4]) -> Mac {
        let mac = self.with_ip(ip).unwrap_or(placeholder(ip));
        self.assume_owner(ip, mac);
        mac
    }

    fn assume_owner(&mut self, ip: [u8; 4], mac: Mac) {
        match self.by_ip.get(&ip) {
            Some(owner) if owner.has_claimed || owner.mac == mac => {}
            None if self.by_ip.len() >= MAX_STATION_ENTRIES / 2 => {}
            _ => {
                self.by_ip.insert(ip, IpOwner { mac, has_claimed: false });
                self.generation += 1;
            }
        }
    }

    /// The interface address of the station that uses `mac`, which may be the address of a port.
    #[inline]
    pub fn station(&self, mac: Mac) -> Mac {
        if self.by_port.is_empty() { mac } else { self.by_port.get(&mac).copied().unwrap_or(mac) }
    }

    pub(crate) fn with_ip(&self, ip: [u8; 4]) -> Option<Mac> {
        self.by_ip.get(&ip).map(|owner| self.station(owner.mac))
    }

    pub(crate) fn with_name(&self, name: &str) -> Option<Mac> {
        self.by_name.get(name.as_bytes()).map(|&mac| self.station(mac))
    }

    pub(crate) fn select(&self, selector: &StationSelector) -> Option<Mac> {
        match selector {
            StationSelector::Mac(mac) => Some(self.station(*mac)),
            StationSelector::Ip(ip) => self.with_ip(*ip),
            StationSelector::Name(name) => self.with_name(name),
        }
    }

    pub(crate) fn name_of(&self, mac: Mac) -> Option<&[u8]> {
        self.names.get(&self.station(mac)).map(Vec::as_slice).filter(|name| !name.is_empty())
    }

    /// The station's latest name in lower case, and the frame since which it has had that name.
    /// `None` if it has had no name, or if another station has had the same.
    pub fn unique_name(&self, station: Mac) -> Option<(&str, u64)> {
        self.history.unique_name(station)
    }

    /// Of the names that a station has had, the first in alphabetical order.
    pub(crate) fn first_name_of(&self, station: Mac) -> Option<&str> {
        self.names().filter(|name| self.with_name(name) == Some(station)).min()
    }

    /// How many port addresses are known.
    #[inline]
    pub(crate) fn port_count(&self) -> usize {
        self.by_port.len()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name
            .keys()
            .filter_map(|name| std::str::from_utf8(name).ok())
            .filter(|name| !name.is_empty())
    }
}
