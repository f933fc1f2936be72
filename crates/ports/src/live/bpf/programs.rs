//! The programs, and the layout of what they share with us.

use std::ops::RangeInclusive;

use super::assembler::Register::{R0, R1, R2, R3, R4, R6, R7, R8, R9, Stack};
use super::assembler::Size::{U8, U16, U32, U64};
use super::assembler::Test::{AtMost, Equal, NotEqual};
use super::assembler::{Assembler, Helper, Instruction, Label, Register};
use super::{Ring, Table};
use crate::live::netlink::{array_at, u16_at, u32_at};
use crate::live::offload::{ADDRESSES, IPV4, ROOM, TAG, TAG_TYPES};

/// The firewall mark of frames that the bridge sends.
pub const OUR_MARK: i32 = 0x7077_6972;

const PROFINET: u16 = 0x8892;
const NEXT_PROGRAM: i32 = -1;
const DROP: i32 = 2;
const NO_WAKEUP: i32 = 1;
const FORCE_WAKEUP: i32 = 2;
/// How many tags the program looks past, besides the one that the kernel has taken off.
const INNER_TAGS: usize = 3;
/// A reservation must have a constant size, so a frame takes the first of these that fits.
const COPY_SIZES: [usize; 6] = [64, 128, 512, 1536, 9216, ROOM - TAG];

/// Offsets in `struct __sk_buff`.
mod frame {
    pub const LEN: usize = 0;
    pub const MARK: usize = 8;
    pub const VLAN_PRESENT: usize = 20;
    pub const VLAN_TCI: usize = 24;
    pub const VLAN_PROTO: usize = 28;
}

/// Offsets in a record of the ring.
mod record {
    pub const TIME: usize = 0;
    pub const LEN: usize = 8;
    pub const SLOT: usize = 12;
    pub const TAG_TYPE: usize = 16;
    pub const TAG_CONTROL: usize = 18;
    pub const HAS_TAG: usize = 20;
    pub const PORT: usize = 21;
    pub const IS_DIVERTED: usize = 22;
    pub const BYTES: usize = 24;
}

/// Places in the [`Table`].
///
/// Each class of frames has a slot, and is diverted while that is not zero. The slot holds the bit
/// [`DIVERT`](Self::DIVERT), plus the number of its frames that we have still to send. So a class
/// goes back to the kernel only when none of its frames is left to be overtaken.
pub struct Slot;

impl Slot {
    pub const DIVERT: u64 = 1 << 63;

    // The EtherTypes come first.
    const FRAME_IDS: u32 = 0x1_0000;
    const IP_PROTOCOLS: u32 = 0x2_0000;
    /// The class of frames with more tags than the program looks past.
    pub const UNKNOWN: u32 = Self::IP_PROTOCOLS + 0x100;
    /// Counts the frames that found the ring full.
    pub const MISSED: u32 = Self::UNKNOWN + 8;
    /// Not zero while the reader sleeps, and must be woken for a diverted frame.
    pub const ASLEEP: u32 = Self::MISSED + 8;
    pub const COUNT: u32 = Self::ASLEEP + 1;

    pub fn of(ether_type: u16, selector: RangeInclusive<u16>) -> RangeInclusive<u32> {
        let (first, last) = (u32::from(*selector.start()), u32::from(*selector.end()));
        match ether_type {
            PROFINET => Self::FRAME_IDS + first..=Self::FRAME_IDS + last,
            IPV4 => Self::IP_PROTOCOLS + first..=Self::IP_PROTOCOLS + last.min(0xff),
            _ => ether_type.into()..=ether_type.into(),
        }
    }
}

/// A record of the ring.
pub struct Copied<'a> {
    pub monotonic_time: i64,
    pub port: usize,
    /// The type and control word of the VLAN tag that the kernel took off.
    pub tag: Option<(u16, u16)>,
    /// The slot that counts this frame, if the kernel has left it to us.
    pub diverted_by: Option<u32>,
    pub original_len: usize,
    pub bytes: &'a [u8],
}

impl<'a> Copied<'a> {
    pub fn parse(record: &'a [u8]) -> Self {
        let (original_len, room) = (u32_at(record, record::LEN) as usize, &record[record::BYTES..]);
        let tag_type = u16::from_be_bytes(array_at(record, record::TAG_TYPE));
        Self {
            monotonic_time: i64::from_ne_bytes(array_at(record, record::TIME)),
            port: record[record::PORT].into(),
            tag: (record[record::HAS_TAG] != 0)
                .then(|| (tag_type, u16_at(record, record::TAG_CONTROL))),
            diverted_by: (record[record::IS_DIVERTED] != 0).then(|| u32_at(record, record::SLOT)),
            original_len,
            bytes: &room[..room.len().min(original_len)],
        }
    }
}

pub fn drop_all() -> Vec<Instruction> {
    let mut code = Assembler::default();
    code.set(R0, DROP).exit();
    code.finish()
}

pub fn drop_unless_ours() -> Vec<Instruction> {
    let mut code = Assembler::default();
    let done = code.label();
    code.load(U32, R1, R1, frame::MARK);
    code.set(R0, NEXT_PROGRAM).jump_if(R1, Equal, OUR_MARK, done).set(R0, DROP);
    code.place(done).exit();
    code.finish()
}

const FRAME: Register = R6;
const COPY_LEN: Register = R7;
const RECORD: Register = R8;
const SLOT: Register = R9;

