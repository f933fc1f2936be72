//! Locates, reads and writes a signal's bits in cyclic data.

use std::ops::Range;

use petriwire_wire::{IoLayout, IoObject};

use crate::address::{Address, DataType, Direction, RawValue, SubmodulePart};

const GOOD: u8 = 0x80;

/// The bits of a signal in the frames of one layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitField {
    /// The slot in which it was found.
    pub slot: u16,
    /// The subslot in which it was found.
    pub subslot: u16,
    /// Counted from the start of the frame's data: bit 0 of the second byte is 8.
    pub bits: Range<usize>,
    /// With the byte and bit that it has in this submodule.
    pub part: SubmodulePart,
    /// The offset of the provider status byte.
    status: Option<usize>,
}

impl Address {
    /// Every match in frames with this layout: none if it is absent, several if the address fits
    /// several submodules.
    pub fn bit_fields<'a>(&'a self, layout: &'a IoLayout) -> impl Iterator<Item = BitField> + 'a {
        let objects = match self.part {
            _ if layout.is_input != (self.frame_direction() == Direction::Input) => &[][..],
            SubmodulePart::ConsumerStatus => &layout.consumer_statuses,
            _ => &layout.data,
        };
        objects.iter().filter_map(|object| self.bit_field_in(object))
    }

    fn bit_field_in(&self, object: &IoObject) -> Option<BitField> {
        let allows = |wanted: Option<u16>, found| wanted.is_none_or(|wanted| wanted == found);
        if !allows(self.slot, object.slot) || !allows(self.subslot, object.subslot) {
            return None;
        }
        let (start, len) = (usize::from(object.offset), usize::from(object.len));
        let status = object.has_status.then_some(start + len);
        let data_type = self.part.data_type();
        let (first, status, part) = match self.part {
            SubmodulePart::Data { byte, bit, .. } => {
                let (byte, bit) =
                    if self.is_fixed() { (byte, bit) } else { self.position_in(object)? };
                let first = byte * 8 + usize::from(bit);
                let fits = first + data_type.bits() <= len * 8;
                let part = SubmodulePart::Data { byte, bit, data_type };
                fits.then_some((start * 8 + first, status, part))?
            }
            SubmodulePart::ProviderStatus | SubmodulePart::ConsumerStatus => {
                (status? * 8, None, self.part)
            }
        };
        let bits = first..first + data_type.bits();
        Some(BitField { slot: object.slot, subslot: object.subslot, bits, part, status })
    }

    fn position_in(&self, object: &IoObject) -> Option<(usize, u8)> {
        let plugged = (object.module_ident, object.submodule_ident, usize::from(object.len));
        let mut positions = self.positions.iter();
        let position =
            positions.find(|one| (one.module_ident, one.submodule_ident, one.data_len) == plugged);
        position.map(|position| (position.byte, position.bit))
    }
}

impl BitField {
    fn bytes(&self) -> Range<usize> {
        self.bits.start / 8..self.bits.end.div_ceil(8)
    }

    /// The bits of its provider status; `None` if it has none, or is itself a status.
    pub fn status_bits(&self) -> Option<Range<usize>> {
        self.status.map(|byte| byte * 8..byte * 8 + 8)
    }

    /// Its value in a frame's data. `None` if its provider status is bad, or the data is too short.
    pub fn read(&self, data: &[u8]) -> Option<RawValue> {
        if self.status.is_some_and(|at| data.get(at).is_none_or(|status| status & GOOD == 0)) {
            return None;
        }
        let word =
            data.get(self.bytes())?.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let unused_bits = 64 - self.bits.len();
        Some(match self.part.data_type() {
            DataType::Bool => RawValue::Int((word >> (self.bits.start % 8) & 1).into()),
            DataType::Unsigned { .. } => RawValue::Int(word.into()),
            DataType::Signed { .. } => {
                RawValue::Int(((word << unused_bits) as i64 >> unused_bits).into())
            }
            DataType::Float32 => RawValue::Float(f32::from_bits(word as u32).into()),
            DataType::Float64 => RawValue::Float(f64::from_bits(word)),
        })
    }

    /// Changes only its own bits. Returns false if the data is too short. The caller checks that
    /// `value` fits the data type.
    pub fn write(&self, data: &mut [u8], value: RawValue) -> bool {
        let Some(bytes) = data.get_mut(self.bytes()) else { return false };
        let word = match (value, self.part.data_type()) {
            (RawValue::Int(number), DataType::Bool) => {
                let bit = self.bits.start % 8;
                u64::from(bytes[0] & !(1 << bit) | u8::from(number != 0) << bit)
            }
            (RawValue::Int(number), _) => number as u64,
            (RawValue::Float(number), DataType::Float32) => (number as f32).to_bits().into(),
            (RawValue::Float(number), _) => number.to_bits(),
        };
        bytes.copy_from_slice(&word.to_be_bytes()[8 - bytes.len()..]);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(byte: usize, bit: u8, data_type: DataType) -> Option<BitField> {
        let object = IoObject {
            slot: 1,
            subslot: 1,
            offset: 1,
            len: 4,
            has_status: true,
            ..IoObject::default()
        };
        let layout = IoLayout { is_input: true, data: vec![object], ..IoLayout::default() };
        Address::new(Direction::Input, 1, 1, SubmodulePart::Data { byte, bit, data_type })
            .bit_fields(&layout)
            .next()
    }

    #[test]
    fn numbers_are_big_endian_and_keep_their_neighbours() {
        let cases = [
            (1, 2, DataType::Bool, RawValue::Int(0), [0xff, 0xfb, 0xff, 0xff]),
            (2, 0, DataType::Signed { bytes: 2 }, RawValue::Int(-300), [0xff, 0xff, 0xfe, 0xd4]),
            (0, 0, DataType::Float32, RawValue::Float(2.5), [0x40, 0x20, 0, 0]),
        ];
        for (byte, bit, data_type, value, bytes) in cases {
            let (field, mut data) = (field(byte, bit, data_type).unwrap(), [0xff; 6]);
            assert!(field.write(&mut data, value));
            assert_eq!((data[0], &data[1..5], data[5]), (0xff, &bytes[..], 0xff));
            assert_eq!(field.read(&data), Some(value));
            data[5] = 0x60;
            assert_eq!(field.read(&data), None);
        }
    }

    #[test]
    fn a_signal_cannot_reach_past_its_submodule() {
        assert_eq!(field(3, 0, DataType::Unsigned { bytes: 2 }), None);
    }
}
