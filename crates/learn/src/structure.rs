//! Learns the structure of a plant: its stations, and how they are cabled.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::sync::Arc;

use petriwire_engine::{Intake, Mac, format_mac};
use petriwire_wire::{FieldId, FieldTable, Frame, IdentityClaim, Packet, Value};

use crate::selectors::name_of;
use crate::text::{ScenarioText, quoted};
use crate::{Draft, Error, Learner};

const MAX_ENTRIES: usize = 20_000;

/// A station and the name of one of its ports.
type StationPort = (Mac, Vec<u8>);

#[derive(Default)]
struct LearnedStation {
    name: Option<Vec<u8>>,
    ip: Option<[u8; 4]>,
    identity: Option<[i128; 2]>,
    /// It has answered DCP, or sent LLDP or cyclic data. Other stations may be visiting laptops.
    is_permanent: bool,
    /// The last frame that gave it another name or address.
    changed_in: Option<u64>,
}

struct StructureFields {
    /// A sender of one of these is a station.
    protocols: [FieldId; 4],
    cyclic_data: FieldId,
    dcp_type: FieldId,
    identity: [FieldId; 2],
    port: FieldId,
}

/// Learns the `station` and `cable` lines that `diagnose` compares a plant with.
pub struct StructureLearner {
    intake: Intake,
    fields: StructureFields,

    stations: BTreeMap<Mac, LearnedStation>,
    /// The ports whose LLDP frames were seen.
    ports: BTreeSet<StationPort>,
}

impl Default for StructureLearner {
    fn default() -> Self {
        let (table, mut wanted) = (Arc::new(FieldTable::builtin()), Vec::new());
        let mut field = |name| {
            wanted.push(crate::field(&table, name));
            wanted[wanted.len() - 1]
        };
        let fields = StructureFields {
            protocols: ["arp", "pn_dcp", "lldp", "dcerpc"].map(&mut field),
            cyclic_data: field("pn_rt.data"),
            dcp_type: field("pn_dcp.service_type"),
            identity: ["pn_dcp.suboption_vendor_id", "pn_dcp.suboption_device_id"].map(&mut field),
            port: field("lldp.port.id"),
        };
        Self {
            intake: Intake::new(&table, wanted),
            fields,
            stations: BTreeMap::new(),
            ports: BTreeSet::new(),
        }
    }
}

impl LearnedStation {
    fn learn(&mut self, packet: &Packet, fields: &StructureFields) {
        let number = |field| packet.integers(field).next();
        let answers_dcp = number(fields.dcp_type).is_some_and(|kind| kind != 0);
        let shows = |field| packet.first(field).is_some();
        self.is_permanent |= answers_dcp || shows(fields.port) || shows(fields.cyclic_data);
        if let [Some(vendor), Some(device)] = fields.identity.map(number)
            && answers_dcp
        {
            self.identity = Some([vendor, device]);
        }
        for claim in packet.identity_claims() {
            let differs = match claim {
                IdentityClaim::Ip { ip, .. } => self.ip.replace(*ip).is_some_and(|old| old != *ip),
                IdentityClaim::Name { name, .. } => {
                    self.name.replace(name.clone()).is_some_and(|old| old != *name)
                }
                IdentityClaim::Port { .. } => false,
            };
            if differs {
                self.changed_in = Some(packet.frame().number);
            }
        }
    }
}

impl Learner for StructureLearner {
    fn handle_frame(&mut self, frame: Frame) -> Result<(), Error> {
        self.intake.receive(frame, |observation| {
            let (packet, fields) = (observation.packet(), &self.fields);
            let mut indicators = fields.protocols.iter().chain([&fields.cyclic_data]);
            let is_station = indicators.any(|&field| packet.first(field).is_some());
            let Some(sender) = observation.sender().filter(|_| is_station) else { return };
            self.stations.entry(sender).or_default().learn(packet, fields);
            if let Some(Value::Text(port)) = packet.first(fields.port) {
                self.ports.insert((sender, port_name(&port).to_vec()));
            }
        });
        if self.stations.len() + self.ports.len() > MAX_ENTRIES {
            return Err(Error::past_limit(frame.number, MAX_ENTRIES, "stations and ports"));
        }
        Ok(())
    }

    fn finish(&self, source: &str) -> Result<Draft, Error> {
        let known = self.intake.stations();
        let mut stations: Vec<_> = self.stations.iter().map(|(&mac, one)| (mac, one)).collect();
        stations.retain(|&(mac, _)| known.station(mac) == mac);
        if stations.is_empty() {
            return Err(Error("no station was found in it".into()));
        }
        stations.sort_by_key(|&(mac, _)| (name_of(known, mac).is_none(), name_of(known, mac)));
        let (mut out, mut warnings) = (ScenarioText::default(), Vec::new());
        out.comment(format!("The plant as {source} shows it."));
        for (mac, station) in stations {
            let name = name_of(known, mac);
            let options = [
                name.map(|_| format!("mac={}", format_mac(mac))),
                station.ip.map(|ip| format!("ip={}", Ipv4Addr::from(ip))),
                station
                    .identity
                    .map(|[vendor, device]| format!("vendor={vendor:#06x}, device={device:#06x}")),
                (!station.is_permanent).then(|| "optional".into()),
            ];
            let options = options.into_iter().flatten().collect::<Vec<_>>().join(", ");
            let title = name.map_or_else(|| format_mac(mac), |name| quoted(name.as_bytes()));
            out.line(format!("station {title} [{options}]").trim_end_matches(" []"));
            if let Some(frame) = station.changed_in {
                warnings.push(format!("{title} has another name or address before frame {frame}"));
            }
            if let (None, Some(shared @ [_, ..])) = (name, station.name.as_deref()) {
                let (mac, shared) = (format_mac(mac), quoted(shared));
                warnings.push(format!(
                    "{mac} is identified by its address: its name {shared} is not unique"
                ));
            }
        }
        let ends: Vec<_> = self.ports.iter().map(|port| self.end(port)).collect();
        match &ends[..] {
            [] => warnings.push("there are no cables, because the capture contains no LLDP".into()),
            [one, other] => out.line(format!("\ncable {one} <-> {other}")),
            _ => {
                out.blank_line();
                ends.iter().for_each(|end| out.line(format!("cable {end}")));
            }
        }
        Ok(Draft { text: out.finish(), warnings })
    }
}

impl StructureLearner {
    fn end(&self, (mac, port): &StationPort) -> String {
        let station =
            name_of(self.intake.stations(), *mac).map_or_else(|| format_mac(*mac), String::from);
        quoted(&[station.as_bytes(), b":", port].concat())
    }
}

/// Newer stations append their own name to the port's.
fn port_name(id: &[u8]) -> &[u8] {
    let end = id.iter().position(|&byte| byte == b'.').filter(|_| id.starts_with(b"port-"));
    &id[..end.unwrap_or(id.len())]
}
