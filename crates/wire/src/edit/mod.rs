//! Writing fields back.
//!
//! The edits are made in a draft of the whole message. That is then dealt out to the frames that
//! the message came in, whose lengths, padding and checksums are put right.

mod draft;
mod encode;
mod frames;
mod stream;

use crate::field::FieldId;
use crate::findings::{Buffer, Occurrence};
use crate::packet::Packet;
use crate::protocols::its;
use crate::value::Value;
use draft::Draft;
use encode::Write;
pub(crate) use encode::whole_number;
pub use stream::SegmentEdit;

/// A new value for a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub field: FieldId,
    /// Counted from 0; `None` is all of them.
    pub occurrence: Option<usize>,
    pub value: Value<'static>,
}

/// What to send in place of a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EditedFrame {
    /// The frame that it replaces; repeated if that had to be split.
    pub number: u64,
    pub bytes: Vec<u8>,
}

/// Why an edit cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    #[error("the message has no {field}")]
    Absent { field: String },
    #[error("{field} cannot be written: {reason}")]
    Refused { field: String, reason: &'static str },
    #[error("{field} cannot take that value: {reason}")]
    Unfit { field: String, reason: String },
    #[error("the message cannot be edited: {reason}")]
    Impossible { reason: &'static str },
}

const TOO_LONG: EditError = EditError::Impossible { reason: "one of its lengths would overflow" };

impl Packet<'_> {
    /// New bytes for every frame of this message so far, in order of arrival. Lengths, padding
    /// and checksums are put right, unless they are edited themselves.
    pub fn edit(&self, edits: &[Edit]) -> Result<Vec<EditedFrame>, EditError> {
        let writes = self.writes(edits)?;
        match self.segment() {
            Some(segment) => self.write_segment(segment, writes)?.within(self, segment),
            None if self.found.outline.is_segment => {
                Err(EditError::Impossible { reason: "it is a TCP segment in IP fragments" })
            }
            None => self.write(writes),
        }
    }

    fn write(&self, writes: Vec<Write>) -> Result<Vec<EditedFrame>, EditError> {
        let mut draft = Draft::new(self.buffer(self.found.outline.whole));
        writes.into_iter().for_each(|write| draft.write(write));
        frames::deal_out(self, draft.finish(&self.found.scopes)?)
    }

    fn writes(&self, edits: &[Edit]) -> Result<Vec<Write>, EditError> {
        if self.frame.bytes.len() < self.frame.original_len as usize {
            return Err(EditError::Impossible { reason: "the capture cut it short" });
        }
        if self.found.outline.lacks_ip_fragments {
            return Err(EditError::Impossible { reason: "some of its IP fragments are missing" });
        }
        if self.found.outline.is_padded_inside {
            return Err(EditError::Impossible { reason: "the capture has padded its header" });
        }
        let (mut writes, mut coded) = (Vec::new(), Vec::new());
        for edit in edits {
            let field = self.table.get(edit.field);
            let is_coded = field.groups.meets(its::BODIES);
            for occurrence in self.targets(edit)? {
                if let Some(reason) = self.refusal(occurrence) {
                    return Err(EditError::Refused { field: field.name().into(), reason });
                }
                let unfit = |reason| EditError::Unfit { field: field.name().into(), reason };
                if !is_coded {
                    writes.push(encode::encode(field, occurrence, &edit.value).map_err(unfit)?);
                }
            }
            coded.extend(is_coded.then_some(edit));
        }
        if !coded.is_empty() {
            let bytes = its::rewrite::body(self, &coded)?;
            writes.push(Write { place: self.found.its_body, bytes, mask: None });
        }
        Ok(writes)
    }

    fn targets(&self, edit: &Edit) -> Result<Vec<&Occurrence>, EditError> {
        let all = self.occurrences(edit.field);
        let targets: Vec<_> = match edit.occurrence {
            Some(index) => all.skip(index).take(1).collect(),
            None => all.collect(),
        };
        if targets.is_empty() {
            let name = self.table.get(edit.field).name();
            let index = edit.occurrence.map(|index| format!("#{}", index.saturating_add(1)));
            return Err(EditError::Absent {
                field: format!("{name}{}", index.unwrap_or_default()),
            });
        }
        Ok(targets)
    }

    /// If this buffer holds only a fragment: where the headers end that all fragments have.
    fn shared_head(&self, buffer: Buffer) -> Option<usize> {
        let outline = &self.found.outline;
        match buffer {
            Buffer::Frame if outline.fragment?.in_ip_fragments => {
                Some(outline.ip?.payload as usize)
            }
            Buffer::Frame | Buffer::Datagram => frames::rpc_body(self),
            Buffer::Message | Buffer::Derived => None,
        }
    }

    fn refusal(&self, occurrence: &Occurrence) -> Option<&'static str> {
        let field = self.table.get(occurrence.field);
        let place =
            if field.groups.meets(its::BODIES) { self.found.its_body } else { occurrence.place };
        if place.buffer == Buffer::Derived || !field.is_writable() {
            Some("it is worked out, and has no bytes of its own")
        } else if self.found.outline.is_signed && place.range().end > self.found.signed_from {
            Some("it lies inside a signed message, whose signature would no longer fit")
        } else if place.is_partial {
            Some("part of it is still to come")
        } else if self.shared_head(place.buffer).is_some_and(|head| place.range().end > head) {
            Some("it differs from one fragment to the next")
        } else {
            None
        }
    }
}
