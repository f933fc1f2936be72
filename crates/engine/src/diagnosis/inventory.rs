//! The inventory: the stations of a plant, and the statistics of their connections.

use std::collections::BTreeMap;

use petriwire_petri::Time;
use petriwire_scenario::format_duration;
use petriwire_wire::{FieldId, FieldTable, IdentityClaim, Packet, Value, printable};
use rustc_hash::FxHashMap;

use super::report::{Connection, CyclicStream, Station};
use super::stream_stats::{StreamStats, StreamStatsTable};
use crate::intake::{
    Endpoints, LLDP, Mac, PROFINET, StreamPosition, builtin_field, format_mac, is_multicast, pair,
};

const MAX_STATIONS: usize = 10_000;

const REQUEST: i128 = 0;
const RESPONSE: i128 = 2;
const CONNECT: i128 = 0;
const RELEASE: i128 = 1;
const RTA_DATA: i128 = 1;
const RTA_ERROR: i128 = 4;

macro_rules! fields {
    ($($field:ident: $name:literal,)*) => {
        struct InventoryFields { $($field: FieldId,)* }

        impl InventoryFields {
            fn new(table: &FieldTable) -> Self {
                Self { $($field: builtin_field(table, $name),)* }
            }

            fn all(&self) -> Vec<FieldId> {
                vec![$(self.$field,)*]
            }
        }
    };
}

fields! {

    data: "pn_rt.data",
    packet_type: "dcerpc.pkt_type",
    service: "pn_io.service",
    status: "pn_io.status_code",
    own_name: "pn_io.cminitiator_station_name",
    rta_type: "pn_io.pdu_type.type",
    rta_sequence: "pn_io.send_seq_num",
    block_type: "pn_io.block_type",
    ip: "ip.src",
    vendor: "pn_dcp.suboption_vendor_id",
    device: "pn_dcp.suboption_device_id",
    role: "pn_dcp.suboption_device_role",
    kind: "pn_dcp.suboption_device_devicevendorvalue",
    dcp_type: "pn_dcp.service_type",
}

#[derive(Default)]
struct PairState {
    controller: Option<Mac>,
    has_connected: bool,
    /// Set while a Connect is unanswered: whether there was a connection before it.
    connecting: Option<bool>,
    restarts: u64,
    alarms: u64,
    /// The sender, priority and number of the latest alarm, to recognise a retransmission.
    last_alarm: Option<(Mac, u16, Option<i128>)>,
    /// The latest frame that a test acted on, and what it did.
    interference: Option<(Time, String)>,
}

pub(super) struct Inventory {
    fields: InventoryFields,
    /// Each with whether it has sent PROFINET or LLDP.
    stations: FxHashMap<Mac, (Station, bool)>,
    states: FxHashMap<[Mac; 2], PairState>,
    pub streams: StreamStatsTable,
    pub is_full: bool,
}

/// The entry for a key, unless the map is full.
fn entry<'a, K: Eq + std::hash::Hash, V: Default>(
    map: &'a mut FxHashMap<K, V>,
    key: K,
    is_full: &mut bool,
) -> Option<&'a mut V> {
    let has_room = map.len() < MAX_STATIONS || map.contains_key(&key);
    *is_full |= !has_room;
    has_room.then(|| map.entry(key).or_default())
}

impl Inventory {
    pub fn new(table: &FieldTable) -> Self {
        Self {
            fields: InventoryFields::new(table),
            stations: FxHashMap::default(),
            states: FxHashMap::default(),
            streams: StreamStatsTable::default(),
            is_full: false,
        }
    }

    pub fn fields(&self) -> Vec<FieldId> {
        self.fields.all()
    }

    /// Adds a cyclic frame to the statistics of its stream.
    #[inline]
    pub fn note_cyclic(&mut self, position: StreamPosition, packet: &Packet, now: Time) {
        if position.stream as usize == self.streams.all.len() {
            self.streams.add(packet);
        }
        let data = packet.first(self.fields.data);
        let data = if let Some(Value::Bytes(data)) = &data { data } else { &[][..] };
        self.streams.all[position.stream as usize].note(packet, position.counter_step, data, now);
    }

    fn station(&mut self, mac: Mac, is_listed: bool) -> Option<&mut Station> {
        let (station, was_listed) = entry(&mut self.stations, mac, &mut self.is_full)?;
        *was_listed |= is_listed;
        station.mac = mac;
        Some(station)
    }

    fn pair_state(&mut self, pair: [Mac; 2]) -> Option<&mut PairState> {
        entry(&mut self.states, pair, &mut self.is_full)
    }

