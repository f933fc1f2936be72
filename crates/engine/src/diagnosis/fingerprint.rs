//! A hash of all that any step can read in a cyclic frame. Two frames of one stream with the same
//! hash match the same steps.

use petriwire_wire::{FieldId, FieldTable, FieldType, Packet};

use super::keys::{mix, mix_value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FieldUse {
    None,
    /// Only whether it occurs. This matters for a protocol, whose bytes include the cycle counter.
    Presence,
    Number,
    Value,
}

#[derive(Default)]
pub(super) struct Fingerprint {
    /// By field, up to the last field that is used.
    uses: Vec<FieldUse>,
}

impl Fingerprint {
    pub fn add_field(&mut self, id: FieldId, reads_value: bool, table: &FieldTable) {
        let field = table.get(id);
        let field_use = match field.kind() {
            // It is the same in all frames of a stream.
            _ if field.name() == "pn_rt.frame_id" => return,
            _ if !reads_value => FieldUse::Presence,
            FieldType::Unsigned { .. } | FieldType::Bool => FieldUse::Number,
            _ => FieldUse::Value,
        };
        self.uses.resize(self.uses.len().max(id.index() + 1), FieldUse::None);
        self.uses[id.index()] = self.uses[id.index()].max(field_use);
    }

    #[inline]
    pub fn of(&self, packet: &Packet) -> u64 {
        let mut key = u64::from(packet.is_complete());
        packet.for_each_occurrence(|field, number| {
            key = match self.uses.get(field.index()) {
                None | Some(FieldUse::None) => return,
                Some(FieldUse::Presence) => mix(key, field),
                Some(FieldUse::Number) => mix(key, (field, number)),
                Some(FieldUse::Value) => {
                    packet.values(field).fold(mix(key, field), |key, value| mix_value(key, &value))
                }
            };
        });
        key
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use petriwire_wire::{Decoder, Frame};

    use super::*;

    /// Of a cyclic frame with this counter and data status.
    fn fingerprint(fields: &[(&str, bool)], counter: u8, status: u8) -> u64 {
        let (table, mut fingerprint) = (Arc::new(FieldTable::builtin()), Fingerprint::default());
        let ids: Vec<_> = fields.iter().map(|field| table.find(field.0).unwrap()).collect();
        ids.iter().zip(fields).for_each(|(&id, field)| fingerprint.add_field(id, field.1, &table));
        let bytes =
            [&[2; 12][..], &[0x88, 0x92, 0x80, 0], &[0; 41], &[counter, status, 0]].concat();
        fingerprint.of(&Decoder::new(table, ids).decode(Frame::ethernet(1, 0, &bytes)))
    }

    #[test]
    fn only_what_a_step_reads_tells_two_frames_apart() {
        let usual = [("pn_rt", false), ("pn_rt.ds_ok", true)];
        assert_eq!(fingerprint(&usual, 1, 0x35), fingerprint(&usual, 2, 0x25));
        assert_ne!(fingerprint(&usual, 1, 0x35), fingerprint(&usual, 1, 0x15));
        let sliced = [("pn_rt", true), ("pn_rt", false)];
        assert_ne!(fingerprint(&sliced, 1, 0x35), fingerprint(&sliced, 2, 0x35));
    }
}
