//! Decoded fields, looked up by their Wireshark names.

use petriwire_wire::{FieldId, FieldTable, Value};

use petriwire_wire::build::{Ip, Mac, PnioStatus, Uuid};

/// Consecutive fields of a frame. Each getter gives the first occurrence.
#[derive(Clone, Copy)]
pub struct FieldSlice<'a> {
    pub table: &'a FieldTable,
    pub values: &'a [(FieldId, Value<'a>)],
}

impl<'a> FieldSlice<'a> {
    /// The slices that each start with an occurrence of this field.
    pub fn split(self, name: &str) -> impl Iterator<Item = Self> + use<'a> {
        let id = self.table.find(name);
        let parts = self.values.chunk_by(move |_, (next, _)| Some(*next) != id);
        parts
            .filter(move |values| Some(values[0].0) == id)
            .map(move |values| Self { values, ..self })
    }

    pub fn blocks(self, block_type: u16) -> impl Iterator<Item = Self> + use<'a> {
        let blocks = self.split("pn_io.block_type");
        blocks.filter(move |block| block.int("pn_io.block_type") == Some(block_type))
    }

    pub fn int<T: TryFrom<i128>>(self, name: &str) -> Option<T> {
        let Value::Int(number) = self.value(name)? else { return None };
        T::try_from(*number).ok()
    }

    pub fn numbers(self) -> impl Iterator<Item = i128> + use<'a> {
        self.values
            .iter()
            .filter_map(|(_, value)| if let Value::Int(n) = value { Some(*n) } else { None })
    }

    pub fn bytes(self, name: &str) -> Option<Vec<u8>> {
        let (Value::Text(bytes) | Value::Bytes(bytes)) = self.value(name)? else { return None };
        Some(bytes.to_vec())
    }

    pub fn mac(self, name: &str) -> Option<Mac> {
        let Value::Mac(mac) = self.value(name)? else { return None };
        Some(*mac)
    }

    pub fn ip(self, name: &str) -> Option<Ip> {
        let Value::Ipv4(ip) = self.value(name)? else { return None };
        Some(*ip)
    }

    pub fn uuid(self, name: &str) -> Option<Uuid> {
        let Value::Uuid(uuid) = self.value(name)? else { return None };
        Some(*uuid)
    }

    pub fn status(self) -> Option<PnioStatus> {
        self.int("pn_io.status_code").map(u32::to_be_bytes)
    }

    fn value(self, name: &str) -> Option<&'a Value<'a>> {
        let id = self.table.find(name)?;
        self.values.iter().find(|(field, _)| *field == id).map(|(_, value)| value)
    }
}
