//! Connectionless DCE/RPC.

pub(crate) mod calls;
pub(crate) mod fragments;

use super::pn_io::call::{self, RpcInterface};
use crate::build::rpc::SERVER_PORT;
use crate::checksum::{ICMP, UDP};
use crate::protocols::prelude::*;
use crate::value::{SECOND, swap_uuid};
use calls::CallState;

const HEADER: usize = 80;

const REQUEST: u8 = 0;
const PING: u8 = 1;
const RESPONSE: u8 = 2;
const FAULT: u8 = 3;
const NOCALL: u8 = 5;
const REJECT: u8 = 6;
const CANCEL: u8 = 8;
const FACK: u8 = 9;
const CANCEL_ACK: u8 = 10;

const LAST_FRAGMENT: u8 = 0x02;
const IS_FRAGMENT: u8 = 0x04;
const NO_FACK: u8 = 0x08;

fields! { Once in &[TrafficClass::ipv4(UDP), TrafficClass::ipv4(ICMP)];
    DCERPC = protocol("dcerpc", "Connectionless DCE/RPC");
    VERSION = dec(1, "dcerpc.ver", "Version");
    TYPE = dec(1, "dcerpc.pkt_type", "Packet type").always().names(&[
        (0, "Request"), (1, "Ping"), (2, "Response"), (3, "Fault"), (4, "Working"), (5, "Nocall"),
        (6, "Reject"), (7, "Ack"), (8, "Cl_cancel"), (9, "Fack"), (10, "Cancel_ack"),
    ]);
    FLAGS1 = hex(1, "dcerpc.dg_flags1", "First flags").views(&[
        flag(0x80, "dcerpc.dg_flags1_rsrvd_80", "Reserved"),
        flag(0x40, "dcerpc.dg_flags1_broadcast", "A broadcast call"),
        flag(0x20, "dcerpc.dg_flags1_idempotent", "The call may run twice"),
        flag(0x10, "dcerpc.dg_flags1_maybe", "No response is wanted"),
        flag(0x08, "dcerpc.dg_flags1_nofack", "No Fack is wanted"),
        flag(0x04, "dcerpc.dg_flags1_frag", "A fragment"),
        flag(0x02, "dcerpc.dg_flags1_last_frag", "The last fragment"),
        flag(0x01, "dcerpc.dg_flags1_rsrvd_01", "Reserved"),
    ]);
    FLAGS2 = hex(1, "dcerpc.dg_flags2", "Second flags").views(&[
        flag(0x80, "dcerpc.dg_flags2_rsrvd_80", "Reserved"),
        flag(0x40, "dcerpc.dg_flags2_rsrvd_40", "Reserved"),
        flag(0x20, "dcerpc.dg_flags2_rsrvd_20", "Reserved"),
        flag(0x10, "dcerpc.dg_flags2_rsrvd_10", "Reserved"),
        flag(0x08, "dcerpc.dg_flags2_rsrvd_08", "Reserved"),
        flag(0x04, "dcerpc.dg_flags2_rsrvd_04", "Reserved"),
        flag(0x02, "dcerpc.dg_flags2_cancel_pending", "A cancel is pending"),
        flag(0x01, "dcerpc.dg_flags2_rsrvd_01", "Reserved"),
    ]);
    DREP = bytes("dcerpc.drep", "Data representation").size(3);
    DREP_PARTS = word(2, &[
        bits(0xf000, "dcerpc.drep.byteorder", "Byte order").names(&[(0, "Big-endian"), (1, "Little-endian")]),
        bits(0x0f00, "dcerpc.drep.character", "Character set"),
        bits(0x00ff, "dcerpc.drep.fp", "Floating-point format"),
    ]);
    SERIAL_HIGH = hex(1, "dcerpc.dg_serial_hi", "Serial number of the transmission, high byte");
    OBJECT = uuid("dcerpc.obj_id", "Object; in PROFINET it ends in instance, device ID and vendor ID");
    INTERFACE = uuid("dcerpc.dg_if_id", "Interface");
    ACTIVITY = uuid("dcerpc.dg_act_id", "Activity; with the sequence number it names the call");
    SERVER_BOOT = typed(FieldType::Time, 4, "dcerpc.dg_server_boot", "When the server started").style(Style::Date);
    INTERFACE_VERSION = dec(4, "dcerpc.dg_if_ver", "Interface version");
    SEQUENCE = dec(4, "dcerpc.dg_seqnum", "Sequence number of the call").always();
    OPNUM = dec(2, "dcerpc.opnum", "Operation").always();
    INTERFACE_HINT = hex(2, "dcerpc.dg_ihint", "Interface hint");
    ACTIVITY_HINT = hex(2, "dcerpc.dg_ahint", "Activity hint");
    BODY_LENGTH = dec(2, "dcerpc.dg_frag_len", "Length of the body in this packet");
    FRAGMENT_NUMBER = dec(2, "dcerpc.dg_frag_num", "Fragment number, from 0").always();
    AUTHENTICATION = dec(1, "dcerpc.dg_auth_proto", "Authentication protocol");
    SERIAL_LOW = hex(1, "dcerpc.dg_serial_lo", "Serial number of the transmission, low byte");
    STATUS = hex(4, "dcerpc.dg_status", "Why a call was rejected or failed").always().names(&[
        (0x1c00_0008, "nca_rpc_version_mismatch"), (0x1c00_0009, "nca_unspec_reject"),
        (0x1c00_000a, "nca_s_bad_actid"), (0x1c00_000b, "nca_who_are_you_failed"),
        (0x1c00_000c, "nca_manager_not_entered"), (0x1c00_000d, "nca_s_fault_cancel"),
        (0x1c00_001b, "nca_s_fault_remote_no_memory"), (0x1c01_0002, "nca_op_rng_error"),
        (0x1c01_0003, "nca_unk_if"), (0x1c01_0006, "nca_wrong_boot_time"),
        (0x1c01_0009, "nca_s_you_crashed"), (0x1c01_000b, "nca_proto_error"),
        (0x1c01_0013, "nca_out_args_too_big"), (0x1c01_0014, "nca_server_too_busy"),
        (0x1c01_0017, "nca_unsupported_type"),
    ]);
    FACK_VERSION = dec(1, "dcerpc.fack_vers", "Version of the Fack body");
    FACK_WINDOW = dec(2, "dcerpc.fack_window_size", "Receive window, in kilobytes");
    FACK_MAX_TSDU = dec(4, "dcerpc.fack_max_tsdu", "Largest datagram");
    FACK_MAX_FRAGMENT = dec(4, "dcerpc.fack_max_frag_size", "Largest fragment");
    FACK_SERIAL = dec(2, "dcerpc.fack_serial_num", "Serial number of the fragment that caused the Fack");
    FACK_MASK_COUNT = dec(2, "dcerpc.fack_selack_len", "Number of selective acknowledgements");
    FACK_MASK = hex(4, "dcerpc.fack_selack", "Fragments received out of order").repeated();
    CANCEL_VERSION = dec(4, "dcerpc.dg_cancel_vers", "Version of the cancel body");
    CANCEL_ID = dec(4, "dcerpc.dg_cancel_id", "Cancel ID");
    REQUEST_IN = dec(8, "dcerpc.request_in", "The frame of the request that this answers or asks after").derived();
    TIME = typed(FieldType::Time, 0, "dcerpc.time", "Time since that request").derived();
    FRAGMENT = dec(8, "dcerpc.fragment", "The frames that a reassembled message came in").derived().repeated();
    FRAGMENT_COUNT = dec(4, "dcerpc.fragment.count", "How many they are").derived();
    REASSEMBLED_LENGTH = dec(4, "dcerpc.reassembled.length", "Length of the reassembled body").derived();
    SERVICE = dec(1, "pn_io.service", "What the call is for; on every packet of it, also a Ping or a refusal").derived().names(super::pn_io::call::SERVICES).always();
}