/// Copies each frame to the ring, and sends it to the interface `to` unless it is diverted.
///
/// The time is taken after the reservation, so a reader that finds the ring empty has seen all
/// that came before. It is taken before the slot is read, so a frame that is stamped after a
/// change of the table is split by the new one.
pub fn forward(port: u8, to: u32, table: &Table, ring: &Ring) -> Vec<Instruction> {
    let mut code = Assembler::default();
    let [ring_is_full, watch, redirect] = [(); 3].map(|()| code.label());
    code.copy(FRAME, R1);
    reserve(&mut code, ring, ring_is_full);
    fill_record(&mut code, port);
    classify(&mut code);
    code.store(U32, RECORD, record::SLOT, SLOT);
    look_up(&mut code, table, watch);
    code.load(U64, R1, R0, 0).jump_if(R1, Equal, 0, watch);
    divert(&mut code, table);

    code.place(watch).copy(R1, RECORD).set(R2, NO_WAKEUP).call(Helper::RingSubmit).jump(redirect);

    // The test is spoilt, but the traffic need not be.
    code.place(ring_is_full).set(SLOT, Slot::MISSED as i32);
    look_up(&mut code, table, redirect);
    code.set(R1, 1).atomic_add(R0, R1);

    code.place(redirect).set(R1, OUR_MARK).store(U32, FRAME, frame::MARK, R1);
    code.set(R1, to as i32).set(R2, 0).call(Helper::Redirect).exit();
    code.finish()
}

/// Sets `COPY_LEN` and `RECORD`.
fn reserve(code: &mut Assembler, ring: &Ring, failed: Label) {
    let fits = code.label();
    code.load(U32, COPY_LEN, FRAME, frame::LEN).jump_if(COPY_LEN, AtMost, 0, failed);
    for size in COPY_SIZES {
        code.set(R2, (record::BYTES + size) as i32).jump_if(COPY_LEN, AtMost, size as i32, fits);
    }
    code.set(COPY_LEN, (ROOM - TAG) as i32);
    code.place(fits).set_map(R1, ring).set(R3, 0).call(Helper::RingReserve);
    code.jump_if(R0, Equal, 0, failed).copy(RECORD, R0);
}

fn fill_record(code: &mut Assembler, port: u8) {
    code.call(Helper::MonotonicTime).store(U64, RECORD, record::TIME, R0);
    for (from, size, to) in [
        (frame::LEN, U32, record::LEN),
        (frame::VLAN_PROTO, U16, record::TAG_TYPE),
        (frame::VLAN_TCI, U16, record::TAG_CONTROL),
        (frame::VLAN_PRESENT, U8, record::HAS_TAG),
    ] {
        code.load(U32, R1, FRAME, from).store(size, RECORD, to, R1);
    }
    code.set(R1, port.into()).store(U8, RECORD, record::PORT, R1);
    code.set(R1, 0).store(U8, RECORD, record::IS_DIVERTED, R1);
    // A runt is classified by zeroes, not by what an earlier frame left here.
    for at in (8..40).step_by(8) {
        code.store(U64, RECORD, record::BYTES + at, R1);
    }
    code.copy(R1, FRAME).set(R2, 0).copy(R3, RECORD).add(R3, record::BYTES as i32);
    code.copy(R4, COPY_LEN).call(Helper::LoadBytes);
}

/// Sets `SLOT` from the copied bytes.
fn classify(code: &mut Assembler) {
    let done = code.label();
    for tags in 0..=INNER_TAGS {
        let [is_tag, not_profinet] = [(); 2].map(|()| code.label());
        let payload = record::BYTES + ADDRESSES + tags * TAG + 2;
        code.load_big_endian_u16(SLOT, RECORD, payload - 2);
        for tag_type in TAG_TYPES {
            code.jump_if(SLOT, Equal, tag_type.into(), is_tag);
        }
        code.jump_if(SLOT, NotEqual, PROFINET.into(), not_profinet);
        code.load_big_endian_u16(SLOT, RECORD, payload)
            .add(SLOT, Slot::FRAME_IDS as i32)
            .jump(done);
        code.place(not_profinet).jump_if(SLOT, NotEqual, IPV4.into(), done);
        code.load(U8, SLOT, RECORD, payload + 9).add(SLOT, Slot::IP_PROTOCOLS as i32).jump(done);
        code.place(is_tag);
    }
    code.set(SLOT, Slot::UNKNOWN as i32).place(done);
}

/// Points R0 at the table's entry for `SLOT`. No slot is missing, but the verifier cannot know.
fn look_up(code: &mut Assembler, table: &Table, missing: Label) {
    code.copy(R2, Stack).add(R2, -4).store(U32, R2, 0, SLOT);
    code.set_map(R1, table).call(Helper::MapLookup).jump_if(R0, Equal, 0, missing);
}

/// Counts the frame in the entry at R0, and leaves it to the reader.
fn divert(code: &mut Assembler, table: &Table) {
    let [wake, submit] = [(); 2].map(|()| code.label());
    code.set(R1, 1).atomic_add(R0, R1).store(U8, RECORD, record::IS_DIVERTED, R1);
    code.set(SLOT, Slot::ASLEEP as i32);
    look_up(code, table, wake);
    code.load(U64, R1, R0, 0).set(R2, NO_WAKEUP).jump_if(R1, Equal, 0, submit);
    code.place(wake).set(R2, FORCE_WAKEUP);
    code.place(submit).copy(R1, RECORD).call(Helper::RingSubmit).set(R0, DROP).exit();
}
