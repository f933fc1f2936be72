//! PROFINET real-time frames: the frame ID, and the status at the end of a cyclic frame.

use std::ops::RangeInclusive;

use super::pn_io::{alarm, cyclic};
use super::{pn_dcp, pn_ptcp};
use crate::checksum;
use crate::protocols::prelude::*;

pub(crate) const IRT_IDS: RangeInclusive<u16> = 0x0100..=0x0fff;
pub(crate) const RT_IDS: RangeInclusive<u16> = 0x8000..=0xfbff;
const PAYLOADS: Groups =
    cyclic::GROUPS.union(alarm::GROUPS).union(pn_dcp::GROUPS).union(pn_ptcp::GROUP);
const MIN_DATA: u8 = 40;
/// Cycle counter, data status and transfer status.
const STATUS: usize = 4;

fields! { Once in &[TrafficClass::all_of(ether_type::PROFINET)];
    PN_RT = protocol("pn_rt", "PROFINET real-time frame");
    FRAME_ID = dec(2, "pn_rt.frame_id", "Frame ID");
    DATA = bytes("pn_rt.data", "The cyclic data: all between the frame ID and the cycle counter").at_least(MIN_DATA);
    CYCLE_COUNTER = dec(2, "pn_rt.cycle_counter", "Cycle counter, in steps of 31.25 µs");
    DATA_STATUS = hex(1, "pn_rt.ds", "Data status; 0x35 is healthy").views(&[
        hex_bits(0x80, "pn_rt.ds_ignore", "The status is to be ignored"),
        hex_bits(0x40, "pn_rt.ds_Reserved_2", "Reserved"),
        hex_bits(0x20, "pn_rt.ds_ok", "The station has no problem"),
        hex_bits(0x10, "pn_rt.ds_operate", "The provider runs"),
        hex_bits(0x08, "pn_rt.ds_res3", "Reserved"),
        hex_bits(0x04, "pn_rt.ds_valid", "The data is valid"),
        flag(0x02, "pn_rt.ds_redundancy", "Redundancy"),
        hex_bits(0x01, "pn_rt.ds_primary", "Primary, not backup"),
    ]);
    TRANSFER_STATUS = dec(1, "pn_rt.transfer_status", "Transfer status; 0 is OK");
}

/// Cyclic data has no length field, so an FCS or a TAP's trailer could be mistaken for its status.
/// The search for them is slow. It runs only for frames without a plausible status, and for some
/// frames after the start, after a Connect, and after a trailer was found.
pub(crate) struct TrailerSearch {
    frames_left: u32,
}

impl Default for TrailerSearch {
    fn default() -> Self {
        Self { frames_left: 16 }
    }
}

impl TrailerSearch {
    pub fn enable_for(&mut self, frames: u32) {
        self.frames_left = self.frames_left.max(frames);
    }
}

#[inline]
pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.enter("PROFINET RT", GROUP, PAYLOADS);
    c.set_summary(summary);
    c.emit_rest(PN_RT);
    let frame_id = c.read(FRAME_ID)? as u16;
    c.out.info.traffic_class.1 = frame_id;
    if is_cyclic(frame_id) { cyclic_frame(c, state) } else { acyclic_frame(c, state, frame_id) }
}

#[inline]
pub(crate) fn is_cyclic(frame_id: u16) -> bool {
    RT_IDS.contains(&frame_id) || IRT_IDS.contains(&frame_id)
}

/// Whether the `rest` after this frame ID is cyclic data that needs no search for a trailer.
#[inline]
pub(crate) fn is_plain_cyclic(frame_id: u16, rest: &[u8], state: &DecoderState) -> bool {
    is_cyclic(frame_id)
        && state.trailers.frames_left == 0
        && has_status_after(rest, rest.len().saturating_sub(STATUS))
}

