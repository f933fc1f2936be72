//! Decoder of cyclic frames. It learns layouts and PROFIsafe submodules from start-ups.

use std::collections::BTreeSet;
use std::sync::Arc;

use petriwire_wire::{Decoder, Edit, FieldId, FieldTable, Frame, IoLayout, Packet, Value};

type Mac = [u8; 6];

const MAX_SAFETY_SUBMODULES: usize = 65_536;
const PRIMARY: i128 = 0x01;
const VALID: i128 = 0x04;

/// Decodes cyclic frames with the layout from their Connect. Give it all frames in order and as
/// forwarded, so that a modified Connect takes effect.
pub struct CyclicDecoder {
    decoder: Decoder,
    fields: FieldIds,
    /// The PROFIsafe submodules: device, slot and subslot.
    safety: BTreeSet<(Mac, u16, u16)>,
}

#[derive(Clone, Copy)]
struct FieldIds {
    data: FieldId,
    data_status: FieldId,
    transfer_status: FieldId,
    packet_type: FieldId,
    slot: FieldId,
    subslot: FieldId,
    index: FieldId,
    record: FieldId,
}

/// A decoded frame of cyclic data.
pub struct CyclicFrame<'a> {
    packet: Packet<'a>,
    fields: FieldIds,
    safety: &'a BTreeSet<(Mac, u16, u16)>,
    /// `None` if its Connect was not seen.
    pub layout: Option<&'a IoLayout>,
    /// The IO data with its IOPS and IOCS bytes, without frame ID, cycle counter and data status.
    pub data: &'a [u8],
}

impl CyclicDecoder {
    /// A decoder that knows no layout yet.
    pub fn new(table: &Arc<FieldTable>) -> Self {
        let mut wanted = Vec::new();
        let mut field = |name| {
            let id = table.find(name).expect("every table has the built-in fields");
            wanted.push(id);
            id
        };
        let fields = FieldIds {
            data: field("pn_rt.data"),
            data_status: field("pn_rt.ds"),
            transfer_status: field("pn_rt.transfer_status"),
            packet_type: field("dcerpc.pkt_type"),
            slot: field("pn_io.slot_nr"),
            subslot: field("pn_io.subslot_nr"),
            index: field("pn_io.index"),
            record: field("pn_io.record_data"),
        };
        Self { decoder: Decoder::new(table.clone(), wanted), fields, safety: BTreeSet::new() }
    }

    /// Returns the frame if it is cyclic data. Otherwise learns from it, if it is a Connect or a
    /// Write.
    pub fn read<'a>(&'a mut self, frame: Frame<'a>) -> Option<CyclicFrame<'a>> {
        let (packet, fields) = (self.decoder.decode(frame), self.fields);
        if let Some(Value::Bytes(std::borrow::Cow::Borrowed(data))) = packet.first(fields.data) {
            let layout = packet.io_layout();
            return Some(CyclicFrame { layout, packet, fields, safety: &self.safety, data });
        }
        let is_request = packet.first(fields.packet_type) == Some(Value::Int(0));
        let device = packet.destination().filter(|_| is_request)?;
        let (mut slot, mut subslot, mut is_vendor_record) = (0, 0, false);
        for (field, value) in packet.fields() {
            match value {
                Value::Int(number) if field == fields.slot => slot = number as u16,
                Value::Int(number) if field == fields.subslot => subslot = number as u16,
                Value::Int(index) if field == fields.index => is_vendor_record = index < 0x8000,
                Value::Bytes(record)
                    if field == fields.record
                        && is_vendor_record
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

/// Nothing on the wire marks PROFIsafe, so this recognises the F-parameters by their format: two
/// flag bytes, two addresses, a watchdog time, optional fields, and a CRC, which is not checked.
fn are_safety_parameters(record: &[u8]) -> bool {
    let Some(&[first_flags, flags, ref words @ ..]) = record.first_chunk::<8>() else {
        return false;
    };
    let [source, destination, watchdog] =
        [0, 2, 4].map(|at| u16::from_be_bytes([words[at], words[at + 1]]));
    let optional_len =
        if flags & 0x08 == 0 { 0 } else { 4 } + if flags & 0x10 == 0 { 0 } else { 2 };
    let reserved_are_clear = first_flags & 0x80 == 0 && flags & 0xa6 == 0;
    let are_addresses = [source, destination].iter().all(|address| (1..0xffff).contains(address));
    // In the PROFIsafe version that PROFINET uses, accept any of the usual lengths.
    let has_length = record.len() == 10 + optional_len
        || flags & 0x40 != 0 && matches!(record.len(), 10 | 12 | 14 | 16);
    has_length && reserved_are_clear && are_addresses && watchdog != 0
}

impl CyclicFrame<'_> {
    /// The sender's MAC address.
    pub fn source(&self) -> Option<Mac> {
        self.packet.source()
    }

    /// The device's MAC address, for either direction. `None` without a layout.
    pub fn device(&self) -> Option<Mac> {
        if self.layout?.is_input { self.packet.source() } else { self.packet.destination() }
    }

    /// The controller's MAC address, for either direction. `None` without a layout.
    pub fn controller(&self) -> Option<Mac> {
        if self.layout?.is_input { self.packet.destination() } else { self.packet.source() }
    }

    fn has_status(&self, bit: i128) -> bool {
        matches!(self.packet.first(self.fields.data_status), Some(Value::Int(status)) if status & bit != 0)
    }

    /// Whether the receiver uses the frame: it is from the primary, not a backup, and its transfer
    /// status is good.
    pub fn is_accepted(&self) -> bool {
        self.has_status(PRIMARY)
            && self.packet.first(self.fields.transfer_status) == Some(Value::Int(0))
    }

    /// Whether the capture lacks the end of the frame, which holds its status.
    pub fn is_truncated(&self) -> bool {
        let frame = self.packet.frame();
        frame.original_len as usize > frame.bytes.len()
            && self.packet.first(self.fields.transfer_status).is_none()
    }

    /// The DataValid bit of its data status.
    pub fn is_valid(&self) -> bool {
        self.has_status(VALID)
    }

    /// Whether the start-up gave this submodule what looks like PROFIsafe parameters.
    pub fn is_safety(&self, slot: u16, subslot: u16) -> bool {
        !self.safety.is_empty()
            && self.device().is_some_and(|device| self.safety.contains(&(device, slot, subslot)))
    }

    /// The bytes of the whole frame, with [`CyclicFrame::data`] replaced.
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
    fn safety_parameters_are_recognised_by_their_format() {
        assert!(are_safety_parameters(&[0x08, 0x40, 0, 1, 0, 200, 0, 150, 0x12, 0x34]));
        assert!(are_safety_parameters(&[0x08, 0x48, 0, 1, 0, 200, 0, 150, 1, 2, 3, 4, 0x12, 0x34]));
        assert!(!are_safety_parameters(&[0x08, 0x08, 0, 1, 0, 200, 0, 150, 0x12, 0x34]));
        assert!(
            !are_safety_parameters(&[1, 2, 1, 9, 1, 9, 1, 9, 1, 9])
                && !are_safety_parameters(&[0; 10])
        );
    }
}
