//! The body of a PROFINET call: its NDR header, then blocks.

use super::block::{self, BlockState};
use super::{connect, record, status};
use crate::build::connect::MODULE_DIFF_BLOCK;
use crate::build::rpc::{CONNECT, CONTROL, READ, READ_IMPLICIT, WRITE};
use crate::length_scope::LengthRule;
use crate::protocols::prelude::*;

const NDR_HEADER: usize = 20;

const PRM_END: u8 = 16;
const APPLICATION_READY: u8 = 17;
const PRM_BEGIN: u8 = 18;
/// The operations, and the separate commands of Control.
pub(crate) const SERVICES: Names = &[
    (0, "Connect"),
    (1, "Release"),
    (2, "Read"),
    (3, "Write"),
    (4, "Control"),
    (5, "ReadImplicit"),
    (PRM_END as u32, "PrmEnd"),
    (APPLICATION_READY as u32, "ApplicationReady"),
    (PRM_BEGIN as u32, "PrmBegin"),
];

fields! { Once in &[super::CALLS];
    DEVICE = protocol("pn_io_device", "A call to a device");
    CONTROLLER = protocol("pn_io_controller", "A call to a controller");
    SUPERVISOR = protocol("pn_io_supervisor", "A call to a supervisor");
    PARAMETER_SERVER = protocol("pn_io_parameterserver", "A call to a parameter server");
    OPNUM = dec(2, "pn_io.opnum", "Operation").names(SERVICES.split_at(6).0).derived();
    ARGS_MAXIMUM = dec(4, "pn_io.args_max", "The most bytes of blocks that the response may have");
    ARGS_LENGTH = dec(4, "pn_io.args_len", "Length of the blocks");
    MAXIMUM_COUNT = dec(4, "pn_io.array_max_count", "Size of the NDR array");
    OFFSET = dec(4, "pn_io.array_offset", "Offset in the NDR array");
    ACTUAL_COUNT = dec(4, "pn_io.array_act_count", "Bytes in the NDR array");
}

/// All that the body of a call can show.
pub(crate) const GROUPS: Groups = GROUP.union(block::GROUPS);

/// A PROFINET RPC interface, which is the role of the called station. It holds the protocol field
/// for calls to that role.
#[derive(Clone, Copy)]
pub(crate) struct RpcInterface(FieldRef);

impl RpcInterface {
    pub fn of(uuid: [u8; 16]) -> Option<Self> {
        match u128::from_be_bytes(uuid) {
            0xdea00001_6c97_11d1_8271_00a02442df7d => Some(Self(DEVICE)),
            0xdea00002_6c97_11d1_8271_00a02442df7d => Some(Self(CONTROLLER)),
            0xdea00003_6c97_11d1_8271_00a02442df7d => Some(Self(SUPERVISOR)),
            0xdea00004_6c97_11d1_8271_00a02442df7d => Some(Self(PARAMETER_SERVER)),
            _ => None,
        }
    }
}

/// One of [`SERVICES`]. A Control without its block counts as the usual command to that interface.
pub(crate) fn service(interface: RpcInterface, opnum: u16, body: &[u8]) -> Option<u8> {
    if opnum != CONTROL {
        return (opnum <= READ_IMPLICIT).then_some(opnum as u8);
    }
    let block = body.get(NDR_HEADER..).and_then(<[u8]>::first_chunk);
    Some(match block.map(|&kind| u16::from_be_bytes(kind) & 0x7fff) {
        Some(0x0110 | 0x0111) => PRM_END,
        Some(0x0112 | 0x0113) => APPLICATION_READY,
        Some(0x0118) => PRM_BEGIN,
        Some(0x0116 | 0x0117) => CONTROL as u8,
        _ if interface.0 == DEVICE => PRM_END,
        _ => APPLICATION_READY,
    })
}

pub(crate) fn decode(
    c: &mut Cursor,
    state: &mut DecoderState,
    interface: RpcInterface,
    opnum: u16,
    is_response: bool,
) -> DecodeResult {
    if opnum > READ_IMPLICIT {
        return Ok(());
    }
    c.enter("PROFINET IO", Groups::NONE, GROUPS);
    c.emit_span(interface.0, c.remaining());
    c.emit(OPNUM, opnum.into());
    let args_maximum = if is_response {
        status::decode(c)?;
        None
    } else {
        Some(c.read_length(ARGS_MAXIMUM)?)
    };
    // Only the response to a write has further statuses.
    if !is_response || opnum != WRITE {
        c.pending.deeper = c.pending.deeper.without(status::GROUP);
    }
    let first_occurrence = c.out.occurrences.len();
    let result = arguments(c, args_maximum, |c| match (opnum, is_response) {
        (WRITE, false) => record::write_request(c, BlockState::default()),
        (READ | READ_IMPLICIT, true) => record::read_response(c),
        _ => block::decode_all(c, &mut BlockState::default()),
    });
    if c.wants(connect::DIFFERENCE) {
        state.expected_modules.decode(c, first_occurrence);
    }
    if opnum == CONNECT {
        connect::claim_name(c);
        if state.connections.record_connect(c, first_occurrence, is_response) {
            state.trailers.enable_for(64);
        }
    }
    result
}

/// Reads the rest of the NDR header, then the blocks, which are always big-endian.
fn arguments(
    c: &mut Cursor,
    args_maximum: Option<LengthField>,
    blocks: impl FnOnce(&mut Cursor) -> DecodeResult,
) -> DecodeResult {
    let (length, maximum) = (c.read_length(ARGS_LENGTH)?, c.read_length(MAXIMUM_COUNT)?);
    c.read(OFFSET)?;
    let actual = c.read_length(ACTUAL_COUNT)?;
    c.pending.deeper = c.pending.deeper.without(GROUP);
    c.little_endian = false;
    let len = length.value;
    let bounds = |maximum| LengthRule::Maximum { maximum, len };
    let is_exact = maximum.value == len && args_maximum.is_some_and(|args| args.value != len);
    c.with_rule(args_maximum.map_or(LengthRule::None, bounds), |c| {
        c.with_rule(if is_exact { LengthRule::Length(maximum) } else { bounds(maximum) }, |c| {
            c.with_rule(LengthRule::Length(actual), |c| c.counted(length, blocks))
        })
    })
}

/// What a summary says of a call, after its service.
pub(crate) fn details(packet: &Packet) -> impl Iterator<Item = String> {
    let differs = packet.numbers(block::TYPE).any(|kind| kind == u64::from(MODULE_DIFF_BLOCK));
    let modules = differs.then(|| "modules differ".into());
    record::details(packet).into_iter().chain(status::summary(packet)).chain(modules)
}