    pub fn learn(&mut self, packet: &Packet, endpoints: Endpoints) {
        for claim in packet.identity_claims() {
            match claim {
                &IdentityClaim::Ip { mac, ip } => {
                    if let Some(one) = self.station(mac, false) {
                        one.ip = Some(ip);
                    }
                }
                IdentityClaim::Name { mac, name } => self.name(*mac, name),
                &IdentityClaim::Port { port_mac, .. } => _ = self.stations.remove(&port_mac),
            }
        }
        let (ether_type, frame_id) = packet.traffic_class();
        let Some(sender) = endpoints.source else { return };
        match (ether_type, frame_id) {
            (LLDP, _) => _ = self.station(sender, true),
            (PROFINET, 0xfefc..=0xfeff) => self.learn_identity(packet, sender),
            (PROFINET, 0xfc01 | 0xfe01) => self.learn_alarm(packet, sender, endpoints.destination),
            _ => self.learn_call(packet, sender, endpoints.destination),
        }
    }

    fn name(&mut self, mac: Mac, name: &[u8]) {
        if let Some(station) = self.station(mac, true).filter(|_| !name.is_empty()) {
            station.name = Some(printable(&name[..name.len().min(255)]));
        }
    }

    fn learn_identity(&mut self, packet: &Packet, sender: Mac) {
        let number = |field| packet.integers(field).next().map(|number| number as u16);
        let InventoryFields { vendor, device, role, kind, dcp_type, .. } = self.fields;
        let Some(station) = self.station(sender, true) else { return };
        // In a request, these fields are a search filter and do not describe the sender.
        if number(dcp_type) == Some(0) && packet.traffic_class().1 != 0xfefc {
            return;
        }
        station.vendor_id = number(vendor).or(station.vendor_id);
        station.device_id = number(device).or(station.device_id);
        station.is_device |= number(role).is_some_and(|role| role & 1 != 0);
        station.is_controller |= number(role).is_some_and(|role| role & 2 != 0);
        if let Some(Value::Text(kind)) = packet.first(kind) {
            station.kind = Some(printable(kind.trim_ascii())).filter(|kind| !kind.is_empty());
        }
    }

    fn learn_alarm(&mut self, packet: &Packet, sender: Mac, receiver: Option<Mac>) {
        let number = |field| packet.integers(field).next();
        let Some(endpoints) = receiver.map(|receiver| pair(sender, receiver)) else { return };
        match (number(self.fields.rta_type), number(self.fields.block_type)) {
            (Some(RTA_ERROR), _) => self.streams.interrupt(endpoints, true),
            (Some(RTA_DATA), Some(1 | 2)) => {
                let alarm =
                    Some((sender, packet.traffic_class().1, number(self.fields.rta_sequence)));
                if let Some(state) = self.pair_state(endpoints) {
                    state.alarms +=
                        u64::from(std::mem::replace(&mut state.last_alarm, alarm) != alarm);
                }
            }
            _ => {}
        }
    }

    fn learn_call(&mut self, packet: &Packet, sender: Mac, receiver: Option<Mac>) {
        let number = |field| packet.integers(field).next();
        let InventoryFields { packet_type, service, status, own_name, ip, .. } = self.fields;
        let (Some(kind), Some(service), Some(receiver)) =
            (number(packet_type), number(service), receiver)
        else {
            return;
        };
        if let (Some(station), Some(Value::Ipv4(ip))) =
            (self.station(sender, true), packet.first(ip))
        {
            station.ip = Some(ip);
        }
        let endpoints = pair(sender, receiver);
        let has_run = self.streams.between(sender, receiver).next().is_some();
        match (kind, service) {
            (REQUEST, CONNECT) => {
                if let Some(one) = self.station(sender, true) {
                    one.is_controller = true;
                }
                if let Some(one) = self.station(receiver, true) {
                    one.is_device = true;
                }
                self.streams.interrupt(endpoints, false);
                if let Some(state) = self.pair_state(endpoints) {
                    state.controller = Some(sender);
                    state.connecting.get_or_insert(state.has_connected || has_run);
                }
            }
            (RESPONSE, CONNECT) if number(status) == Some(0) => {
                if let Some(Value::Text(name)) = packet.first(own_name) {
                    self.name(sender, &name);
                }
                self.streams.interrupt(endpoints, false);
                if let Some(state) = self.pair_state(endpoints) {
                    (state.controller, state.has_connected) = (Some(receiver), true);
                    state.restarts += u64::from(state.connecting.take() == Some(true));
                }
            }
            (REQUEST, RELEASE) => self.streams.interrupt(endpoints, true),
            _ => {}
        }
    }

    pub fn note_interference(&mut self, endpoints: Endpoints, now: Time, what: String) {
        if let Some(state) = endpoints.pair().and_then(|pair| self.pair_state(pair)) {
            state.interference = Some((now, what));
        }
    }

