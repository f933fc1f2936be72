//! What start-ups say about the cyclic data: its layout, and which submodules are PROFIsafe.

use std::collections::BTreeSet;
use std::sync::Arc;

use petriwire_wire::{Decoder, Edit, FieldId, FieldTable, Frame, IoLayout, Packet, Value};

type Mac = [u8; 6];

const MAX_SAFETY_SUBMODULES: usize = 65_536;
const PRIMARY: i128 = 0x01;
const VALID: i128 = 0x04;

/// Give it the frames as their receivers get them, so that a rewritten Connect counts.
pub struct CyclicDecoder {
    decoder: Decoder,
    fields: Fields,
    /// Device, slot and subslot.
    safety: BTreeSet<(Mac, u16, u16)>,
}

#[derive(Clone, Copy)]
struct Fields {
    data: FieldId,
    data_status: FieldId,
    transfer_status: FieldId,
    packet_type: FieldId,
    slot: FieldId,
    subslot: FieldId,
    index: FieldId,
    record: FieldId,
}

/// A frame of cyclic data.
pub struct CyclicFrame<'a> {
    packet: Packet<'a>,
    fields: Fields,
    safety: &'a BTreeSet<(Mac, u16, u16)>,
    /// `None` if its Connect was not seen.
    pub layout: Option<&'a IoLayout>,
    pub data: &'a [u8],
}

impl CyclicDecoder {
    pub fn new(table: &Arc<FieldTable>) -> Self {
        let wanted = [
            "pn_rt.data",
            "pn_rt.ds",
            "pn_rt.transfer_status",
            "dcerpc.pkt_type",
            "pn_io.slot_nr",
            "pn_io.subslot_nr",
            "pn_io.index",
            "pn_io.record_data",
        ]
        .map(|name| table.find(name).expect("every table has the built-in fields"));
        let [data, data_status, transfer_status, packet_type, slot, subslot, index, record] =
            wanted;
        Self {
            decoder: Decoder::new(table.clone(), wanted),
            fields: Fields {
                data,
                data_status,
                transfer_status,
                packet_type,
                slot,
                subslot,
                index,
                record,
            },
            safety: BTreeSet::new(),
        }
    }

    /// Learns from a Connect or a Write; gives the frame if it is cyclic data.
    pub fn read<'a>(&'a mut self, frame: Frame<'a>) -> Option<CyclicFrame<'a>> {
        let (packet, fields) = (self.decoder.decode(frame), self.fields);
        if let Some(Value::Bytes(std::borrow::Cow::Borrowed(data))) = packet.first(fields.data) {
            return Some(CyclicFrame {
                layout: packet.io_layout(),
                packet,
                fields,
                safety: &self.safety,
                data,
            });
        }
        let is_request = packet.first(fields.packet_type) == Some(Value::Int(0));
        let device = packet.destination().filter(|_| is_request)?;
        let (mut slot, mut subslot, mut is_vendors) = (0, 0, false);
        for (field, value) in packet.fields() {
            match value {
                Value::Int(number) if field == fields.slot => slot = number as u16,
                Value::Int(number) if field == fields.subslot => subslot = number as u16,
                Value::Int(index) if field == fields.index => is_vendors = index < 0x8000,
                Value::Bytes(record)
                    if field == fields.record
                        && is_vendors
                        && are_safety_parameters(&record)
                        && self.safety.len() < MAX_SAFETY_SUBMODULES =>
                {
                    self.safety.insert((device, slot, subslot));
                }
                _ => {}
            }
        }
        None
    }
}

/// Nothing on the wire says PROFIsafe, so we go by the shape of the F-parameters: two flag bytes,
/// two addresses, a watchdog time, what the flags announce, and a CRC, which we never compute.
fn are_safety_parameters(record: &[u8]) -> bool {
    let Some(&[first_flags, flags, ref words @ ..]) = record.first_chunk::<8>() else {
        return false;
    };
    let [source, destination, watchdog] =
        [0, 2, 4].map(|at| u16::from_be_bytes([words[at], words[at + 1]]));
    let announced = if flags & 0x08 == 0 { 0 } else { 4 } + if flags & 0x10 == 0 { 0 } else { 2 };
    let reserved_are_clear = first_flags & 0x80 == 0 && flags & 0xa6 == 0;
    let are_addresses = [source, destination].iter().all(|address| (1..0xffff).contains(address));
    // With the version that PROFINET uses, any of the usual lengths will do.
    let has_length = record.len() == 10 + announced
        || flags & 0x40 != 0 && matches!(record.len(), 10 | 12 | 14 | 16);
    has_length && reserved_are_clear && are_addresses && watchdog != 0
}

impl CyclicFrame<'_> {
    pub fn source(&self) -> Option<Mac> {
        self.packet.source()
    }

    /// The MAC address of the device, whichever way the frame goes.
    pub fn device(&self) -> Option<Mac> {
        if self.layout?.is_input { self.packet.source() } else { self.packet.destination() }
    }

    pub fn controller(&self) -> Option<Mac> {
        if self.layout?.is_input { self.packet.destination() } else { self.packet.source() }
    }

    fn has_status(&self, bit: i128) -> bool {
        matches!(self.packet.first(self.fields.data_status), Some(Value::Int(status)) if status & bit != 0)
    }

    /// Its receiver does not pass over it, as it does over damaged frames and those of a backup.
    pub fn is_accepted(&self) -> bool {
        self.has_status(PRIMARY)
            && self.packet.first(self.fields.transfer_status) == Some(Value::Int(0))
    }

    /// The capture lacks its end, and with it whether its data is valid.
    pub fn is_truncated(&self) -> bool {
        let frame = self.packet.frame();
        frame.original_len as usize > frame.bytes.len()
            && self.packet.first(self.fields.transfer_status).is_none()
    }

    pub fn is_valid(&self) -> bool {
        self.has_status(VALID)
    }

    /// Whether the start-up gave this submodule what looks like PROFIsafe parameters.
    pub fn is_safety(&self, slot: u16, subslot: u16) -> bool {
        !self.safety.is_empty()
            && self.device().is_some_and(|device| self.safety.contains(&(device, slot, subslot)))
    }

    /// The whole frame with other data.
    pub fn with_data(&self, data: Vec<u8>) -> Result<Vec<u8>, String> {
        let edit =
            Edit { field: self.fields.data, occurrence: None, value: Value::Bytes(data.into()) };
        let frames = self.packet.edit(&[edit]).map_err(|cause| cause.to_string())?;
        Ok(frames.into_iter().flat_map(|frame| frame.bytes).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn safety_parameters_are_known_by_their_shape() {
        assert!(are_safety_parameters(&[0x08, 0x40, 0, 1, 0, 200, 0, 150, 0x12, 0x34]));
        assert!(are_safety_parameters(&[0x08, 0x48, 0, 1, 0, 200, 0, 150, 1, 2, 3, 4, 0x12, 0x34]));
        assert!(!are_safety_parameters(&[0x08, 0x08, 0, 1, 0, 200, 0, 150, 0x12, 0x34]));
        assert!(
            !are_safety_parameters(&[1, 2, 1, 9, 1, 9, 1, 9, 1, 9])
                && !are_safety_parameters(&[0; 10])
        );
    }
}
