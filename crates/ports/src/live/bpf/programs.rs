//! The eBPF programs, and the layout of their maps.

use super::assembler::JumpOp::{AtMost, Equal, NotEqual};
use super::assembler::Register::{R0, R1, R2, R3, R4, R6, R7, R8, R9, Stack};
use super::assembler::Width::{U8, U16, U32, U64};
use super::assembler::{Assembler, Helper, Instruction, Label, Register};
use super::keys::{self, PROFINET};
use super::{ControlMap, RingBuffer};
use crate::live::frame::{MAX_RECEIVE_LEN, VlanTag};
use crate::live::netlink::{array_at, u16_at, u32_at};
use crate::live::offload::{ETHER_TYPE_OFFSET, IPV4, VLAN_TAG_LEN, VLAN_TPIDS};

/// The firewall mark of frames that the bridge sends.
pub const BRIDGE_FWMARK: i32 = 0x7077_6972;

const NEXT_PROGRAM: i32 = -1;
const DROP: i32 = 2;
const NO_WAKEUP: i32 = 1;
const FORCE_WAKEUP: i32 = 2;
/// How many VLAN tags the program skips, in addition to the one that the kernel has removed.
const INNER_TAGS: usize = 3;
/// A reservation must have a constant size, so a frame takes the first of these that fits.
const COPY_SIZES: [usize; 6] = [64, 128, 512, 1536, 9216, MAX_RECEIVE_LEN];

/// Offsets in `struct __sk_buff`.
mod skb {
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
    pub const CLASS: usize = 12;
    pub const VLAN_TPID: usize = 16;
    pub const VLAN_TCI: usize = 18;
    pub const HAS_TAG: usize = 20;
    pub const PORT: usize = 21;
    pub const IS_DIVERTED: usize = 22;
    pub const BYTES: usize = 24;
}

/// The copy of one frame in the ring buffer.
pub struct RingRecord<'a> {
    pub monotonic_time: i64,
    pub port: usize,
    /// The tag that the kernel removed from `bytes`.
    pub tag: Option<VlanTag>,
    /// The frame's class if it is diverted. `None` if the kernel has forwarded it.
    pub diverted_class: Option<u32>,
    pub original_len: usize,
    pub bytes: &'a [u8],
}

impl<'a> RingRecord<'a> {
    pub fn parse(record: &'a [u8]) -> Self {
        let (original_len, copy) = (u32_at(record, record::LEN) as usize, &record[record::BYTES..]);
        let tpid = u16::from_be_bytes(array_at(record, record::VLAN_TPID));
        let tag = VlanTag { tpid, tci: u16_at(record, record::VLAN_TCI) };
        Self {
            monotonic_time: i64::from_ne_bytes(array_at(record, record::TIME)),
            port: record[record::PORT].into(),
            tag: (record[record::HAS_TAG] != 0).then_some(tag),
            diverted_class: (record[record::IS_DIVERTED] != 0)
                .then(|| u32_at(record, record::CLASS)),
            original_len,
            bytes: &copy[..copy.len().min(original_len)],
        }
    }
}

pub fn drop_all() -> Vec<Instruction> {
    let mut code = Assembler::default();
    code.set(R0, DROP).exit();
    code.finish()
}

pub fn drop_unmarked() -> Vec<Instruction> {
    let mut code = Assembler::default();
    let done = code.label();
    code.load(U32, R1, R1, skb::MARK);
    code.set(R0, NEXT_PROGRAM).jump_if(R1, Equal, BRIDGE_FWMARK, done).set(R0, DROP);
    code.bind(done).exit();
    code.finish()
}

const SKB: Register = R6;
const COPY_LEN: Register = R7;
const RECORD: Register = R8;
const KEY: Register = R9;

/// Copies each frame to the ring, and sends it to the interface `to` unless it is diverted.
///
/// The timestamp is taken after the reservation, so a reader that finds the ring empty has seen
/// all earlier frames. It is taken before the class's entry is read, so a change of the control
/// map applies to every frame with a later timestamp.
pub fn forward(port: u8, to: u32, control: &ControlMap, ring: &RingBuffer) -> Vec<Instruction> {
    let mut code = Assembler::default();
    let [ring_is_full, not_diverted, redirect] = [(); 3].map(|()| code.label());
    code.copy(SKB, R1);
    reserve(&mut code, ring, ring_is_full);
    fill_record(&mut code, port);
    classify(&mut code);
    code.store(U32, RECORD, record::CLASS, KEY);
    look_up(&mut code, control, not_diverted);
    code.load(U64, R1, R0, 0).jump_if(R1, Equal, 0, not_diverted);
    divert(&mut code, control);

    code.bind(not_diverted).copy(R1, RECORD).set(R2, NO_WAKEUP).call(Helper::RingSubmit);
    code.jump(redirect);

    // The miss makes the test inconclusive, but the frame is still forwarded.
    code.bind(ring_is_full).set(KEY, keys::MISSED as i32);
    look_up(&mut code, control, redirect);
    code.set(R1, 1).atomic_add(R0, R1);

    code.bind(redirect).set(R1, BRIDGE_FWMARK).store(U32, SKB, skb::MARK, R1);
    code.set(R1, to as i32).set(R2, 0).call(Helper::Redirect).exit();
    code.finish()
}

