//! Putting IPv4 fragments together.

use super::{FRAGMENT, FRAGMENT_COUNT, Header, MORE_FRAGMENTS, OFFSET, REASSEMBLED_LENGTH};
use crate::findings::{Buffer, Outline};
use crate::packet::{FragmentInfo, array};
use crate::protocols::State;
use crate::reader::{Reader, Step};
use crate::reassembly::{Pending, Piece};

const MAX_PAYLOAD: usize = 0xffff;

/// By addresses, identification and protocol.
pub(crate) type Datagrams = Pending<([u8; 8], u16, u8), Piece>;

impl Datagrams {
    /// The frames of the datagram in hand: its fragments, or else `frame` itself.
    pub fn pieces_of(&self, outline: &Outline, number: u64, frame: &[u8]) -> Vec<Piece> {
        let Some(ip) = outline.ip else { return Vec::new() };
        if outline.fragment.is_some_and(|fragment| fragment.in_ip_fragments) {
            return self.latest().to_vec();
        }
        let (bytes, holds) = (frame.to_vec(), 0..(outline.payload_end - ip.payload) as usize);
        vec![Piece { number, bytes, ethernet: outline.ethernet, ip, holds, is_last: true }]
    }
}

pub(super) fn decode(r: &mut Reader, state: &mut State, header: &Header) -> Step {
    let ip = header.layer;
    let offset = usize::from(header.fragmentation & OFFSET) * 8;
    let is_last = header.fragmentation & MORE_FRAGMENTS == 0;
    r.out.outline.lacks_ip_fragments = true;
    if offset + r.left() > MAX_PAYLOAD || !is_last && !r.left().is_multiple_of(8) {
        return Err(r.malformed("a fragment has an impossible length"));
    }
    if !r.has_rest() {
        // It can never be put together, but the first one still says what the datagram is.
        let read = |r: &mut Reader| super::payload(r, state, ip);
        let had = r.rest();
        return match offset {
            0 => r.switch_to(Buffer::Datagram, r.at + MAX_PAYLOAD, |all| all.extend(had), read),
            _ => Err(r.cut()),
        };
    }
    let (number, ethernet, holds) =
        (state.clock.number, r.out.outline.ethernet, offset..offset + r.left());
    let piece = Piece { number, bytes: r.frame.to_vec(), ethernet, ip, holds, is_last };
    let key = ((array(&r.bytes[ip.addresses()]), header.id, ip.protocol), state.next_message_id());
    let datagram = state.ip_fragments.add(key, (piece, r.frame.len()), &state.clock, r.out);
    let (payload, completes) = join(&datagram.parts);
    let (message, is_first) = (datagram.id, datagram.parts.len() == 1);
    let fragment =
        FragmentInfo { message, is_first, completes, awaits_ack: false, in_ip_fragments: true };
    (r.out.outline.fragment, r.out.outline.lacks_ip_fragments) = (Some(fragment), !completes);
    if completes {
        datagram.parts.iter().for_each(|piece| r.show(FRAGMENT, piece.number));
        r.show(FRAGMENT_COUNT, datagram.parts.len() as u64);
        r.show(REASSEMBLED_LENGTH, payload.len() as u64);
        state.ip_fragments.complete();
    } else if !state.previews_fragments || payload.is_empty() {
        r.ahead.current = crate::spec::Groups::NONE;
        return Err(r.cut());
    }
    let end = r.at + if completes { payload.len() } else { MAX_PAYLOAD };
    r.switch_to(Buffer::Datagram, end, |all| all.extend(payload), |r| super::payload(r, state, ip))
}

/// The payload as far as it has no gap, and whether that is all of it.
fn join(pieces: &[Piece]) -> (Vec<u8>, bool) {
    let mut in_order: Vec<_> = pieces.iter().collect();
    in_order.sort_by_key(|piece| piece.holds.start);
    let mut payload = Vec::new();
    for piece in in_order {
        let Some(known) = payload.len().checked_sub(piece.holds.start) else { break };
        payload.extend_from_slice(piece.payload().get(known..).unwrap_or_default());
        if piece.is_last {
            payload.truncate(piece.holds.end);
            return (payload, true);
        }
    }
    (payload, false)
}
