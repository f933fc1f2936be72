//! The status bytes inside cyclic data.

use super::PN_IO;
use crate::protocols::pn_rt::{IRT_IDS, RT_IDS};
use crate::protocols::prelude::*;

fields! { Often in &[TrafficClass::profinet(IRT_IDS), TrafficClass::profinet(RT_IDS)];
    IOXS = hex(1, "pn_io.ioxs", "A provider or consumer status, if the Connect was seen; 0x80 is good").views(&[
        hex_bits(0x80, "pn_io.ioxs.datastate", "The data is good"),
        hex_bits(0x60, "pn_io.ioxs.instance", "Who found it bad: 0 subslot, 1 slot, 2 device, 3 controller"),
        hex_bits(0x1e, "pn_io.ioxs.res14", "Reserved"),
        hex_bits(0x01, "pn_io.ioxs.extension", "Another status byte follows"),
    ]);
}

pub(crate) const GROUPS: Groups = super::GROUP.union(GROUP);

/// Emits the fields of the next `len` bytes, without advancing.
#[inline]
pub(crate) fn decode(c: &mut Cursor, state: &DecoderState, len: usize) {
    c.emit_span(PN_IO, len);
    if c.wants(IOXS) {
        statuses(c, state, len);
    }
    c.pending.deeper = if c.rest().len() < len { GROUP } else { Groups::NONE };
}

fn statuses(c: &mut Cursor, state: &DecoderState, len: usize) {
    let Some(layout) = state.connections.layout_of(&c.out.info) else { return };
    let first = c.out.occurrences.len();
    for object in layout.data.iter().chain(&layout.consumer_statuses) {
        let at = usize::from(object.offset) + usize::from(object.len);
        if let Some(&status) = c.rest().get(at).filter(|_| object.has_status && at < len) {
            c.emit_at(IOXS, c.at + at, 1, status.into());
        }
    }
    c.out.occurrences[first..].sort_unstable_by_key(|found| (found.location.start, found.field));
}
