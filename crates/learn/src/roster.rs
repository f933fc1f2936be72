//! The stations of a capture, and how a scenario can pick each out.

use std::collections::HashMap;

use petriwire_scenario::StationSelector;
use petriwire_wire::{FieldId, FieldTable, IdentityClaim, Packet, Value};

use crate::text::quoted;

pub(crate) type Mac = [u8; 6];

pub(crate) struct Roster {
    ip_destination: FieldId,
    by_port: HashMap<Mac, Mac>,
    by_ip: HashMap<[u8; 4], Mac>,
    /// Each station's latest name, and the frame since which it has had it.
    names: HashMap<Mac, (Vec<u8>, u64)>,
    /// `None` for a name that several stations have had.
    owners: HashMap<Vec<u8>, Option<Mac>>,
}

impl Roster {
    pub fn new(table: &FieldTable) -> Self {
        Self {
            ip_destination: crate::field(table, "ip.dst"),
            by_port: HashMap::new(),
            by_ip: HashMap::new(),
            names: HashMap::new(),
            owners: HashMap::new(),
        }
    }

    pub fn field(&self) -> FieldId {
        self.ip_destination
    }

    pub fn learn(&mut self, packet: &Packet) {
        for claim in packet.identity_claims() {
            match claim {
                &IdentityClaim::Ip { mac, ip } => _ = self.by_ip.insert(ip, mac),
                &IdentityClaim::Port { mac, port_mac } => _ = self.by_port.insert(port_mac, mac),
                IdentityClaim::Name { name, .. } if name.is_empty() => {}
                IdentityClaim::Name { mac, name } => {
                    self.learn_name(*mac, name, packet.frame().number)
                }
            }
        }
    }

    fn learn_name(&mut self, mac: Mac, name: &[u8], frame: u64) {
        let (mac, name) = (self.station(mac), name.to_ascii_lowercase());
        if self.names.get(&mac).is_none_or(|known| known.0 != name) {
            self.owners.entry(name.clone()).or_insert(Some(mac)).take_if(|owner| *owner != mac);
            self.names.insert(mac, (name, frame));
        }
    }

    /// The interface address of the station that uses this address.
    pub fn station(&self, mac: Mac) -> Mac {
        self.by_port.get(&mac).copied().unwrap_or(mac)
    }

    pub fn sender(&self, packet: &Packet) -> Option<Mac> {
        packet.source().filter(is_station).map(|mac| self.station(mac))
    }

    /// `None` for a multicast, and where a capture without destination addresses leaves it open.
    pub fn receiver(&self, packet: &Packet) -> Option<Mac> {
        let by_ip = || match packet.first(self.ip_destination)? {
            Value::Ipv4(ip) => self.by_ip.get(&ip).copied(),
            _ => None,
        };
        packet.destination().or_else(by_ip).filter(is_station).map(|mac| self.station(mac))
    }

    /// The station's name, if no other has had it.
    pub fn name(&self, station: Mac) -> Option<&str> {
        let (name, _) = self.names.get(&station).filter(|name| self.owners[&name.0].is_some())?;
        std::str::from_utf8(name).ok()
    }

    /// The options of a participant that must be recognised from `first_frame` on. The name alone
    /// is best, because it outlasts a change of hardware.
    pub fn selectors(&self, station: Mac, first_frame: u64) -> String {
        let mac = StationSelector::Mac(station);
        match self.name(station).map(|name| quoted(name.as_bytes())) {
            Some(name) if self.names[&station].1 <= first_frame => format!("name={name}"),
            Some(name) => format!("name={name}, {mac}"),
            None => mac.to_string(),
        }
    }
}

fn is_station(mac: &Mac) -> bool {
    mac[0] & 1 == 0
}