fn acyclic_frame(c: &mut Cursor, state: &mut DecoderState, frame_id: u16) -> DecodeResult {
    match frame_id {
        alarm::HIGH | alarm::LOW => alarm::decode(c),
        0xfefc..=0xfeff => pn_dcp::decode(c, state),
        0xfe02 | 0xfe03 => Err(c.unsupported("PROFINET RSI")),
        0xfc41 | 0xfe41 | 0xfe42 => Err(c.unsupported("secured PROFINET frames")),
        0x1000..=0x3fff => Err(c.unsupported("PROFINET over TSN")),
        0xff80..=0xff8f => Err(c.unsupported("PROFINET RT fragments")),
        _ => pn_ptcp::decode(c, frame_id),
    }
}

#[inline]
fn cyclic_frame(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.pending.deeper = cyclic::GROUPS;
    let mut len = c.remaining().saturating_sub(STATUS);
    if state.trailers.frames_left > 0 || !has_status_after(c.rest(), len) {
        len = find_data_len(c, state)?;
    }
    cyclic::decode(c, state, len);
    c.read_variable(DATA, len)?;
    c.read(CYCLE_COUNTER)?;
    c.read(DATA_STATUS)?;
    c.read(TRANSFER_STATUS)?;
    c.out.info.payload_end = c.at as u32;
    Ok(())
}

/// True if a plausible data status and transfer status follow `len` bytes of data.
#[inline]
fn has_status_after(bytes: &[u8], len: usize) -> bool {
    matches!(bytes.get(len + 2..len + STATUS), Some(&[status, 0]) if status != 0 && status & 0x48 == 0)
}

/// Finds the length of the data by the FCS, or else by the Connect.
#[cold]
fn find_data_len(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult<usize> {
    let (bytes, max_len) = (c.rest(), c.remaining().saturating_sub(STATUS));
    state.trailers.frames_left = state.trailers.frames_left.saturating_sub(1);
    let by_fcs = c.out.info.ethernet.map(usize::from).and_then(|start| {
        (start + checksum::find_fcs(&c.bytes[start..])?).checked_sub(c.at + STATUS)
    });
    let by_connect = || {
        let layout = state.connections.layout_of(&c.out.info)?;
        let len = usize::from(layout.data_length.max(MIN_DATA.into()));
        let is_likely = has_status_after(bytes, len) || !has_status_after(bytes, max_len);
        (len < max_len && is_likely).then_some(len)
    };
    if let Some(len) = by_fcs.or_else(by_connect) {
        state.trailers.enable_for(1024);
        return Ok(len);
    }
    if c.has_all_bytes() && !has_status_after(bytes, max_len) && is_secured(bytes) {
        return Err(c.unsupported("secured PROFINET frames"));
    }
    Ok(max_len)
}

/// Eight bytes of security data, the last two a length, then that many, then 16 of checksum.
fn is_secured(bytes: &[u8]) -> bool {
    let Some([mode, .., high, low]) = bytes.first_chunk::<8>() else { return false };
    *mode <= 1 && 8 + usize::from(u16::from_be_bytes([*high, *low])) + 16 == bytes.len()
}

fn summary(packet: &Packet) -> Option<String> {
    let frame_id = packet.traffic_class().1;
    let end = packet.decoded.info.payload_end as usize;
    if !is_cyclic(frame_id) || end == 0 {
        return Some(format!("PROFINET frame {frame_id:#06x}"));
    }
    let [high, low, status, _] = array(&packet.frame.bytes[end - STATUS..]);
    let states = [
        (0x04, "valid", "invalid"),
        (0x01, "primary", "backup"),
        (0x10, "run", "stop"),
        (0x20, "ok", "problem"),
    ];
    let states = states.map(|(bit, set, clear)| if status & bit != 0 { set } else { clear });
    let cycle = u16::from_be_bytes([high, low]);
    Some(format!("Cyclic data {frame_id:#06x}, cycle {cycle}, {}", states.join(", ")))
}
