//! What the decoders note about one frame. It is reused, so a frame costs no allocation.

use std::ops::Range;

use crate::field::FieldId;
use crate::length_scope::LengthScope;
use crate::packet::{FragmentInfo, IdentityClaim, Packet};
use crate::problem::Problem;
use crate::spec::Groups;
use crate::table::FieldTable;

/// Where bytes lie. A reassembled buffer begins with the headers of the frame in hand, so that an
/// offset in a header means the same in every buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Buffer {
    #[default]
    Frame,
    /// The IP datagram, put together.
    Datagram,
    /// The message of a transport (DCE/RPC or TCP), put together.
    Message,
    /// Values that a decoder worked out.
    Derived,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Location {
    pub buffer: Buffer,
    pub little_endian: bool,
    /// The field owns exactly these bytes, whatever is written to it.
    pub is_fixed: bool,
    /// More of the field lies in bytes that we do not have.
    pub is_partial: bool,
    /// The innermost [`LengthScope`] around it, counted from 1; 0 for none.
    pub scope: u32,
    pub start: u32,
    pub len: u32,
}

impl Location {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// One occurrence of a field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occurrence {
    pub field: FieldId,
    pub location: Location,
    /// The number in that place, if it holds one.
    pub raw: u64,
    /// The bits of it that are the field; 0 for all.
    pub mask: u64,
}

impl Occurrence {
    #[inline]
    pub fn number(&self) -> u64 {
        let Self { raw, mask, .. } = *self;
        if mask == 0 { raw } else { (raw & mask) >> mask.trailing_zeros() }
    }
}

/// The fields that a decoder was asked for.
#[derive(Clone, Default)]
pub(crate) struct FieldSelection {
    /// For each field: is it, or a view of it, to be noted?
    pub is_emitted: Vec<bool>,
    /// For each field: what to note in its place, with the mask.
    pub targets: Vec<Vec<(FieldId, u64)>>,
    pub is_requested: Vec<bool>,
    pub groups: Groups,
}

impl FieldSelection {
    pub fn new(table: &FieldTable, requested: impl IntoIterator<Item = FieldId>) -> Self {
        let mut is_requested = vec![false; table.id_count()];
        for id in requested {
            is_requested[id.index()] = true;
        }
        let mut targets = vec![Vec::new(); table.id_count()];
        let mut groups = Groups::NONE;
        for (id, field) in table.entries() {
            if is_requested[id.index()] || field.spec.is_always_emitted {
                groups = groups.union(field.groups);
                targets[id.index()].insert(0, (id, 0));
                for &(parent, mask) in &field.parents {
                    targets[parent.index()].push((id, mask));
                }
            }
        }
        let is_emitted = targets.iter().map(|targets| !targets.is_empty()).collect();
        Self { is_emitted, targets, is_requested, groups }
    }
}

/// The groups that could still show fields if the bytes ended here.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PendingGroups {
    /// The layer being read.
    pub current: Groups,
    /// The layers that may follow it.
    pub deeper: Groups,
}

/// What is known of the frame as a whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct FrameInfo {
    pub source: Option<[u8; 6]>,
    pub destination: Option<[u8; 6]>,
    pub traffic_class: (u16, u16),
    pub fragment: Option<FragmentInfo>,
    pub problem: Option<Problem>,
    /// What was ahead where the bytes ran out.
    pub missing: PendingGroups,
    /// Some occurrence lacks its last bytes.
    pub has_partial: bool,
    /// The innermost protocol's way to describe the frame.
    pub summary: Option<fn(&Packet) -> Option<String>>,
    /// Where the Ethernet or IEEE 802.11 header begins, if there is one.
    pub ethernet: Option<u16>,
    /// Where the link layer's payload ends, if it says so; else 0. Padding or a trailer may follow.
    pub payload_end: u32,
    pub ip: Option<IpLayer>,
    /// The buffer that holds the most of the message.
    pub message_buffer: Buffer,
    pub lacks_ip_fragments: bool,
    /// It is a DCE/RPC fragment, and was added to its message.
    pub is_rpc_fragment: bool,
    /// It is the TCP segment that the decoder's state describes.
    pub is_segment: bool,
    /// A signature covers its bytes from [`DecodedFields::signed_from`] on.
    pub is_signed: bool,
    /// The capture has put bytes into it that its FCS does not cover.
    pub has_header_padding: bool,
}

/// Where the outer IP header lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IpLayer {
    pub start: u32,
    pub payload: u32,
    pub protocol: u8,
    pub is_v6: bool,
}

impl IpLayer {
    /// The source address, then the destination.
    pub fn addresses(self) -> Range<usize> {
        let start = self.start as usize;
        if self.is_v6 { start + 8..start + 40 } else { start + 12..start + 20 }
    }
}

#[derive(Default)]
pub(crate) struct DecodedFields {
    pub wanted: FieldSelection,
    pub info: FrameInfo,
    pub occurrences: Vec<Occurrence>,
    pub scopes: Vec<LengthScope>,
    pub claims: Vec<IdentityClaim>,
    pub datagram: Vec<u8>,
    pub message: Vec<u8>,
    pub derived: Vec<u8>,
    pub signed_from: usize,
    /// Where the latest CAM or DENM lies.
    pub its_body: Location,
}

impl DecodedFields {
    #[inline]
    pub fn clear(&mut self) {
        self.info = FrameInfo::default();
        self.occurrences.clear();
        self.scopes.clear();
        self.claims.clear();
        self.derived.clear();
    }

    pub fn buffer_mut(&mut self, buffer: Buffer) -> &mut Vec<u8> {
        match buffer {
            Buffer::Datagram => &mut self.datagram,
            Buffer::Message => &mut self.message,
            Buffer::Frame | Buffer::Derived => &mut self.derived,
        }
    }

    #[inline(always)]
    pub fn wants(&self, field: FieldId) -> bool {
        self.wanted.is_emitted[field.index()]
    }

    /// Notes a wanted field and its wanted views.
    #[inline]
    pub fn push(&mut self, field: FieldId, location: Location, raw: u64) {
        self.info.has_partial |= location.is_partial;
        for &(field, mask) in &self.wanted.targets[field.index()] {
            self.occurrences.push(Occurrence { field, location, raw, mask });
        }
    }

    /// Keeps the first problem, unless that is only a checksum.
    #[cold]
    pub fn report(&mut self, problem: Problem) {
        if matches!(self.info.problem, None | Some(Problem::BadChecksum)) {
            self.info.problem = Some(problem);
        }
    }
}
