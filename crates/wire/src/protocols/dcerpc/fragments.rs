//! Reassembly of DCE/RPC fragments.

use std::ops::Range;

use super::calls::CallState;
use super::{FRAGMENT, FRAGMENT_COUNT, HEADER, Header, LAST_FRAGMENT, NO_FACK, REASSEMBLED_LENGTH};
use crate::decoded::Buffer;
use crate::packet::FragmentInfo;
use crate::protocols::prelude::*;
use crate::protocols::udp;
use crate::reassembly::{IpFrame, Reassembler};

/// The offset of the body from the start of the UDP header.
pub(crate) const BODY: usize = udp::HEADER + HEADER;
const BODY_LENGTH: usize = udp::HEADER + 74;
/// The assumed length of a message whose last fragment has not arrived.
const OPEN_END: usize = 1 << 30;

/// Activity, sequence number and packet type.
type CallKey = ([u8; 16], u32, u8);
pub(crate) type PendingCalls = Reassembler<CallKey, RpcFragment>;

/// One fragment.
pub(crate) struct RpcFragment {
    pub number: u16,
    is_last: bool,
    /// From the UDP header to the end of the body.
    pub datagram: Vec<u8>,
    little_endian: bool,
    pub frames: Vec<IpFrame>,
}

impl RpcFragment {
    pub fn body(&self) -> &[u8] {
        &self.datagram[BODY..]
    }

    /// The datagram with another body; `None` if that is too long for the length field.
    pub fn with_body(&self, body: &[u8]) -> Option<Vec<u8>> {
        let mut datagram = [&self.datagram[..BODY], body].concat();
        let length = u16::try_from(body.len()).ok()?;
        let length = if self.little_endian { length.to_le_bytes() } else { length.to_be_bytes() };
        datagram[BODY_LENGTH..BODY_LENGTH + 2].copy_from_slice(&length);
        Some(datagram)
    }
}

/// The fragments from 0 up to the first missing one. Of a repeated fragment, the first copy counts.
fn in_order(parts: &[RpcFragment]) -> Vec<&RpcFragment> {
    let sorted = parts.iter().sorted_by_key(|part| part.number);
    let numbered = sorted.dedup_by(|a, b| a.number == b.number).zip(0..);
    let contiguous = numbered.map_while(|(part, number)| (part.number == number).then_some(part));
    contiguous.take_while_inclusive(|part| !part.is_last).collect()
}

/// Which bytes of the joined body each fragment holds, by its number.
pub(crate) fn body_ranges(parts: &[RpcFragment]) -> Vec<Range<usize>> {
    let range = |end: &mut usize, part: &RpcFragment| {
        *end += part.body().len();
        Some(*end - part.body().len()..*end)
    };
    in_order(parts).into_iter().scan(0, range).collect()
}

pub(super) fn decode(
    c: &mut Cursor,
    state: &mut DecoderState,
    header: &Header,
    call: Option<CallState>,
) -> DecodeResult {
    c.pending.current = Groups::NONE;
    let key = (header.activity, header.sequence, header.kind);
    // A first fragment that comes again before any other begins a new transmission.
    let pending = state.rpc_fragments.find(&key, &state.clock).filter(|message| {
        header.fragment_number > 0 || message.parts.iter().any(|part| part.number > 0)
    });
    let (known_id, in_ip) = (pending.map(|message| message.id), c.out.info.fragment);
    let own_id = in_ip.map_or_else(|| state.next_message_id(), |fragment| fragment.message);
    let mut fragment = FragmentInfo {
        message: known_id.unwrap_or(own_id),
        is_first: known_id.is_none() && in_ip.is_none_or(|fragment| fragment.is_first),
        completes: false,
        awaits_ack: header.flags & NO_FACK == 0,
        in_ip_fragments: in_ip.is_some(),
    };
    let mut body = Vec::new();
    if c.has_all_bytes() && !c.out.info.lacks_ip_fragments {
        if known_id.is_none() {
            state.rpc_fragments.forget(&key);
        }
        (body, fragment.completes) = add(c, state, header, (key, own_id));
    } else if header.fragment_number == 0 {
        body.extend_from_slice(c.rest());
    }
    c.out.info.fragment = Some(fragment);
    if !fragment.completes && (body.is_empty() || c.has_all_bytes() && !state.previews_fragments) {
        return Err(c.truncated());
    }
    let end = c.at + if fragment.completes { body.len() } else { OPEN_END };
    let read = |c: &mut Cursor| super::stub(c, state, header.kind, call);
    c.switch_to(Buffer::Message, end, |all| all.extend(body), read)
}

/// Returns the body so far, and whether it is complete.
fn add(
    c: &mut Cursor,
    state: &mut DecoderState,
    header: &Header,
    key: (CallKey, u64),
) -> (Vec<u8>, bool) {
    let frames = state.ip_fragments.frames_of(&c.out.info, state.clock.number, c.frame);
    let datagram = c.bytes[c.at - BODY..].to_vec();
    let size = datagram.len() + frames.iter().map(|frame| frame.bytes.len()).sum::<usize>();
    let (number, is_last) = (header.fragment_number, header.flags & LAST_FRAGMENT != 0);
    let part = RpcFragment { number, is_last, datagram, little_endian: c.little_endian, frames };
    let message = state.rpc_fragments.add(key, (part, size), &state.clock, c.out);
    c.out.info.is_rpc_fragment = true;
    let parts = in_order(&message.parts);
    let body = parts.iter().map(|part| part.body()).collect::<Vec<_>>().concat();
    let completes = parts.last().is_some_and(|part| part.is_last);
    if completes {
        for last in parts.iter().filter_map(|part| part.frames.last()) {
            c.emit(FRAGMENT, last.number);
        }
        c.emit(FRAGMENT_COUNT, parts.len() as u64);
        c.emit(REASSEMBLED_LENGTH, body.len() as u64);
        state.rpc_fragments.complete();
    }
    (body, completes)
}
