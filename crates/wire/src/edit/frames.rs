//! Writing an edited message back to its frames, with refragmentation and checksums.

use etherparse::{Ipv6Header, TcpHeader};
use itertools::Itertools;

use super::buffer::EditBuffer;
use super::{EditError, EditResult, EditedFrame, TOO_LONG};
use crate::checksum;
use crate::decoded::{Buffer, IpLayer};
use crate::packet::{Packet, array};
use crate::protocols::dcerpc::fragments::{BODY, body_ranges};
use crate::protocols::{ethernet::MIN_FRAME, udp, vlan};
use crate::reassembly::IpFrame;

const MORE_FRAGMENTS: u16 = 0x2000;
const MTU: usize = 1500;

type Frames = EditResult<Vec<EditedFrame>>;

/// The offset of the body in the current frame, if that is a DCE/RPC fragment.
pub(super) fn rpc_body(packet: &Packet) -> Option<usize> {
    let ip = packet.decoded.info.ip.filter(|_| packet.decoded.info.is_rpc_fragment)?;
    Some(ip.payload as usize + BODY)
}

pub(super) fn to_frames(packet: &Packet, edited: EditBuffer) -> Frames {
    let info = &packet.decoded.info;
    let Some(ip) = info.ip else { return Ok(vec![non_ip_frame(packet, &edited)]) };
    let writer = FrameWriter { edited: &edited, ip };
    if let Some(body) = rpc_body(packet) {
        return writer.rpc_fragments(packet, body);
    }
    let originals =
        packet.state.ip_fragments.frames_of(info, packet.frame.number, packet.frame.bytes);
    let end = if info.message_buffer == Buffer::Frame {
        originals[0].payload_end()
    } else {
        edited.old_len()
    };
    let head = &packet.frame.bytes[..ip.payload as usize];
    let mut frames = writer.datagram(&originals, end - head.len(), edited.part(head.len()..end))?;
    if info.message_buffer == Buffer::Frame && !edited.is_resized() {
        // The padding and the trailer are fields too.
        let bytes = &mut frames[0].bytes;
        edited.restore_edits(&mut bytes[end..], end);
    }
    Ok(frames)
}

/// Without IP there are no fragments, and the FCS is the only checksum.
fn non_ip_frame(packet: &Packet, edited: &EditBuffer) -> EditedFrame {
    let (old, info) = (packet.frame.bytes, &packet.decoded.info);
    let trailer = Trailer::of(old, info.ethernet, info.payload_end as usize);
    let mut bytes = trailer.attach(edited.part(0..trailer.start));
    if !edited.is_resized() {
        edited.restore_edits(&mut bytes, 0);
    }
    EditedFrame { number: packet.frame.number, bytes }
}

struct FrameWriter<'a> {
    edited: &'a EditBuffer,
    /// The IP layer of the current frame. The edited message begins with its headers.
    ip: IpLayer,
}

