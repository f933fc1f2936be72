//! Decoding helpers and simple frame builders.

use std::sync::{Arc, LazyLock};

use petriwire_wire::{Decoder, Edit, FieldId, FieldTable, Frame, Packet, Value};

use super::declarations;

/// The built-in fields, and a declared protocol on each transport.
pub static TABLE: LazyLock<Arc<FieldTable>> = LazyLock::new(|| {
    let mut table = FieldTable::builtin();
    declarations().for_each(|declaration| table.declare(declaration).unwrap());
    Arc::new(table)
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

/// Decodes Ethernet frames in order, and returns the last.
pub fn decode_all<'a>(decoder: &'a mut Decoder, frames: &'a [Bytes]) -> Packet<'a> {
    let (last, earlier) = frames.split_last().unwrap();
    for (number, bytes) in (1..).zip(earlier) {
        decoder.decode(Frame::ethernet(number, 0, bytes));
    }
    decoder.decode(Frame::ethernet(frames.len() as u64, 0, last))
}

/// A field as `decode -e` prints it.
pub fn formatted(packet: &Packet, name: &str) -> String {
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
    let new = decode_all(&mut decoder(), frames).edit(edits).unwrap();
    new.into_iter().map(|frame| frame.bytes).collect()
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

/// Appends the Ethernet FCS, computed bit by bit.
pub fn with_fcs(frame: &[u8]) -> Bytes {
    let step = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ 0xedb8_8320 } else { crc >> 1 };
    let crc = frame.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    [frame, &(!crc).to_le_bytes()].concat()
}