struct Header {
    kind: u8,
    flags: u8,
    interface: Option<RpcInterface>,
    activity: [u8; 16],
    sequence: u32,
    opnum: u16,
    body_length: LengthField,
    fragment_number: u16,
}

impl Header {
    fn is_fragment(&self) -> bool {
        let is_only_one = self.flags & LAST_FRAGMENT != 0 && self.fragment_number == 0;
        self.flags & IS_FRAGMENT != 0 && !is_only_one
    }
}

/// Decodes a UDP payload, if it is DCE/RPC.
pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, ports: [u16; 2]) -> DecodeResult {
    if !is_rpc(c, state, ports)? {
        return Ok(());
    }
    c.enter("DCE/RPC", GROUP, call::GROUPS);
    c.set_summary(summary);
    c.emit_rest(DCERPC);
    let header = header(c)?;
    if c.is_quote {
        return Ok(());
    }
    let call = state.calls.track(c, &header, &state.clock);
    if let Some(service) = call.and_then(|call| call.service) {
        c.emit(SERVICE, service.into());
    }
    c.counted(header.body_length, |c| match header.kind {
        REQUEST | RESPONSE if header.is_fragment() => fragments::decode(c, state, &header, call),
        REQUEST | RESPONSE => stub(c, state, header.kind, call),
        kind => {
            c.pending.deeper = Groups::NONE;
            control_body(c, kind)
        }
    })
}

