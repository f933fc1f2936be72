//! The layout of cyclic data, as learned from a Connect and its response.

use rustc_hash::FxHashMap;

use super::block::{self, API, AR_UUID, MODULE, SLOT, SUBMODULE, SUBSLOT};
use super::connect::{
    DATA_DESCRIPTION, DATA_HOLD, DATA_LENGTH, FRAME_ID, INITIATOR_MAC, IOCR_REFERENCE, IOCR_TYPE,
    IOCS_OFFSET, MULTICAST_MAC, OBJECT_OFFSET, REDUCTION_RATIO, RESPONDER_MAC, SEND_CLOCK,
    SUBMODULE_LENGTH, SUBMODULE_PROPERTIES,
};
use super::status::STATUS;
use crate::build::connect::{EXPECTED_SUBMODULE_BLOCK, IOCR_BLOCK};
use crate::decoded::{FrameInfo, Occurrence};
use crate::protocols::prelude::*;

/// Connects that await their response, and streams of cyclic data.
const MAX_REQUESTS: usize = 512;
const MAX_STREAMS: usize = 4096;
/// No frame has room for more.
const MAX_OBJECTS: usize = 1440;
const MAX_IOCRS: usize = 16;

const INPUT: u64 = 1;
const OUTPUT: u64 = 2;
const MULTICAST_PROVIDER: u64 = 3;
const DISCARD_IOXS: u64 = 0x20;

/// How one direction of a connection lays out its cyclic data.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IoLayout {
    /// True for data from the device to the controller.
    pub is_input: bool,
    /// In bytes, with all statuses, as the Connect gives it.
    pub data_length: u16,
    /// In nanoseconds.
    pub cycle_time: i64,
    /// The consumer aborts after this many cycles without data.
    pub data_hold_factor: u16,
    /// The data objects. Each is followed by its provider status.
    pub data: Vec<IoObject>,
    /// The consumer statuses: one byte each, about data in the opposite direction.
    pub consumer_statuses: Vec<IoObject>,
}

/// The bytes of one submodule in cyclic data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IoObject {
    /// The application process; 0 unless a profile needs another.
    pub api: u32,
    /// Slot 0 is the device access point.
    pub slot: u16,
    /// From 0x8000 on, the interface and its ports.
    pub subslot: u16,
    /// The expected module type; 0 if the Connect does not list the submodule.
    pub module_ident: u32,
    /// The expected submodule type; 0 if the Connect does not list it.
    pub submodule_ident: u32,
    /// Counted from the start of `pn_rt.data`.
    pub offset: u16,
    /// Length of the data; 0 for a consumer status.
    pub len: u16,
    /// False if the Connect leaves the status bytes out.
    pub has_status: bool,
}

struct RequestedIocr {
    kind: u64,
    reference: u64,
    proposed_frame_id: u16,
    multicast_mac: [u8; 6],
    layout: IoLayout,
}

/// Source, destination and frame ID.
type StreamKey = ([u8; 6], [u8; 6], u16);

struct ConnectRequest {
    controller: [u8; 6],
    iocrs: Vec<RequestedIocr>,
}

#[derive(Default)]
pub(crate) struct IoConnections {
    /// By AR UUID. Each entry has the value of `connects_seen` at its creation.
    requests: FxHashMap<[u8; 16], (u64, ConnectRequest)>,
    streams: FxHashMap<StreamKey, (u64, IoLayout)>,
    connects_seen: u64,
}

impl IoConnections {
    pub fn layout_of(&self, frame: &FrameInfo) -> Option<&IoLayout> {
        let (ether_type::PROFINET, frame_id) = frame.traffic_class else { return None };
        self.streams.get(&(frame.source?, frame.destination?, frame_id)).map(|(_, layout)| layout)
    }

    /// Records a Connect request or response, whose occurrences begin at the index `first`. True if
    /// there is a new layout.
    pub(super) fn record_connect(&mut self, c: &Cursor, first: usize, is_response: bool) -> bool {
        let found = &c.out.occurrences[first..];
        let uuid = found.iter().find(|occurrence| occurrence.field == AR_UUID.id);
        let Some(uuid) = uuid.filter(|_| c.has_all_bytes()) else { return false };
        let uuid = array(&c.bytes[uuid.location.range()]);
        self.connects_seen += 1;
        evict_older_half(&mut self.streams, MAX_STREAMS);
        if !is_response {
            let request = request(found);
            self.propose_streams(&request, c.out.info.destination.unwrap_or_default());
            evict_older_half(&mut self.requests, MAX_REQUESTS);
            self.requests.insert(uuid, (self.connects_seen, request));
            return true;
        }
        let is_refused = numbers(&c.out.occurrences, STATUS).any(|status| status != 0);
        let request = self.requests.remove(&uuid).filter(|_| !is_refused);
        request.map(|(_, request)| self.open_streams(request, found)).is_some()
    }

    /// Cyclic frames can come before the response. A proposal never replaces what is known.
    fn propose_streams(&mut self, request: &ConnectRequest, device: [u8; 6]) {
        for iocr in &request.iocrs {
            if let Some(stream) = iocr.stream(request.controller, device, iocr.proposed_frame_id) {
                self.streams.entry(stream).or_insert((self.connects_seen, iocr.layout.clone()));
            }
        }
    }

