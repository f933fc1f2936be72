//! The decoders' output for one frame. It is reused, so that a frame needs no allocation.

use std::ops::Range;

use crate::field::FieldId;
use crate::length_scope::LengthScope;
use crate::packet::{FragmentInfo, IdentityClaim, Packet};
use crate::problem::Problem;
use crate::spec::Groups;
use crate::table::FieldTable;

/// The buffer that holds a field's bytes. A reassembled buffer begins with the headers of the
/// current frame, so that a header has the same offset in every buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Buffer {
    #[default]
    Frame,
    /// The reassembled IP datagram.
    Datagram,
    /// The reassembled DCE/RPC or TCP message.
    Message,
    /// Values that a decoder computed.
    Derived,
}

/// Where a field's bytes are, and how an edit may change them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Location {
    pub buffer: Buffer,
    pub little_endian: bool,
    /// An edit cannot change the field's length.
    pub is_fixed: bool,
    /// The field continues in bytes that were not captured or not yet received.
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
    /// The number at that location, if it holds one.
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

/// The fields that a decoder has to extract.
#[derive(Clone, Default)]
pub(crate) struct FieldSelection {
    /// By field ID: whether the field, or a view of it, is emitted.
    pub is_emitted: Vec<bool>,
    /// By field ID: the fields to record when it is emitted, each with its mask.
    pub targets: Vec<Vec<(FieldId, u64)>>,
    /// By field ID: whether the caller requested it. Fields that only a summary needs are not.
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

/// The groups whose fields would be missing if the captured bytes ended here.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PendingGroups {
    /// The layer being read.
    pub current: Groups,
    /// The layers that may follow it.
    pub deeper: Groups,
}

/// Properties of the frame as a whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct FrameInfo {
    pub source: Option<[u8; 6]>,
    pub destination: Option<[u8; 6]>,
    pub traffic_class: (u16, u16),
    pub fragment: Option<FragmentInfo>,
    pub problem: Option<Problem>,
    /// The groups that were pending where the captured bytes ended.
    pub missing: PendingGroups,
    /// Some occurrence lacks its last bytes.
    pub has_partial: bool,
    /// The summary function of the innermost protocol.
    pub summary: Option<fn(&Packet) -> Option<String>>,
    /// Where the Ethernet or IEEE 802.11 header begins, if there is one.
    pub ethernet: Option<u16>,
    /// Where the link layer's payload ends; 0 if unknown. Padding or a trailer may follow.
    pub payload_end: u32,
    pub ip: Option<IpLayer>,
    /// The buffer with the most complete form of the message.
    pub message_buffer: Buffer,
    pub lacks_ip_fragments: bool,
    /// It is a DCE/RPC fragment, and was added to its message.
    pub is_rpc_fragment: bool,
    /// It is the TCP segment that `DecoderState::delivery` describes.
    pub is_segment: bool,
    /// A signature covers its bytes from [`DecodedFields::signed_from`] on.
    pub is_signed: bool,
    /// The capture driver inserted padding that the FCS does not cover.
    pub has_header_padding: bool,
}

/// The offsets of the outer IP header and of its payload.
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

/// Everything that was decoded from one frame, with the buffers that its locations refer to.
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
    /// The location of the latest CAM or DENM body.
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

    /// Records an occurrence of a selected field and of its selected views.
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