impl FrameWriter<'_> {
    /// Each fragment keeps its own part of the body, so that it still fits those already forwarded.
    fn rpc_fragments(&self, packet: &Packet, body: usize) -> Frames {
        let parts = packet.state.rpc_fragments.latest();
        let ranges = match packet.decoded.info.message_buffer {
            Buffer::Message => body_ranges(parts),
            _ => Vec::new(),
        };
        let mut frames = Vec::new();
        for part in parts {
            let range = ranges.get(usize::from(part.number));
            let data = range.map(|range| self.edited.part(body + range.start..body + range.end));
            let mut payload =
                part.with_body(data.as_deref().unwrap_or(part.body())).ok_or(TOO_LONG)?;
            self.edited.restore_edits(&mut payload[..BODY], self.ip.payload as usize);
            frames.extend(self.datagram(&part.frames, part.datagram.len(), payload)?);
        }
        frames.sort_by_key(|frame| frame.number);
        Ok(frames)
    }

    /// The frames for an IP datagram whose payload had `old_len` bytes and is now `payload`.
    fn datagram(&self, originals: &[IpFrame], old_len: usize, mut payload: Vec<u8>) -> Frames {
        if originals.iter().any(|original| original.ip.start != self.ip.start) {
            return Err(EditError::Impossible { reason: "its fragments differ in their tags" });
        }
        self.repair_transport(&originals[0], old_len, &mut payload)?;
        let mut frames = Vec::new();
        for original in originals {
            let boundary = |old: usize| self.boundary(originals, old, payload.len());
            let end = if original.is_last { payload.len() } else { boundary(original.range.end) };
            let start = boundary(original.range.start).min(end);
            let header = (original.ip.payload - original.ip.start) as usize;
            let room =
                if self.ip.is_v6 { usize::MAX } else { original.range.len().max(MTU - header) };
            let step = if end - start <= room { room } else { room & !7 };
            for from in (start..end.max(start + 1)).step_by(step) {
                let to = end.min(from.saturating_add(step));
                let is_last = original.is_last && to == end;
                let bytes = self.frame(original, from, is_last, &payload[from..to])?;
                frames.push(EditedFrame { number: original.number, bytes });
            }
        }
        Ok(frames)
    }

    /// The new offset of a boundary between IP fragments. It moves only if later fragments would be
    /// empty.
    fn boundary(&self, originals: &[IpFrame], old: usize, len: usize) -> usize {
        let starts = originals.iter().map(|frame| frame.range.start);
        let later = starts.filter(|&start| start > old).unique().count();
        old.min((len.saturating_sub(1) & !7).saturating_sub(8 * later))
    }

    /// Repairs the length and the checksum of an IP payload.
    fn repair_transport(
        &self,
        original: &IpFrame,
        old_len: usize,
        payload: &mut [u8],
    ) -> EditResult<()> {
        let mut head = original.bytes[..original.ip.payload as usize].to_vec();
        self.restore_header_edits(&mut head);
        let mut header = 4;
        if self.ip.protocol == checksum::UDP && payload.len() >= udp::HEADER {
            let old = u16::from_be_bytes(array(&payload[4..]));
            let new = (usize::from(old) + payload.len()).saturating_sub(old_len);
            payload[4..6].copy_from_slice(&u16::try_from(new).or(Err(TOO_LONG))?.to_be_bytes());
            header = udp::HEADER;
        } else if self.ip.protocol == checksum::TCP {
            header = TcpHeader::MIN_LEN;
        }
        let header = header.min(payload.len());
        self.edited.restore_edits(&mut payload[..header], self.ip.payload as usize);
        checksum::update(&head[original.ip.addresses()], self.ip.protocol, payload);
        self.edited.restore_edits(&mut payload[..header], self.ip.payload as usize);
        Ok(())
    }

    fn restore_header_edits(&self, head: &mut [u8]) {
        let fixed_part = self.ip.addresses().end;
        self.edited.restore_edits(&mut head[..fixed_part], 0);
    }

    /// The frame `original` with `data` as its IP payload, at the fragment offset `offset`.
    fn frame(
        &self,
        original: &IpFrame,
        offset: usize,
        is_last: bool,
        data: &[u8],
    ) -> EditResult<Vec<u8>> {
        let (start, payload) = (original.ip.start as usize, original.ip.payload as usize);
        let mut bytes = [&original.bytes[..payload], data].concat();
        let length = bytes.len() - start - if self.ip.is_v6 { Ipv6Header::LEN } else { 0 };
        let length = u16::try_from(length).ok().filter(|_| offset <= 0xffff - length);
        let header = &mut bytes[start..payload];
        if data.len() != original.range.len() {
            let at = if self.ip.is_v6 { 4 } else { 2 };
            header[at..at + 2].copy_from_slice(&length.ok_or(TOO_LONG)?.to_be_bytes());
        }
        if (offset, is_last) != (original.range.start, original.is_last) {
            let more = if is_last { 0 } else { MORE_FRAGMENTS };
            header[6..8].copy_from_slice(&(more | (offset / 8) as u16).to_be_bytes());
        }
        self.restore_header_edits(&mut bytes);
        if !self.ip.is_v6 {
            bytes[start + 10..start + 12].fill(0);
            let sum = checksum::of(&bytes[start..payload]);
            bytes[start + 10..start + 12].copy_from_slice(&sum.to_be_bytes());
            self.restore_header_edits(&mut bytes);
        }
        Ok(Trailer::of(&original.bytes, original.ethernet, original.payload_end()).attach(bytes))
    }
}

/// What follows the payload of a frame: padding, an FCS, a TAP's trailer.
pub(super) struct Trailer<'a> {
    old: &'a [u8],
    start: usize,
    ethernet: Option<usize>,
    fcs: Option<usize>,
}

impl<'a> Trailer<'a> {
    /// `payload_end` is 0 if the end of the payload is unknown.
    pub fn of(old: &'a [u8], ethernet: Option<u16>, payload_end: usize) -> Self {
        let ethernet = ethernet.map(usize::from);
        let fcs = ethernet.and_then(|start| Some(start + checksum::find_fcs(&old[start..])?));
        let fcs = fcs.filter(|&fcs| fcs >= payload_end);
        let start = if payload_end == 0 { fcs.unwrap_or(old.len()) } else { payload_end };
        Self { old, start: start.min(old.len()), ethernet, fcs }
    }

    pub fn attach(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let end = self.fcs.unwrap_or(self.old.len());
        let mut kept = self.start;
        if bytes.len() != self.start {
            let minimum = self.minimum(end);
            kept = kept.max(minimum);
            bytes.resize(bytes.len().max(minimum), 0);
        }
        bytes.extend_from_slice(&self.old[kept..end]);
        if let (Some(fcs), Some(start)) = (self.fcs, self.ethernet) {
            bytes.extend(checksum::fcs(&bytes[start..]));
            bytes.extend_from_slice(&self.old[fcs + 4..]);
        }
        bytes
    }

    /// The length that the sender pads to. A frame that was captured before padding gets none.
    fn minimum(&self, end: usize) -> usize {
        let Some(start) = self.ethernet.filter(|start| end >= start + MIN_FRAME) else { return 0 };
        let is_tagged = vlan::TAGS.contains(&u16::from_be_bytes(array(&self.old[start + 12..])));
        let pads_before_tagging = is_tagged && end == start + MIN_FRAME + 4;
        if pads_before_tagging { end } else { start + MIN_FRAME }
    }
}
