//! What the decoders note about one frame. It is reused, so a frame costs no allocation.

use std::ops::Range;

use crate::field::FieldId;
use crate::packet::{FragmentInfo, IdentityClaim, Packet};
use crate::problem::Problem;
use crate::scope::Scope;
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
pub(crate) struct Place {
    pub buffer: Buffer,
    pub little_endian: bool,
    /// The field owns exactly these bytes, whatever is written to it.
    pub is_fixed: bool,
    /// More of the field lies in bytes that we do not have.
    pub is_partial: bool,
    /// The innermost [`Scope`] around it, counted from 1; 0 for none.
    pub scope: u32,
    pub start: u32,
    pub len: u32,
}

impl Place {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// One occurrence of a field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occurrence {
    pub field: FieldId,
    pub place: Place,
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
pub(crate) struct Wanted {
    /// For each field: is it, or a view of it, to be noted?
    pub is_noted: Vec<bool>,
    /// For each field: what to note in its place, with the mask.
    pub shown: Vec<Vec<(FieldId, u64)>>,
    pub is_asked: Vec<bool>,
    pub groups: Groups,
}

impl Wanted {
    pub fn new(table: &FieldTable, asked: impl IntoIterator<Item = FieldId>) -> Self {
        let mut is_asked = vec![false; table.id_count()];
        for id in asked {
            is_asked[id.index()] = true;
        }
        let mut shown = vec![Vec::new(); table.id_count()];
        let mut groups = Groups::NONE;
        for (id, field) in table.entries() {
            if is_asked[id.index()] || field.spec.is_kept {
                groups = groups.and(field.groups);
                shown[id.index()].insert(0, (id, 0));
                for &(parent, mask) in &field.parents {
                    shown[parent.index()].push((id, mask));
                }
            }
        }
        let is_noted = shown.iter().map(|shown| !shown.is_empty()).collect();
        Self { is_noted, shown, is_asked, groups }
    }
}

/// The groups that could still show fields if the bytes ended here.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ahead {
    /// The layer being read.
    pub current: Groups,
    /// The layers that may follow it.
    pub deeper: Groups,
}

/// What is known of the frame as a whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outline {
    pub source: Option<[u8; 6]>,
    pub destination: Option<[u8; 6]>,
    pub traffic_class: (u16, u16),
    pub fragment: Option<FragmentInfo>,
    pub problem: Option<Problem>,
    /// What was ahead where the bytes ran out.
    pub open: Ahead,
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
    pub whole: Buffer,
    pub lacks_ip_fragments: bool,
    /// It is a DCE/RPC fragment, and was added to its message.
    pub is_rpc_fragment: bool,
    /// It is the TCP segment that the decoder's state describes.
    pub is_segment: bool,
    /// A signature covers its bytes from [`Findings::signed_from`] on.
    pub is_signed: bool,
    /// The capture has put bytes into it that its FCS does not cover.
    pub is_padded_inside: bool,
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
pub(crate) struct Findings {
    pub wanted: Wanted,
    pub outline: Outline,
    pub occurrences: Vec<Occurrence>,
    pub scopes: Vec<Scope>,
    pub claims: Vec<IdentityClaim>,
    pub datagram: Vec<u8>,
    pub message: Vec<u8>,
    pub derived: Vec<u8>,
    pub signed_from: usize,
    /// Where the latest CAM or DENM lies.
    pub its_body: Place,
}

impl Findings {
    #[inline]
    pub fn clear(&mut self) {
        self.outline = Outline::default();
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
        self.wanted.is_noted[field.index()]
    }

    /// Notes a wanted field and its wanted views.
    #[inline]
    pub fn note(&mut self, field: FieldId, place: Place, raw: u64) {
        self.outline.has_partial |= place.is_partial;
        for &(field, mask) in &self.wanted.shown[field.index()] {
            self.occurrences.push(Occurrence { field, place, raw, mask });
        }
    }

    /// Keeps the first problem, unless that is only a checksum.
    #[cold]
    pub fn report(&mut self, problem: Problem) {
        if matches!(self.outline.problem, None | Some(Problem::BadChecksum)) {
            self.outline.problem = Some(problem);
        }
    }
}
