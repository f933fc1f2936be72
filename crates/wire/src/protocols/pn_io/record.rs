//! Reading and writing records.

use super::block::LayoutItem::{Blocks, Counted, Custom, Each, Field, Gap};
use super::block::{
    self, API, API_COUNT, AR_UUID, BlockSpec, BlockState, SLOT, SUBSLOT, block, exact,
};
use super::status;
use crate::protocols::prelude::*;

const MULTIPLE_WRITE: u16 = 0xe040;
const HEADER: usize = 64;

fields! { Often in &[super::CALLS];
    SEQUENCE = dec(2, "pn_io.seq_number", "Sequence number of a read or write");
    INDEX = hex(2, "pn_io.index", "Which record; 0xe040 holds several writes").always();
    LENGTH = dec(4, "pn_io.record_data_length", "Length of the record; in a read request, the most wanted");
    TARGET_AR = uuid("pn_io.target_ar_uuid", "The connection that an implicit read asks about");
    ADDITIONAL_1 = dec(2, "pn_io.add_val1", "First additional value of a response");
    ADDITIONAL_2 = dec(2, "pn_io.add_val2", "Second additional value of a response");
    DATA = bytes("pn_io.record_data", "The bytes of a record that is written or read");
    SUBSTITUTION_MODE = hex(2, "pn_io.substitutionmode", "What an output does without valid data");
    DATA_LENGTH = dec(2, "pn_io.length_data", "Length of a submodule's data in a record");
    IO_DATA = bytes("pn_io.record_io_data", "A submodule's input data in a record");
    FAST_MODE = hex(4, "pn_io.fs_parameter_mode", "Fast start-up: parameter mode");
    FAST_UUID = uuid("pn_io.fs_parameter_uuid", "Fast start-up: names the parameters");
    HELLO_MODE = hex(4, "pn_io.fs_hello_mode", "Fast start-up: when to send Hello");
    HELLO_INTERVAL = dec(4, "pn_io.fs_hello_interval", "Fast start-up: milliseconds between Hellos");
    HELLO_RETRY = dec(4, "pn_io.fs_hello_retry", "Fast start-up: number of Hellos");
    HELLO_DELAY = dec(4, "pn_io.fs_hello_delay", "Fast start-up: milliseconds before the first Hello");
}

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    exact(0x0008, "IODWriteReqHeader", &[&[Custom(address), Gap(24)]]),
    exact(0x8008, "IODWriteResHeader", &[&[Custom(address), Field(ADDITIONAL_1), Field(ADDITIONAL_2), Custom(|c, _| status::decode(c)), Gap(16)]]),
    exact(0x0009, "IODReadReqHeader", &[&[Custom(read_request)]]),
    exact(0x8009, "IODReadResHeader", &[&[Custom(address), Field(ADDITIONAL_1), Field(ADDITIONAL_2), Gap(20)]]),
    block(0x0014, "SubstituteValue", &[&[Field(SUBSTITUTION_MODE)]]),
    block(0x0015, "RecordInputDataObjectElement", &[&[Gap(4), Counted(DATA_LENGTH, IO_DATA)]]),
    block(0x001a, "APIData", &[&[Each(API_COUNT, &[Field(API)])]]),
    block(0x0400, "MultipleBlockHeader", &[&[Gap(2), Field(API), Field(SLOT), Field(SUBSLOT), Blocks]]),
    block(0x0401, "COContainerContent", &[&[Gap(2), Field(API), Field(SLOT), Field(SUBSLOT), Gap(2), Field(INDEX), Blocks]]),
    block(0x0600, "FSHelloBlock", &[&[Gap(2), Field(HELLO_MODE), Field(HELLO_INTERVAL), Field(HELLO_RETRY), Field(HELLO_DELAY)]]),
    block(0x0601, "FSParameterBlock", &[&[Gap(2), Field(FAST_MODE), Field(FAST_UUID)]]),
    block(0x0608, "PDInterfaceFSUDataAdjust", &[&[Gap(2), Blocks]]),
    block(0x0609, "ARFSUDataAdjust", &[&[Gap(2), Blocks]]),
];

/// The fields with which all four read and write headers begin.
fn address(c: &mut Cursor, state: &mut BlockState) -> DecodeResult {
    c.read_all(&[SEQUENCE, AR_UUID, API, SLOT, SUBSLOT])?;
    c.skip(2)?;
    state.record_index = c.read(INDEX)? as u16;
    state.record_length = Some(c.read_length(LENGTH)?);
    Ok(())
}

/// Only a read outside any connection names a target.
fn read_request(c: &mut Cursor, state: &mut BlockState) -> DecodeResult {
    let is_implicit = c.rest().get(2..18) == Some(&[0; 16]);
    address(c, state)?;
    if is_implicit { c.read_all(&[TARGET_AR]) } else { c.skip(16) }?;
    c.skip(8)
}

/// A device may truncate a record to the requested length, so errors in its blocks are not
/// reported.
pub(super) fn read_response(c: &mut Cursor) -> DecodeResult {
    if c.remaining() == 0 {
        return Ok(());
    }
    let mut state = BlockState::default();
    block::decode_one(c, &mut state)?;
    let Some(length) = state.record_length else { return Ok(()) };
    c.counted(length, |c| {
        let before = c.out.info.problem;
        let _ = record(c, &state);
        c.out.info.problem = before;
        Ok(())
    })
}

/// Reads a header and its record. The record of a multiple write holds further write requests.
pub(super) fn write_request(c: &mut Cursor, mut state: BlockState) -> DecodeResult {
    block::decode_one(c, &mut state)?;
    let Some(length) = state.record_length else { return Ok(()) };
    if state.record_index != MULTIPLE_WRITE {
        return c.counted(length, |c| record(c, &state));
    }
    let inner = state.inner(c)?;
    // Some controllers do not fill in the outer length.
    if length.value == 0 || length.value == u32::MAX as usize {
        return multiple_write(c, inner);
    }
    c.counted(length, |c| multiple_write(c, inner))
}

fn multiple_write(c: &mut Cursor, state: BlockState) -> DecodeResult {
    while c.remaining() >= HEADER {
        c.padded((c.at, 4), LastItem::Unpadded, |c| write_request(c, state))?;
    }
    Ok(())
}

fn record(c: &mut Cursor, header: &BlockState) -> DecodeResult {
    c.emit_span(DATA, c.remaining());
    let is_standard = matches!(header.record_index, 0x8000..=0xafff | 0xc000..=0xcfff | 0xe000..=0xebff | 0xf000..=0xf3ff | 0xf800..=0xfbff);
    if is_standard && c.remaining() >= 6 {
        c.peek::<6>()?;
    }
    if is_standard && block::is_known(c.rest()) {
        let mut state = header.inner(c)?;
        let _ = block::decode_all(c, &mut state);
    }
    Ok(())
}

pub(super) fn details(packet: &Packet) -> Option<String> {
    let index = packet.number(INDEX)? as u16;
    if index == MULTIPLE_WRITE {
        return Some("several records".into());
    }
    let (slot, subslot) = (packet.number(SLOT)?, packet.number(SUBSLOT)?);
    Some(format!("slot {slot}/{subslot:#x}, index {index:#06x}"))
}
