//! Frames for the tests: from our recordings, or built here.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use petriwire_ports::capture::Reader;
use petriwire_scenario::Loader;
use petriwire_wire::{Decoder, Edit, FieldId, FieldTable, Frame, Packet, Value};

use super::declared::{declaration, transports};
use super::tshark::captures_in;
use crate::support::project;

/// The built-in fields, and a declared protocol on each transport.
pub static TABLE: LazyLock<Arc<FieldTable>> = LazyLock::new(|| {
    let declare = |index: usize| {
        declaration(transports()[index].0).replace("drive", &format!("drive{index}"))
    };
    let text = [0, 1, 3].map(declare).concat();
    Loader::new().add_text("declared", &text).finish().unwrap().fields().clone()
});

pub const CONTROLLER: [u8; 6] = [2, 0, 0, 0, 0, 1];
pub const DEVICE: [u8; 6] = [2, 0, 0, 0, 0, 2];

pub type Bytes = Vec<u8>;

pub fn field(name: &str) -> FieldId {
    TABLE.find(name).unwrap_or_else(|| panic!("no field {name}"))
}

/// A decoder that wants every field.
pub fn decoder() -> Decoder {
    Decoder::new(TABLE.clone(), TABLE.iter().map(|(id, _)| id))
}

/// Decodes frames of Ethernet, and returns the last.
pub fn feed<'a>(decoder: &'a mut Decoder, frames: &'a [Bytes]) -> Packet<'a> {
    let (last, earlier) = frames.split_last().unwrap();
    for (number, bytes) in (1..).zip(earlier) {
        decoder.decode(Frame::ethernet(number, 0, bytes));
    }
    decoder.decode(Frame::ethernet(frames.len() as u64, 0, last))
}

/// A field as `decode -e` prints it.
pub fn shown(packet: &Packet, name: &str) -> String {
    let values = packet.values(field(name)).map(|value| TABLE.get(field(name)).format(&value));
    values.collect::<Vec<_>>().join(",")
}

pub fn set(name: &str, value: Value<'static>) -> Edit {
    Edit { field: field(name), occurrence: None, value }
}

pub fn data(bytes: impl Into<Bytes>) -> Value<'static> {
    Value::Bytes(bytes.into().into())
}

/// The frames of the last message in `frames`, edited.
pub fn edited(frames: &[Bytes], edits: &[Edit]) -> Vec<Bytes> {
    let new = feed(&mut decoder(), frames).edit(edits).unwrap();
    new.into_iter().map(|frame| frame.bytes).collect()
}

/// The link type of a capture, and its frames.
pub fn load(path: &Path) -> (u32, Vec<Bytes>) {
    let (mut reader, mut link_type, mut frames) = (Reader::open(path).unwrap(), 1, Vec::new());
    while let Some(record) = reader.next_record().unwrap() {
        link_type = record.link_type;
        frames.push(record.bytes.to_vec());
    }
    (link_type, frames)
}

/// Frames of one of our recordings, by their numbers.
pub fn recorded(name: &str, numbers: impl IntoIterator<Item = usize>) -> Vec<Bytes> {
    let (_, frames) = load(&project(&format!("captures/{name}.pcap")));
    numbers.into_iter().map(|number| frames[number - 1].clone()).collect()
}

pub fn all_recordings() -> Vec<Vec<Bytes>> {
    captures_in(&project("captures")).iter().map(|path| load(path).1).collect()
}

/// A pcap file with a frame every millisecond.
pub fn pcap(link_type: u32, frames: &[Bytes]) -> Bytes {
    timed_pcap(link_type, (0..).zip(frames))
}

/// The times are in milliseconds.
pub fn timed_pcap<'a>(link_type: u32, frames: impl IntoIterator<Item = (u32, &'a Bytes)>) -> Bytes {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Bytes>();
    let mut file = words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 0x4_0000, link_type]);
    for (tick, frame) in frames {
        let len = frame.len() as u32;
        file.extend(words(&[tick / 1000, tick % 1000 * 1000, len, len]));
        file.extend(frame);
    }
    file
}

/// From the controller to the device.
pub fn ethernet(ether_type: u16, payload: &[u8]) -> Bytes {
    [&DEVICE[..], &CONTROLLER, &ether_type.to_be_bytes(), payload].concat()
}

pub fn internet_checksum(bytes: &[u8]) -> [u8; 2] {
    let words =
        bytes.chunks(2).map(|pair| u32::from(pair[0]) << 8 | u32::from(*pair.get(1).unwrap_or(&0)));
    let sum = words.fold(0, |sum, word| (sum + word) % 0xffff);
    (if sum == 0 { 0 } else { !(sum as u16) }).to_be_bytes()
}

/// From 192.0.2.1 to 192.0.2.2.
pub fn ipv4(protocol: u8, payload: &[u8]) -> Bytes {
    let [high, low] = (20 + payload.len() as u16).to_be_bytes();
    let mut header =
        [0x45, 0, high, low, 0, 1, 0, 0, 64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2];
    let sum = internet_checksum(&header);
    header[10..12].copy_from_slice(&sum);
    ethernet(0x0800, &[&header, payload].concat())
}

/// Without a checksum.
pub fn udp(from: u16, to: u16, payload: &[u8]) -> Bytes {
    let header = [from, to, 8 + payload.len() as u16, 0].map(u16::to_be_bytes);
    ipv4(17, &[header.as_flattened(), payload].concat())
}

/// The CRC of Ethernet, worked out bit by bit.
pub fn with_fcs(frame: &[u8]) -> Bytes {
    let step = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ 0xedb8_8320 } else { crc >> 1 };
    let crc = frame.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    [frame, &(!crc).to_le_bytes()].concat()
}

/// A seeded generator (SplitMix64).
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.next() as usize % bound
    }

    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        std::array::from_fn(|_| self.next() as u8)
    }

    /// Another value of this field's type; text and bytes get `len` letters.
    pub fn value(&mut self, id: FieldId, len: usize) -> Value<'static> {
        use petriwire_wire::FieldType;
        let mut letters = || (0..len).map(|_| b'a' + self.below(26) as u8).collect::<Bytes>();
        match TABLE.get(id).kind() {
            FieldType::Text => Value::Text(letters().into()),
            FieldType::Bytes | FieldType::Protocol => data(letters()),
            FieldType::Bool => Value::Bool(self.below(2) == 1),
            FieldType::Unsigned { bits } => Value::Int((self.next() >> (64 - bits)).into()),
            FieldType::Signed { bits } => Value::Int((self.next() as i64 >> (64 - bits)).into()),
            FieldType::Float => Value::Float(self.below(1000) as f64 / 4.0),
            FieldType::Mac => Value::Mac(self.array()),
            FieldType::Ipv4 => Value::Ipv4(self.array()),
            FieldType::Ipv6 => Value::Ipv6(self.array()),
            FieldType::Uuid => Value::Uuid(self.array()),
            FieldType::Time => Value::Time((self.next() >> 33) as i64 * 1_000_000_000),
        }
    }
}
