//! Text for a ModuleDiffBlock, compared with the modules that the Connect expected.

use rustc_hash::FxHashMap;

use super::block::{self, AR_UUID};
use super::connect::{DIFFERENCE, MODULE_STATE, SUBMODULE_PROPERTIES, SUBMODULE_STATE};
use super::connections::{IoObject, evict_older_half};
use crate::build::connect::{EXPECTED_SUBMODULE_BLOCK, MODULE_DIFF_BLOCK};
use crate::cursor::Cursor;
use crate::decoded::Occurrence;
use crate::packet::array;

const MAX_CONNECTIONS: usize = 512;
const MAX_SUBMODULES: usize = 1440;
const PROPER_MODULE: u64 = 2;

/// The submodules that the latest Connects asked for, by AR UUID.
#[derive(Default)]
pub(crate) struct ExpectedModules {
    by_connection: FxHashMap<[u8; 16], (u64, Vec<IoObject>)>,
    connects_seen: u64,
}

impl ExpectedModules {
    /// Records the expected modules of a call, and emits its differences. Its occurrences begin at
    /// the index `first`.
    pub(super) fn decode(&mut self, c: &mut Cursor, first: usize) {
        let found = &c.out.occurrences[first..];
        let uuid = found.iter().find(|occurrence| occurrence.field == AR_UUID.id);
        let uuid = uuid.map_or([0; 16], |uuid| array(&c.bytes[uuid.location.range()]));
        let requested = by_submodule(found, EXPECTED_SUBMODULE_BLOCK)
            .filter(|entry| entry.1.field == SUBMODULE_PROPERTIES.id);
        let requested: Vec<_> = requested.map(|(object, _)| object).take(MAX_SUBMODULES).collect();
        if !requested.is_empty() {
            self.connects_seen += 1;
            evict_older_half(&mut self.by_connection, MAX_CONNECTIONS);
            self.by_connection.insert(uuid, (self.connects_seen, requested));
        }
        let expected = self.by_connection.get(&uuid).map_or(&[][..], |entry| &entry.1);
        let (mut texts, mut is_proper) = (Vec::new(), true);
        for (object, state) in by_submodule(found, MODULE_DIFF_BLOCK) {
            if state.field == MODULE_STATE.id {
                is_proper = state.raw == PROPER_MODULE;
                texts.extend((!is_proper).then(|| module(object, state.raw, expected)));
            } else if state.field == SUBMODULE_STATE.id && is_proper {
                texts.extend(submodule(object, state.raw, expected));
            }
        }
        texts.iter().for_each(|text| c.emit_bytes(DIFFERENCE, || text));
    }
}

/// The fields in the blocks of one type, each with the submodule that it is about.
fn by_submodule(found: &[Occurrence], kind: u16) -> impl Iterator<Item = (IoObject, &Occurrence)> {
    block::of_type(found, kind).flatten().scan(IoObject::default(), |object, occurrence| {
        object.update_from(occurrence);
        Some((*object, occurrence))
    })
}

fn module(found: IoObject, state: u64, expected: &[IoObject]) -> String {
    let requested =
        expected.iter().find(|entry| (entry.api, entry.slot) == (found.api, found.slot));
    let remark = if state == 3 { "substitute" } else { "wrong module" };
    let present = (state != 0).then_some((found.module_ident, remark));
    let text = compare("module", requested.map(|entry| entry.module_ident), present);
    format!("slot {}: {text}", found.slot)
}

/// `None` if the submodule is correct and usable, and so listed only for its diagnosis.
fn submodule(found: IoObject, state: u64, expected: &[IoObject]) -> Option<String> {
    let address = |entry: &IoObject| (entry.api, entry.slot, entry.subslot);
    let requested = expected.iter().find(|entry| address(entry) == address(&found));
    let remark = match (state >> 11 & 0xf, state >> 7 & 0xf) {
        _ if state & 0x8000 == 0 => Some("not as expected").filter(|_| state != 0),
        (0, 0) => return None,
        (0, 1) => Some("not ready"),
        (0, _) => Some("another connection holds it"),
        (1, _) => Some("substitute"),
        (3, _) => None,
        _ => Some("wrong submodule"),
    };
    let present = remark.map(|remark| (found.submodule_ident, remark));
    let text = compare("submodule", requested.map(|entry| entry.submodule_ident), present);
    Some(format!("slot {}/{}: {text}", found.slot, found.subslot))
}

fn compare(what: &str, expected: Option<u32>, found: Option<(u32, &str)>) -> String {
    match (expected, found) {
        (Some(requested), Some((ident, remark))) => {
            format!("expected {what} {requested:#010x}, found {ident:#010x} ({remark})")
        }
        (Some(requested), None) => format!("expected {what} {requested:#010x}, found none"),
        (None, Some((ident, remark))) => format!("found {what} {ident:#010x} ({remark})"),
        (None, None) => format!("found no {what}"),
    }
}