/// Sets `COPY_LEN` and `RECORD`.
fn reserve(code: &mut Assembler, ring: &RingBuffer, failed: Label) {
    let fits = code.label();
    code.load(U32, COPY_LEN, SKB, skb::LEN).jump_if(COPY_LEN, AtMost, 0, failed);
    for size in COPY_SIZES {
        code.set(R2, (record::BYTES + size) as i32).jump_if(COPY_LEN, AtMost, size as i32, fits);
    }
    code.set(COPY_LEN, MAX_RECEIVE_LEN as i32);
    code.bind(fits).set_map(R1, &ring.fd).set(R3, 0).call(Helper::RingReserve);
    code.jump_if(R0, Equal, 0, failed).copy(RECORD, R0);
}

fn fill_record(code: &mut Assembler, port: u8) {
    code.call(Helper::MonotonicTime).store(U64, RECORD, record::TIME, R0);
    for (from, width, to) in [
        (skb::LEN, U32, record::LEN),
        (skb::VLAN_PROTO, U16, record::VLAN_TPID),
        (skb::VLAN_TCI, U16, record::VLAN_TCI),
        (skb::VLAN_PRESENT, U8, record::HAS_TAG),
    ] {
        code.load(U32, R1, SKB, from).store(width, RECORD, to, R1);
    }
    code.set(R1, port.into()).store(U8, RECORD, record::PORT, R1);
    code.set(R1, 0).store(U8, RECORD, record::IS_DIVERTED, R1);
    // Clears the header bytes, so that a very short frame is not classified by stale data.
    for at in (8..40).step_by(8) {
        code.store(U64, RECORD, record::BYTES + at, R1);
    }
    code.copy(R1, SKB).set(R2, 0).copy(R3, RECORD).add(R3, record::BYTES as i32);
    code.copy(R4, COPY_LEN).call(Helper::LoadBytes);
}

/// Sets `KEY` to the frame's class.
fn classify(code: &mut Assembler) {
    let done = code.label();
    for tags in 0..=INNER_TAGS {
        let [is_tag, not_profinet] = [(); 2].map(|()| code.label());
        let payload = record::BYTES + ETHER_TYPE_OFFSET + tags * VLAN_TAG_LEN + 2;
        code.load_be16(KEY, RECORD, payload - 2);
        for tpid in VLAN_TPIDS {
            code.jump_if(KEY, Equal, tpid.into(), is_tag);
        }
        code.jump_if(KEY, NotEqual, PROFINET.into(), not_profinet);
        code.load_be16(KEY, RECORD, payload).add(KEY, keys::FRAME_IDS as i32).jump(done);
        code.bind(not_profinet).jump_if(KEY, NotEqual, IPV4.into(), done);
        code.load(U8, KEY, RECORD, payload + 9).add(KEY, keys::IP_PROTOCOLS as i32).jump(done);
        code.bind(is_tag);
    }
    code.set(KEY, keys::UNCLASSIFIED as i32).bind(done);
}

/// Points R0 at the entry for `KEY`. It always exists, but the verifier demands the null check.
fn look_up(code: &mut Assembler, control: &ControlMap, missing: Label) {
    code.copy(R2, Stack).add(R2, -4).store(U32, R2, 0, KEY);
    code.set_map(R1, &control.fd).call(Helper::MapLookup).jump_if(R0, Equal, 0, missing);
}

/// Counts the frame as pending in the entry at R0, submits the copy and drops the original.
fn divert(code: &mut Assembler, control: &ControlMap) {
    let [wake, submit] = [(); 2].map(|()| code.label());
    code.set(R1, 1).atomic_add(R0, R1).store(U8, RECORD, record::IS_DIVERTED, R1);
    code.set(KEY, keys::READER_ASLEEP as i32);
    look_up(code, control, wake);
    code.load(U64, R1, R0, 0).set(R2, NO_WAKEUP).jump_if(R1, Equal, 0, submit);
    code.bind(wake).set(R2, FORCE_WAKEUP);
    code.bind(submit).copy(R1, RECORD).call(Helper::RingSubmit).set(R0, DROP).exit();
}
