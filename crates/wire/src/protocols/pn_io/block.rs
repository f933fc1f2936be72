//! Blocks: their header, the fields that many share, and the reader of their layouts.

use super::{connect, diagnosis, identification, isochronous, port, record, redundancy, status};
use crate::reader::{Reader, Step};
use crate::scope::{Last, Length};
use crate::spec::{Def, Groups};

/// Blocks nested deeper than this are not decoded.
const MAX_DEPTH: u8 = 8;

fields! { Often in super::BLOCK_TRAFFIC;
    BLOCK = marker("pn_io.block", "A block is present");
    TYPE = hex(2, "pn_io.block_type", "Block type").names(&NAMES).kept();
    LENGTH = dec(2, "pn_io.block_length", "Block length, counted from the version");
    VERSION_HIGH = dec(1, "pn_io.block_version_high", "Major version of the block");
    VERSION_LOW = dec(1, "pn_io.block_version_low", "Minor version of the block");
    AR_UUID = uuid("pn_io.ar_uuid", "The connection (AR)").kept();
    API_COUNT = dec(2, "pn_io.number_of_apis", "Number of APIs");
    API = hex(4, "pn_io.api", "Application process; 0 unless a profile needs another").kept();
    SLOT = hex(2, "pn_io.slot_nr", "Slot").kept();
    SUBSLOT = hex(2, "pn_io.subslot_nr", "Subslot").kept();
    MODULE_COUNT = hex(2, "pn_io.number_of_modules", "Number of modules");
    MODULE = hex(4, "pn_io.module_ident_number", "Type of the module").kept();
    SUBMODULE_COUNT = dec(2, "pn_io.number_of_submodules", "Number of submodules");
    SUBMODULE = hex(4, "pn_io.submodule_ident_number", "Type of the submodule").kept();
}

/// All that the blocks of an alarm can show.
pub(super) const ALARM_GROUPS: Groups = GROUP.and(status::GROUP).and(diagnosis::GROUP);

/// All that the blocks of a call can show.
pub(super) const GROUPS: Groups = ALARM_GROUPS
    .and(connect::GROUP)
    .and(record::GROUP)
    .and(identification::GROUP)
    .and(port::GROUP)
    .and(isochronous::GROUP)
    .and(redundancy::GROUP);

const IN_ALARMS: &[&[Block]] = &[diagnosis::ALARM_BLOCKS];
const IN_CALLS: &[&[Block]] = &[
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

/// One step of a layout.
#[derive(Clone, Copy)]
pub(super) enum Item {
    Field(Def),
    /// Bytes that mean nothing.
    Gap(u8),
    /// Text or bytes of a fixed length.
    Fixed(Def, u8),
    /// A length, and as much text or as many bytes.
    Counted(Def, Def),
    /// A count, and as many times these items.
    Each(Def, Layout),
    /// These items again and again, to the end of the block.
    Many(Layout),
    /// These items, and padding to a multiple of 4 from the start of the block.
    Padded(Layout),
    /// Blocks, to the end of this one.
    Blocks,
    /// What depends on values.
    Custom(fn(&mut Reader, &mut Walk) -> Step),
}

pub(super) type Layout = &'static [Item];

pub(super) struct Block {
    kind: u16,
    name: &'static str,
    /// By minor version.
    versions: &'static [Layout],
    /// It is malformed if more than padding follows its fields.
    is_exact: bool,
}

pub(super) const fn block(kind: u16, name: &'static str, versions: &'static [Layout]) -> Block {
    Block { kind, name, versions, is_exact: false }
}

/// A block that a stack refuses unless its length is right.
pub(super) const fn exact(kind: u16, name: &'static str, versions: &'static [Layout]) -> Block {
    Block { kind, name, versions, is_exact: true }
}

/// What the items of a block need to know, and what its header tells the caller.
#[derive(Clone, Copy, Default)]
pub(super) struct Walk {
    /// Where the block begins.
    pub origin: usize,
    depth: u8,
    pub is_alarm: bool,
    pub record_index: u16,
    pub record_length: Option<Length>,
}

impl Walk {
    pub fn of_alarm() -> Self {
        Self { is_alarm: true, ..Self::default() }
    }

    /// The walk for blocks inside this one, unless they nest too deep.
    pub fn inner(&self, r: &mut Reader) -> Step<Self> {
        if self.depth >= MAX_DEPTH {
            return Err(r.malformed("blocks nest too deep"));
        }
        Ok(Self { depth: self.depth + 1, is_alarm: self.is_alarm, ..Self::default() })
    }
}

fn find(families: &[&'static [Block]], kind: u16) -> Option<&'static Block> {
    families.iter().copied().flatten().find(|block| block.kind == kind)
}

/// Do these bytes begin like a block that we know?
pub(super) fn is_known(bytes: &[u8]) -> bool {
    matches!(*bytes, [high, low, _, _, 1, ..] if find(IN_CALLS, u16::from_be_bytes([high, low])).is_some())
}

/// Reads blocks to the end. Less than a header may follow them, as padding.
pub(super) fn all(r: &mut Reader, walk: &mut Walk) -> Step {
    while r.left() >= 4 {
        one(r, walk)?;
    }
    Ok(())
}

/// Reads a block. Only a fault in its header keeps the next one from being read.
pub(super) fn one(r: &mut Reader, walk: &mut Walk) -> Step {
    walk.origin = r.at;
    let block = find(if walk.is_alarm { IN_ALARMS } else { IN_CALLS }, r.read(TYPE)? as u16);
    r.show(BLOCK, 1);
    let outer = std::mem::replace(&mut r.block, block.map(|block| block.name));
    let result = r.length(LENGTH).and_then(|length| {
        r.counted(length, |r| {
            let (high, low) = (r.read(VERSION_HIGH)?, r.read(VERSION_LOW)?);
            if let Some(block) = block.filter(|_| high == 1) {
                let _ = body(r, walk, block, low as usize);
            }
            Ok(())
        })
    });
    r.block = outer;
    result
}

fn body(r: &mut Reader, walk: &mut Walk, block: &Block, version: usize) -> Step {
    let Some(layout) = block.versions.get(version) else { return Ok(()) };
    items(r, walk, layout)?;
    if block.is_exact && r.left() >= 4 {
        return Err(r.malformed("it is longer than its fields"));
    }
    Ok(())
}

pub(super) fn items(r: &mut Reader, walk: &mut Walk, layout: Layout) -> Step {
    layout.iter().try_for_each(|item| match *item {
        Item::Field(field) => r.read(field).map(drop),
        Item::Gap(len) => r.skip(len.into()),
        Item::Fixed(field, len) => r.fixed(field, len.into()).map(drop),
        Item::Counted(length, field) => r.counted_span(length, field).map(drop),
        Item::Each(count, each) => (0..r.read(count)?).try_for_each(|_| items(r, walk, each)),
        Item::Many(each) => {
            while r.left() >= 4 {
                items(r, walk, each)?;
            }
            Ok(())
        }
        Item::Padded(inner) => r.padded((walk.origin, 4), Last::Padded, |r| items(r, walk, inner)),
        Item::Blocks => walk.inner(r).and_then(|mut inner| all(r, &mut inner)),
        Item::Custom(read) => read(r, walk),
    })
}