    pub fn interference(&self, one: Mac, other: Mac, since: Time) -> Option<&str> {
        let (time, what) = self.states.get(&pair(one, other))?.interference.as_ref()?;
        (*time >= since).then_some(what)
    }

    /// Its name if it has ever had one, else its MAC address.
    pub fn display_name(&self, mac: Mac) -> String {
        self.stations
            .get(&mac)
            .and_then(|entry| entry.0.name.clone())
            .unwrap_or_else(|| format_mac(mac))
    }

    pub fn ip_of(&self, mac: Mac) -> Option<[u8; 4]> {
        self.stations.get(&mac)?.0.ip
    }

    /// The bytes that changed between two stations in a span of time, each with that time.
    pub fn changes(&self, one: Mac, other: Mac, from: Time, until: Time) -> Vec<(Time, String)> {
        let mut changes = Vec::new();
        for stream in self.streams.between(one, other) {
            for (offset, change) in
                stream.changes.latest().filter(|entry| (from..=until).contains(&entry.1.time))
            {
                let Some(place) = self.place_of(stream, offset) else { continue };
                let ago = format_duration(until - change.time);
                let (old, new, frame) = (change.old, change.new, change.frame);
                changes.push((
                    change.time,
                    format!(
                        "{place} went from {old:#04x} to {new:#04x} {ago} earlier (frame {frame})"
                    ),
                ));
            }
        }
        changes
    }

    /// `None` for a status byte.
    fn place_of(&self, stream: &StreamStats, offset: usize) -> Option<String> {
        let Some(layout) = &stream.layout else {
            return Some(format!("byte {offset} from {}", self.display_name(stream.provider)));
        };
        layout.data.iter().find_map(|object| {
            let byte = offset
                .checked_sub(object.offset.into())
                .filter(|&byte| byte < object.len.into())?;
            let direction = if layout.is_input { "input" } else { "output" };
            Some(format!("{direction} byte {byte} of slot {}/{}", object.slot, object.subslot))
        })
    }

    pub fn stations(&self) -> Vec<Station> {
        let listed = self.stations.values().filter(|entry| entry.1);
        let mut stations: BTreeMap<Mac, Station> =
            listed.map(|entry| (entry.0.mac, entry.0.clone())).collect();
        let macs = self.streams.all.iter().flat_map(|stream| [stream.provider, stream.consumer]);
        for mac in macs.filter(|&mac| !is_multicast(mac)) {
            stations.entry(mac).or_insert(Station {
                mac,
                ip: self.ip_of(mac),
                ..Station::default()
            });
        }
        stations.into_values().collect()
    }

    pub fn connections(&self, start: Time) -> Vec<Connection> {
        let connected =
            self.states.iter().filter(|entry| entry.1.has_connected || entry.1.alarms > 0);
        let running = self.streams.all.iter().map(|stream| pair(stream.provider, stream.consumer));
        let mut pairs: Vec<[Mac; 2]> = connected.map(|entry| *entry.0).chain(running).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut partners = FxHashMap::<Mac, usize>::default();
        pairs.iter().flatten().for_each(|&mac| *partners.entry(mac).or_default() += 1);
        let unknown = PairState::default();
        let connection = |&[one, other]: &[Mac; 2]| {
            let state = self.states.get(&[one, other]).unwrap_or(&unknown);
            // A controller is likely to have more partners than its devices.
            let likely = if partners[&other] > partners[&one] { other } else { one };
            let controller = state.controller.unwrap_or(likely);
            Connection {
                controller: self.display_name(controller),
                device: self.display_name(if controller == one { other } else { one }),
                knows_roles: state.controller.is_some(),
                streams: self
                    .streams
                    .between(one, other)
                    .map(|stream| self.summary(stream, start))
                    .collect(),
                alarms: state.alarms,
                restarts: state.restarts,
            }
        };
        pairs.iter().map(connection).collect()
    }

    fn summary(&self, stream: &StreamStats, start: Time) -> CyclicStream {
        CyclicStream {
            provider: self.display_name(stream.provider),
            frame_id: stream.frame_id,
            frames: stream.frames,
            cycle_time: Some(stream.cycle).filter(|&cycle| cycle > 0),
            data_hold_time: stream
                .layout
                .as_ref()
                .map(|layout| layout.cycle_time.saturating_mul(layout.data_hold_factor.into())),
            jitter: stream.jitter,
            longest_gap: stream.longest_gap,
            runs: stream
                .runs()
                .map(|run| (run.0.saturating_sub(start), run.1.saturating_sub(start)))
                .collect(),
        }
    }
}
