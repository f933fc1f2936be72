//! PNIO blocks: the header, the shared fields, and the interpreter of block layouts.

use super::{connect, diagnosis, identification, isochronous, port, record, redundancy, status};
use crate::decoded::Occurrence;
use crate::protocols::prelude::*;

/// Blocks nested deeper than this are not decoded.
const MAX_DEPTH: u8 = 8;

fields! { Often in super::BLOCK_TRAFFIC;
    BLOCK = marker("pn_io.block", "A block is present");
    TYPE = hex(2, "pn_io.block_type", "Block type").names(&NAMES).always();
    LENGTH = dec(2, "pn_io.block_length", "Block length, counted from the version");
    VERSION_HIGH = dec(1, "pn_io.block_version_high", "Major version of the block");
    VERSION_LOW = dec(1, "pn_io.block_version_low", "Minor version of the block");
    AR_UUID = uuid("pn_io.ar_uuid", "The connection (AR)").always();
    API_COUNT = dec(2, "pn_io.number_of_apis", "Number of APIs");
    API = hex(4, "pn_io.api", "Application process; 0 unless a profile needs another").always();
    SLOT = hex(2, "pn_io.slot_nr", "Slot").always();
    SUBSLOT = hex(2, "pn_io.subslot_nr", "Subslot").always();
    MODULE_COUNT = hex(2, "pn_io.number_of_modules", "Number of modules");
    MODULE = hex(4, "pn_io.module_ident_number", "Type of the module").always();
    SUBMODULE_COUNT = dec(2, "pn_io.number_of_submodules", "Number of submodules");
    SUBMODULE = hex(4, "pn_io.submodule_ident_number", "Type of the submodule").always();
}

/// All that the blocks of an alarm can show.
pub(super) const ALARM_GROUPS: Groups = GROUP.union(status::GROUP).union(diagnosis::GROUP);

/// All that the blocks of a call can show.
pub(super) const GROUPS: Groups = ALARM_GROUPS
    .union(connect::GROUP)
    .union(record::GROUP)
    .union(identification::GROUP)
    .union(port::GROUP)
    .union(isochronous::GROUP)
    .union(redundancy::GROUP);

const IN_ALARMS: &[&[BlockSpec]] = &[diagnosis::ALARM_BLOCKS];
const IN_CALLS: &[&[BlockSpec]] = &[
    connect::BLOCKS,
    record::BLOCKS,
    diagnosis::BLOCKS,
    identification::BLOCKS,
    port::BLOCKS,
    isochronous::BLOCKS,
    redundancy::BLOCKS,
];

/// The names of the blocks that filters most often ask for, as Wireshark has them.
const NAMES: [(u32, &str); 20] = [
    (0x0001, "Alarm Notification High"),
    (0x0002, "Alarm Notification Low"),
    (0x8001, "Alarm Ack High"),
    (0x8002, "Alarm Ack Low"),
    (0x0008, "IODWriteReqHeader"),
    (0x8008, "IODWriteResHeader"),
    (0x0009, "IODReadReqHeader"),
    (0x8009, "IODReadResHeader"),
    (0x0010, "DiagnosisData"),
    (0x0013, "RealIdentificationData"),
    (0x0020, "I&M0"),
    (0x0101, "ARBlockReq"),
    (0x8101, "ARBlockRes"),
    (0x0102, "IOCRBlockReq"),
    (0x8102, "IOCRBlockRes"),
    (0x0103, "AlarmCRBlockReq"),
    (0x8103, "AlarmCRBlockRes"),
    (0x0104, "ExpectedSubmoduleBlockReq"),
    (0x8104, "ModuleDiffBlock"),
    (0x0114, "IODReleaseReq"),
];

/// One element of a block's layout.
#[derive(Clone, Copy)]
pub(super) enum LayoutItem {
    Field(FieldRef),
    /// Reserved bytes or padding.
    Gap(u8),
    /// Text or bytes of a fixed length.
    Fixed(FieldRef, u8),
    /// A length, and as much text or as many bytes.
    Counted(FieldRef, FieldRef),
    /// A count, and as many times these items.
    Each(FieldRef, Layout),
    /// These items, repeated to the end of the block.
    Many(Layout),
    /// These items, and padding to a multiple of 4 from the start of the block.
    Padded(Layout),
    /// Blocks, to the end of this one.
    Blocks,
    /// A function for a part whose layout depends on values.
    Custom(fn(&mut Cursor, &mut BlockState) -> DecodeResult),
}

pub(super) type Layout = &'static [LayoutItem];

pub(super) struct BlockSpec {
    kind: u16,
    name: &'static str,
    /// By minor version.
    versions: &'static [Layout],
    /// It is malformed if more than padding follows its fields.
    is_exact: bool,
}

