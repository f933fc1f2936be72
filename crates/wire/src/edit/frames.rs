//! From an edited message back to the frames that it came in.

use super::draft::Edited;
use super::{EditError, EditedFrame, TOO_LONG};
use crate::checksum;
use crate::findings::{Buffer, IpLayer};
use crate::packet::{Packet, array};
use crate::protocols::dcerpc::{self, fragments::Part};
use crate::protocols::ipv4::MORE_FRAGMENTS;
use crate::protocols::{udp, vlan};
use crate::reassembly::Piece;

const MTU: usize = 1500;
const MIN_FRAME: usize = 60;

type Frames = Result<Vec<EditedFrame>, EditError>;

/// Where the body of the frame in hand begins, if it is a DCE/RPC fragment.
pub(super) fn rpc_body(packet: &Packet) -> Option<usize> {
    let ip = packet.found.outline.ip.filter(|_| packet.found.outline.is_rpc_fragment)?;
    Some(ip.payload as usize + udp::HEADER + dcerpc::HEADER)
}

pub(super) fn deal_out(packet: &Packet, edited: Edited) -> Frames {
    let outline = &packet.found.outline;
    let Some(ip) = outline.ip else { return Ok(vec![plain(packet, &edited)]) };
    let dealer = Dealer { edited: &edited, ip };
    if let Some(body) = rpc_body(packet) {
        return dealer.rpc_fragments(packet, body);
    }
    let pieces =
        packet.state.ip_fragments.pieces_of(outline, packet.frame.number, packet.frame.bytes);
    let end =
        if outline.whole == Buffer::Frame { pieces[0].payload_end() } else { edited.old_len() };
    let head = &packet.frame.bytes[..ip.payload as usize];
    let mut frames = dealer.datagram(&pieces, end - head.len(), edited.part(head.len()..end))?;
    if outline.whole == Buffer::Frame && !edited.is_resized() {
        // The padding and the trailer are fields too.
        let bytes = &mut frames[0].bytes;
        edited.impose(&mut bytes[end..], end);
    }
    Ok(frames)
}

/// A frame without IP.
fn plain(packet: &Packet, edited: &Edited) -> EditedFrame {
    let (old, outline) = (packet.frame.bytes, &packet.found.outline);
    let tail = Tail::of(old, outline.ethernet, outline.payload_end as usize);
    let mut bytes = tail.attach(edited.part(0..tail.start));
    if !edited.is_resized() {
        edited.impose(&mut bytes, 0);
    }
    EditedFrame { number: packet.frame.number, bytes }
}

struct Dealer<'a> {
    edited: &'a Edited,
    /// The IP layer of the frame in hand, whose headers the edited message begins with.
    ip: IpLayer,
}