/// Heuristic that must not accept other protocols. It requires a valid header, and either a
/// PROFINET interface, or a consistent length with a known activity or the PROFINET port.
fn is_rpc(c: &mut Cursor, state: &DecoderState, ports: [u16; 2]) -> DecodeResult<bool> {
    let captured = c.rest();
    let valid = [4..=4, 0..=CANCEL_ACK, 0..=0xff, 0..=0xff, 0..=0x11, 0..=3];
    if c.remaining() < HEADER
        || captured.iter().zip(valid).any(|(byte, range)| !range.contains(byte))
    {
        return Ok(false);
    }
    let Some(drep) = captured.get(4) else { return Err(c.truncated()) };
    let little_endian = drep & 0x10 != 0;
    let uuid = |at: usize| {
        let uuid = array(captured.get(at..at + 16)?);
        Some(if little_endian { swap_uuid(uuid) } else { uuid })
    };
    let is_profinet = |uuid| RpcInterface::of(uuid).is_some();
    if uuid(24).is_some_and(|uuid| is_profinet(uuid) || is_profinet(swap_uuid(uuid))) {
        return Ok(true);
    }
    let (Some(activity), Some(length)) = (uuid(40), captured.get(74..76)) else {
        return Err(c.truncated());
    };
    let is_consistent =
        c.is_quote || HEADER + number(length, little_endian) as usize == c.remaining();
    Ok(is_consistent && (ports.contains(&SERVER_PORT) || state.calls.contains(&activity)))
}

fn header(c: &mut Cursor) -> DecodeResult<Header> {
    c.read(VERSION)?;
    let (kind, flags) = (c.read(TYPE)? as u8, c.read(FLAGS1)? as u8);
    c.read(FLAGS2)?;
    let drep: [u8; 3] = c.read_array(DREP)?;
    c.emit_at(DREP_PARTS, c.at - 3, 2, number(&drep[..2], false));
    c.little_endian = drep[0] & 0x10 != 0;
    c.read_all(&[SERIAL_HIGH, OBJECT])?;
    let interface = c.read_uuid(INTERFACE)?;
    if RpcInterface::of(swap_uuid(interface)).is_some() {
        let cause = "the interface UUID is not in the byte order that the header states";
        c.malformed_at(c.at - 16, cause);
    }
    let (interface, activity) = (RpcInterface::of(interface), c.read_uuid(ACTIVITY)?);
    let boot = number(c.take(4)?, c.little_endian);
    c.emit_at(SERVER_BOOT, c.at - 4, 4, boot * SECOND as u64);
    c.read(INTERFACE_VERSION)?;
    let (sequence, opnum) = (c.read(SEQUENCE)? as u32, c.read(OPNUM)? as u16);
    c.read_all(&[INTERFACE_HINT, ACTIVITY_HINT])?;
    let (body_length, fragment_number) =
        (c.read_length(BODY_LENGTH)?, c.read(FRAGMENT_NUMBER)? as u16);
    c.read_all(&[AUTHENTICATION, SERIAL_LOW])?;
    Ok(Header { kind, flags, interface, activity, sequence, opnum, body_length, fragment_number })
}

/// Decodes the stub data, which is the whole body of a request or response.
fn stub(
    c: &mut Cursor,
    state: &mut DecoderState,
    kind: u8,
    call: Option<CallState>,
) -> DecodeResult {
    match call {
        Some(CallState { interface: Some(interface), opnum, .. }) => {
            call::decode(c, state, interface, opnum, kind == RESPONSE)
        }
        _ => Ok(()),
    }
}

/// The body of any other packet. Some stacks leave it out.
fn control_body(c: &mut Cursor, kind: u8) -> DecodeResult {
    match kind {
        _ if c.remaining() == 0 => Ok(()),
        FAULT | REJECT => c.read_all(&[STATUS]),
        CANCEL | CANCEL_ACK => c.read_all(&[CANCEL_VERSION, CANCEL_ID]),
        FACK | NOCALL if c.read(FACK_VERSION)? <= 1 => {
            c.skip(1)?;
            c.read_all(&[FACK_WINDOW, FACK_MAX_TSDU, FACK_MAX_FRAGMENT, FACK_SERIAL])?;
            (0..c.read(FACK_MASK_COUNT)?).try_for_each(|_| c.read_all(&[FACK_MASK]))
        }
        _ => Ok(()),
    }
}

fn summary(packet: &Packet) -> Option<String> {
    let (kind, name) = (packet.number(TYPE)? as u8, packet.value_name(TYPE)?);
    let service = packet.value_name(SERVICE);
    let text = match (kind, service) {
        (REQUEST | RESPONSE, Some(service)) => format!("{service} {}", name.to_lowercase()),
        (REQUEST | RESPONSE, None) => {
            format!("RPC {}, operation {}", name.to_lowercase(), packet.number(OPNUM)?)
        }
        (_, Some(service)) => format!("{name} ({service})"),
        (_, None) => name,
    };
    if packet.fragment().is_some_and(|fragment| !fragment.completes) {
        return Some(format!("{text}, fragment {}", packet.number(FRAGMENT_NUMBER)?));
    }
    Some(
        [text].into_iter().chain(packet.value_name(STATUS)).chain(call::details(packet)).join(", "),
    )
}