pub(super) const fn block(kind: u16, name: &'static str, versions: &'static [Layout]) -> BlockSpec {
    BlockSpec { kind, name, versions, is_exact: false }
}

/// A block that a PROFINET stack refuses unless its length is exact.
pub(super) const fn exact(kind: u16, name: &'static str, versions: &'static [Layout]) -> BlockSpec {
    BlockSpec { kind, name, versions, is_exact: true }
}

/// The state of decoding one block. A record header also returns its index and length in it.
#[derive(Clone, Copy, Default)]
pub(super) struct BlockState {
    /// Where the block begins.
    pub origin: usize,
    depth: u8,
    pub is_alarm: bool,
    pub record_index: u16,
    pub record_length: Option<LengthField>,
}

impl BlockState {
    pub fn for_alarm() -> Self {
        Self { is_alarm: true, ..Self::default() }
    }

    /// The state for blocks inside this one. It fails if they nest too deep.
    pub fn inner(&self, c: &mut Cursor) -> DecodeResult<Self> {
        if self.depth >= MAX_DEPTH {
            return Err(c.malformed("blocks nest too deep"));
        }
        Ok(Self { depth: self.depth + 1, is_alarm: self.is_alarm, ..Self::default() })
    }
}

fn find(families: &[&'static [BlockSpec]], kind: u16) -> Option<&'static BlockSpec> {
    families.iter().copied().flatten().find(|block| block.kind == kind)
}

/// The occurrences of each block of this type, from its type field up to the next block's.
pub(super) fn of_type(found: &[Occurrence], kind: u16) -> impl Iterator<Item = &[Occurrence]> {
    let blocks = found.chunk_by(|_, next| next.field != TYPE.id);
    blocks.filter(move |block| block[0].field == TYPE.id && block[0].raw == u64::from(kind))
}

/// True if these bytes begin like a known block.
pub(super) fn is_known(bytes: &[u8]) -> bool {
    matches!(*bytes, [high, low, _, _, 1, ..] if find(IN_CALLS, u16::from_be_bytes([high, low])).is_some())
}

/// Reads blocks to the end. Less than a header may follow them, as padding.
pub(super) fn decode_all(c: &mut Cursor, state: &mut BlockState) -> DecodeResult {
    while c.remaining() >= 4 {
        decode_one(c, state)?;
    }
    Ok(())
}

/// Reads one block. Only an error in its header stops the decoding of the next.
pub(super) fn decode_one(c: &mut Cursor, state: &mut BlockState) -> DecodeResult {
    state.origin = c.at;
    let block = find(if state.is_alarm { IN_ALARMS } else { IN_CALLS }, c.read(TYPE)? as u16);
    c.emit(BLOCK, 1);
    let outer = std::mem::replace(&mut c.block, block.map(|block| block.name));
    let result = c.read_length(LENGTH).and_then(|length| {
        c.counted(length, |c| {
            let (high, low) = (c.read(VERSION_HIGH)?, c.read(VERSION_LOW)?);
            if let Some(block) = block.filter(|_| high == 1) {
                let _ = block.decode(c, state, low as usize);
            }
            Ok(())
        })
    });
    c.block = outer;
    result
}

impl BlockSpec {
    fn decode(&self, c: &mut Cursor, state: &mut BlockState, version: usize) -> DecodeResult {
        let Some(layout) = self.versions.get(version) else { return Ok(()) };
        items(c, state, layout)?;
        if self.is_exact && c.remaining() >= 4 {
            return Err(c.malformed("it is longer than its fields"));
        }
        Ok(())
    }
}

pub(super) fn items(c: &mut Cursor, state: &mut BlockState, layout: Layout) -> DecodeResult {
    layout.iter().try_for_each(|item| match *item {
        LayoutItem::Field(field) => c.read(field).map(drop),
        LayoutItem::Gap(len) => c.skip(len.into()),
        LayoutItem::Fixed(field, len) => c.read_fixed(field, len.into()).map(drop),
        LayoutItem::Counted(length, field) => c.read_counted(length, field).map(drop),
        LayoutItem::Each(count, each) => {
            (0..c.read(count)?).try_for_each(|_| items(c, state, each))
        }
        LayoutItem::Many(each) => {
            while c.remaining() >= 4 {
                items(c, state, each)?;
            }
            Ok(())
        }
        LayoutItem::Padded(inner) => {
            c.padded((state.origin, 4), LastItem::Padded, |c| items(c, state, inner))
        }
        LayoutItem::Blocks => state.inner(c).and_then(|mut inner| decode_all(c, &mut inner)),
        LayoutItem::Custom(read) => read(c, state),
    })
}