impl Dealer<'_> {
    /// Each fragment keeps its share of the body, so those already sent on still fit.
    fn rpc_fragments(&self, packet: &Packet, body: usize) -> Frames {
        let parts = packet.state.rpc_fragments.latest();
        let shares = match packet.found.outline.whole {
            Buffer::Message => dcerpc::fragments::shares(parts),
            _ => Vec::new(),
        };
        let mut frames = Vec::new();
        for part in parts {
            let share = shares.get(usize::from(part.number));
            let share = share.map(|share| self.edited.part(body + share.start..body + share.end));
            let payload = self.rpc_fragment(part, share.as_deref().unwrap_or(part.body()))?;
            frames.extend(self.datagram(&part.pieces, part.datagram.len(), payload)?);
        }
        frames.sort_by_key(|frame| frame.number);
        Ok(frames)
    }

    fn rpc_fragment(&self, part: &Part, body: &[u8]) -> Result<Vec<u8>, EditError> {
        let mut payload = part.with_body(body).ok_or(TOO_LONG)?;
        self.edited.impose(&mut payload[..udp::HEADER + dcerpc::HEADER], self.ip.payload as usize);
        Ok(payload)
    }

    /// The frames for an IP datagram whose payload had `old_len` bytes and is now `payload`.
    fn datagram(&self, pieces: &[Piece], old_len: usize, mut payload: Vec<u8>) -> Frames {
        if pieces.iter().any(|piece| piece.ip.start != self.ip.start) {
            return Err(EditError::Impossible { reason: "its fragments differ in their tags" });
        }
        self.seal(&pieces[0], old_len, &mut payload)?;
        let mut frames = Vec::new();
        for piece in pieces {
            let border = |old: usize| self.border(pieces, old, payload.len());
            let end = if piece.is_last { payload.len() } else { border(piece.holds.end) };
            let start = border(piece.holds.start).min(end);
            let header = (piece.ip.payload - piece.ip.start) as usize;
            let room = if self.ip.is_v6 { usize::MAX } else { piece.holds.len().max(MTU - header) };
            let step = if end - start <= room { room } else { room & !7 };
            for from in (start..end.max(start + 1)).step_by(step) {
                let to = end.min(from.saturating_add(step));
                let is_last = piece.is_last && to == end;
                let bytes = self.frame(piece, from, is_last, &payload[from..to])?;
                frames.push(EditedFrame { number: piece.number, bytes });
            }
        }
        Ok(frames)
    }

    /// Where a border between IP fragments goes: it stays, unless that leaves later ones empty.
    fn border(&self, pieces: &[Piece], old: usize, len: usize) -> usize {
        let mut later: Vec<_> = pieces.iter().map(|p| p.holds.start).filter(|&s| s > old).collect();
        later.sort_unstable();
        later.dedup();
        old.min((len.saturating_sub(1) & !7).saturating_sub(8 * later.len()))
    }

    /// Puts the length and the checksum of an IP payload right.
    fn seal(&self, piece: &Piece, old_len: usize, payload: &mut [u8]) -> Result<(), EditError> {
        let mut head = piece.bytes[..piece.ip.payload as usize].to_vec();
        self.impose_head(&mut head);
        let mut header = 4;
        if self.ip.protocol == checksum::UDP && payload.len() >= udp::HEADER {
            let old = u16::from_be_bytes(array(&payload[4..]));
            let new = (usize::from(old) + payload.len()).saturating_sub(old_len);
            payload[4..6].copy_from_slice(&u16::try_from(new).or(Err(TOO_LONG))?.to_be_bytes());
            header = udp::HEADER;
        } else if self.ip.protocol == checksum::TCP {
            header = 20;
        }
        let header = header.min(payload.len());
        self.edited.impose(&mut payload[..header], self.ip.payload as usize);
        checksum::refill(&head[piece.ip.addresses()], self.ip.protocol, payload);
        self.edited.impose(&mut payload[..header], self.ip.payload as usize);
        Ok(())
    }

    fn impose_head(&self, head: &mut [u8]) {
        let fixed_part = self.ip.addresses().end;
        self.edited.impose(&mut head[..fixed_part], 0);
    }

    /// The frame `piece` with another share of the payload, which begins at `offset`.
    fn frame(
        &self,
        piece: &Piece,
        offset: usize,
        is_last: bool,
        share: &[u8],
    ) -> Result<Vec<u8>, EditError> {
        let (start, payload) = (piece.ip.start as usize, piece.ip.payload as usize);
        let mut bytes = [&piece.bytes[..payload], share].concat();
        let length = bytes.len() - start - if self.ip.is_v6 { 40 } else { 0 };
        let length = u16::try_from(length).ok().filter(|_| offset <= 0xffff - length);
        let header = &mut bytes[start..payload];
        if share.len() != piece.holds.len() {
            let at = if self.ip.is_v6 { 4 } else { 2 };
            header[at..at + 2].copy_from_slice(&length.ok_or(TOO_LONG)?.to_be_bytes());
        }
        if (offset, is_last) != (piece.holds.start, piece.is_last) {
            let more = if is_last { 0 } else { MORE_FRAGMENTS };
            header[6..8].copy_from_slice(&(more | (offset / 8) as u16).to_be_bytes());
        }
        self.impose_head(&mut bytes);
        if !self.ip.is_v6 {
            bytes[start + 10..start + 12].fill(0);
            let sum = checksum::of(&bytes[start..payload]);
            bytes[start + 10..start + 12].copy_from_slice(&sum.to_be_bytes());
            self.impose_head(&mut bytes);
        }
        Ok(Tail::of(&piece.bytes, piece.ethernet, piece.payload_end()).attach(bytes))
    }
}

/// What follows the payload of a frame: padding, an FCS, a TAP's trailer.
pub(super) struct Tail<'a> {
    old: &'a [u8],
    start: usize,
    ethernet: Option<usize>,
    fcs: Option<usize>,
}

impl<'a> Tail<'a> {
    /// `payload_end` is 0 if the payload does not say where it ends.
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