    fn open_streams(&mut self, request: ConnectRequest, response: &[Occurrence]) {
        let device = mac(numbers(response, RESPONDER_MAC).next().unwrap_or(0));
        for iocr in request.iocrs {
            let mut answers = numbers(response, IOCR_REFERENCE).zip(numbers(response, FRAME_ID));
            let frame_id = answers.find(|answer| answer.0 == iocr.reference).map(|answer| answer.1);
            let stream = frame_id.and_then(|id| iocr.stream(request.controller, device, id as u16));
            self.streams.extend(stream.map(|stream| (stream, (self.connects_seen, iocr.layout))));
        }
    }
}

impl RequestedIocr {
    fn stream(&self, controller: [u8; 6], device: [u8; 6], frame_id: u16) -> Option<StreamKey> {
        match self.kind {
            INPUT => Some((device, controller, frame_id)),
            OUTPUT => Some((controller, device, frame_id)),
            MULTICAST_PROVIDER => Some((device, self.multicast_mac, frame_id)),
            _ => None,
        }
    }
}

fn numbers(found: &[Occurrence], field: FieldRef) -> impl Iterator<Item = u64> {
    found.iter().filter(move |it| it.field == field.id).map(|it| it.raw)
}

fn mac(number: u64) -> [u8; 6] {
    array(&number.to_be_bytes()[2..])
}

fn request(found: &[Occurrence]) -> ConnectRequest {
    let expected =
        block::of_type(found, EXPECTED_SUBMODULE_BLOCK).flat_map(expected_data).collect();
    let iocr_blocks = block::of_type(found, IOCR_BLOCK).take(MAX_IOCRS);
    let iocrs = iocr_blocks.map(|block| iocr(block, &expected)).collect();
    ConnectRequest { controller: mac(numbers(found, INITIATOR_MAC).next().unwrap_or(0)), iocrs }
}

/// API, slot, subslot, and whether the data is an input.
type SubmoduleKey = (u32, u16, u16, bool);

impl IoObject {
    /// Copies the value of a field that describes the submodule. Other fields are ignored.
    pub(super) fn update_from(&mut self, occurrence: &Occurrence) {
        let raw = occurrence.raw;
        match occurrence.field {
            id if id == API.id => self.api = raw as u32,
            id if id == SLOT.id => self.slot = raw as u16,
            id if id == SUBSLOT.id => self.subslot = raw as u16,
            id if id == MODULE.id => self.module_ident = raw as u32,
            id if id == SUBMODULE.id => self.submodule_ident = raw as u32,
            id if id == SUBMODULE_PROPERTIES.id => self.has_status = raw & DISCARD_IOXS == 0,
            _ => {}
        }
    }

    fn address(&self, is_input: bool) -> SubmoduleKey {
        (self.api, self.slot, self.subslot, is_input)
    }
}

fn expected_data(block: &[Occurrence]) -> Vec<(SubmoduleKey, IoObject)> {
    let (mut all, mut object, mut is_input) = (Vec::new(), IoObject::default(), true);
    for occurrence in block {
        object.update_from(occurrence);
        if occurrence.field == DATA_DESCRIPTION.id {
            is_input = occurrence.raw & 3 != OUTPUT;
        } else if occurrence.field == SUBMODULE_LENGTH.id {
            all.push((object.address(is_input), IoObject { len: occurrence.raw as u16, ..object }));
        }
    }
    all
}

fn iocr(block: &[Occurrence], expected: &FxHashMap<SubmoduleKey, IoObject>) -> RequestedIocr {
    let number = |field| numbers(block, field).next().unwrap_or(0);
    let kind = number(IOCR_TYPE);
    let is_input = kind == INPUT || kind == MULTICAST_PROVIDER;
    let objects = |offsets: FieldRef, is_input| {
        let mut object = IoObject { has_status: true, ..IoObject::default() };
        let objects = block.iter().filter_map(|occurrence| {
            object.update_from(occurrence);
            let known = (occurrence.field == offsets.id)
                .then(|| expected.get(&object.address(is_input)))?;
            let known = *known.unwrap_or(&object);
            let len = if offsets == IOCS_OFFSET { 0 } else { known.len };
            Some(IoObject { offset: occurrence.raw as u16, len, ..known })
        });
        objects.take(MAX_OBJECTS).collect()
    };
    let layout = IoLayout {
        is_input,
        data_length: number(DATA_LENGTH) as u16,
        cycle_time: (number(SEND_CLOCK) * number(REDUCTION_RATIO) * 31_250) as i64,
        data_hold_factor: number(DATA_HOLD) as u16,
        data: objects(OBJECT_OFFSET, is_input),
        consumer_statuses: objects(IOCS_OFFSET, !is_input),
    };
    RequestedIocr {
        kind,
        reference: number(IOCR_REFERENCE),
        proposed_frame_id: number(FRAME_ID) as u16,
        multicast_mac: mac(number(MULTICAST_MAC)),
        layout,
    }
}

/// Makes room in a map that has reached `limit`. Each value begins with a serial number.
pub(super) fn evict_older_half<K, V>(map: &mut FxHashMap<K, (u64, V)>, limit: usize) {
    if map.len() >= limit {
        let mut serials: Vec<_> = map.values().map(|(serial, _)| *serial).collect();
        let median = *serials.select_nth_unstable(limit / 2).1;
        map.retain(|_, (serial, _)| *serial > median);
    }
}
