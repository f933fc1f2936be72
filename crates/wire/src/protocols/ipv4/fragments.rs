//! Reassembly of IPv4 fragments.

use etherparse::Ipv4HeaderSlice;

use super::{FRAGMENT, FRAGMENT_COUNT, REASSEMBLED_LENGTH};
use crate::decoded::{Buffer, FrameInfo};
use crate::packet::FragmentInfo;
use crate::protocols::prelude::*;
use crate::reassembly::{IpFrame, Reassembler};

const MAX_PAYLOAD: usize = 0xffff;

/// By addresses, identification and protocol.
pub(crate) type Datagrams = Reassembler<([u8; 8], u16, u8), IpFrame>;

impl Datagrams {
    /// The frames of the current datagram: its fragments, or else `frame` itself.
    pub fn frames_of(&self, info: &FrameInfo, number: u64, frame: &[u8]) -> Vec<IpFrame> {
        let Some(ip) = info.ip else { return Vec::new() };
        if info.fragment.is_some_and(|fragment| fragment.in_ip_fragments) {
            return self.latest().to_vec();
        }
        let (bytes, range) = (frame.to_vec(), 0..(info.payload_end - ip.payload) as usize);
        vec![IpFrame { number, bytes, ethernet: info.ethernet, ip, range, is_last: true }]
    }
}

pub(super) fn decode(
    c: &mut Cursor,
    state: &mut DecoderState,
    ip: IpLayer,
    header: &Ipv4HeaderSlice,
) -> DecodeResult {
    let offset = usize::from(header.fragments_offset().byte_offset());
    let is_last = !header.more_fragments();
    c.out.info.lacks_ip_fragments = true;
    if offset + c.remaining() > MAX_PAYLOAD || !is_last && !c.remaining().is_multiple_of(8) {
        return Err(c.malformed("a fragment has an impossible length"));
    }
    if !c.has_all_bytes() {
        // A truncated fragment cannot be reassembled, but the first one still has the transport
        // header.
        let read = |c: &mut Cursor| super::payload(c, state, ip);
        let captured = c.rest();
        return match offset {
            0 => {
                c.switch_to(Buffer::Datagram, c.at + MAX_PAYLOAD, |all| all.extend(captured), read)
            }
            _ => Err(c.truncated()),
        };
    }
    let (number, ethernet, range) =
        (state.clock.number, c.out.info.ethernet, offset..offset + c.remaining());
    let frame = IpFrame { number, bytes: c.frame.to_vec(), ethernet, ip, range, is_last };
    let key = (array(&c.bytes[ip.addresses()]), header.identification(), ip.protocol);
    let key = (key, state.next_message_id());
    let datagram = state.ip_fragments.add(key, (frame, c.frame.len()), &state.clock, c.out);
    let (payload, completes) = join(&datagram.parts);
    let (message, is_first) = (datagram.id, datagram.parts.len() == 1);
    let fragment =
        FragmentInfo { message, is_first, completes, awaits_ack: false, in_ip_fragments: true };
    (c.out.info.fragment, c.out.info.lacks_ip_fragments) = (Some(fragment), !completes);
    if completes {
        datagram.parts.iter().for_each(|frame| c.emit(FRAGMENT, frame.number));
        c.emit(FRAGMENT_COUNT, datagram.parts.len() as u64);
        c.emit(REASSEMBLED_LENGTH, payload.len() as u64);
        state.ip_fragments.complete();
    } else if !state.previews_fragments || payload.is_empty() {
        c.pending.current = Groups::NONE;
        return Err(c.truncated());
    }
    let end = c.at + if completes { payload.len() } else { MAX_PAYLOAD };
    c.switch_to(Buffer::Datagram, end, |all| all.extend(payload), |c| super::payload(c, state, ip))
}

/// The payload up to the first gap, and whether it is complete.
fn join(frames: &[IpFrame]) -> (Vec<u8>, bool) {
    let mut payload = Vec::new();
    for frame in frames.iter().sorted_by_key(|frame| frame.range.start) {
        let Some(known) = payload.len().checked_sub(frame.range.start) else { break };
        payload.extend_from_slice(frame.payload().get(known..).unwrap_or_default());
        if frame.is_last {
            payload.truncate(frame.range.end);
            return (payload, true);
        }
    }
    (payload, false)
}
