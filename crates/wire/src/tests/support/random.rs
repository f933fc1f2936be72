//! Seeded random numbers and field values.

use petriwire_wire::{FieldId, FieldType, Value};

use super::{Bytes, TABLE, data};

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
