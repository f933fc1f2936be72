//! Frame editing.
//!
//! The edits are made in a copy of the whole message. The result is then written back to the frames
//! that the message came in, with their lengths, padding and checksums repaired.

mod buffer;
mod encode;
mod frames;
mod stream;

use crate::decoded::{Buffer, Occurrence};
use crate::field::FieldId;
use crate::packet::Packet;
use crate::protocols::its;
use crate::value::Value;
use buffer::EditBuffer;
use encode::Patch;
pub(crate) use encode::whole_number;
pub use stream::SegmentEdit;

/// A new value for a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    /// It must be one of the fields that the decoder was asked for.
    pub field: FieldId,
    /// Counted from 0; `None` is all of them.
    pub occurrence: Option<usize>,
    /// It must fit the field's type and range.
    pub value: Value<'static>,
}

/// What to send in place of a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EditedFrame {
    /// The number of the frame that it replaces. Several have the same number if that frame was
    /// split.
    pub number: u64,
    /// The whole frame, with the link type of the original.
    pub bytes: Vec<u8>,
}

/// Why an edit cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    /// The message does not have the field, or not that occurrence.
    #[error("the message has no {field}")]
    Absent {
        /// The field's name, with `#N` if one occurrence was requested.
        field: String,
    },
    /// The field cannot be written in this message, whatever the value.
    #[error("{field} cannot be written: {reason}")]
    Refused {
        /// The field's name.
        field: String,
        /// In words for users.
        reason: &'static str,
    },
    /// The value has the wrong type, range or length.
    #[error("{field} cannot take that value: {reason}")]
    Unfit {
        /// The field's name.
        field: String,
        /// In words for users.
        reason: String,
    },
    /// The message as a whole cannot take these edits.
    #[error("the message cannot be edited: {reason}")]
    Impossible {
        /// In words for users.
        reason: &'static str,
    },
}

pub(crate) type EditResult<T> = Result<T, EditError>;

const TOO_LONG: EditError = EditError::Impossible { reason: "one of its lengths would overflow" };

impl Packet<'_> {
    /// New bytes for every frame of this message so far, in order of arrival. Lengths, padding and
    /// checksums are repaired, unless they are edited themselves.
    pub fn edit(&self, edits: &[Edit]) -> Result<Vec<EditedFrame>, EditError> {
        if let Some(segment) = self.segment() {
            return self.edit_segment(edits)?.into_frame(self, segment);
        }
        let patches = self.patches(edits)?;
        if self.decoded.info.is_segment {
            return Err(EditError::Impossible { reason: "it is a TCP segment in IP fragments" });
        }
        self.apply_patches(patches)
    }

    fn apply_patches(&self, patches: Vec<Patch>) -> EditResult<Vec<EditedFrame>> {
        let mut buffer = EditBuffer::new(self.buffer(self.decoded.info.message_buffer));
        patches.into_iter().for_each(|patch| buffer.patch(patch));
        buffer.resize(&self.decoded.scopes)?;
        frames::to_frames(self, buffer)
    }

    fn patches(&self, edits: &[Edit]) -> EditResult<Vec<Patch>> {
        if self.frame.bytes.len() < self.frame.original_len as usize {
            return Err(EditError::Impossible { reason: "the capture cut it short" });
        }
        if self.decoded.info.lacks_ip_fragments {
            return Err(EditError::Impossible { reason: "some of its IP fragments are missing" });
        }
        if self.decoded.info.has_header_padding {
            return Err(EditError::Impossible { reason: "the capture has padded its header" });
        }
        let (mut patches, mut asn1_edits) = (Vec::new(), Vec::new());
        for edit in edits {
            let field = self.table.get(edit.field);
            let is_asn1 = field.groups.intersects(its::BODIES);
            for occurrence in self.targets(edit)? {
                if let Some(reason) = self.refusal_reason(occurrence) {
                    return Err(EditError::Refused { field: field.name().into(), reason });
                }
                let bad_value = |reason| EditError::Unfit { field: field.name().into(), reason };
                if !is_asn1 {
                    patches
                        .push(encode::encode(field, occurrence, &edit.value).map_err(bad_value)?);
                }
            }
            asn1_edits.extend(is_asn1.then_some(edit));
        }
        if !asn1_edits.is_empty() {
            let bytes = its::rewrite::body(self, &asn1_edits)?;
            patches.push(Patch { location: self.decoded.its_body, bytes, mask: None });
        }
        Ok(patches)
    }

    fn targets(&self, edit: &Edit) -> EditResult<Vec<&Occurrence>> {
        let all = self.occurrences(edit.field);
        let targets: Vec<_> = match edit.occurrence {
            Some(index) => all.skip(index).take(1).collect(),
            None => all.collect(),
        };
        if targets.is_empty() {
            let name = self.table.get(edit.field).name();
            let index = edit.occurrence.map(|index| format!("#{}", index.saturating_add(1)));
            let field = format!("{name}{}", index.unwrap_or_default());
            return Err(EditError::Absent { field });
        }
        Ok(targets)
    }

    /// If this buffer holds only a fragment: the end of the headers that all fragments have.
    fn common_header_end(&self, buffer: Buffer) -> Option<usize> {
        let info = &self.decoded.info;
        match buffer {
            Buffer::Frame if info.fragment?.in_ip_fragments => Some(info.ip?.payload as usize),
            Buffer::Frame | Buffer::Datagram => frames::rpc_body(self),
            Buffer::Message | Buffer::Derived => None,
        }
    }

    fn refusal_reason(&self, occurrence: &Occurrence) -> Option<&'static str> {
        let field = self.table.get(occurrence.field);
        let location = if field.groups.intersects(its::BODIES) {
            self.decoded.its_body
        } else {
            occurrence.location
        };
        let end = location.range().end;
        if location.buffer == Buffer::Derived || !field.is_writable() {
            Some("it is computed, and has no bytes of its own")
        } else if self.decoded.info.is_signed && end > self.decoded.signed_from {
            Some("it lies inside a signed message, whose signature would no longer fit")
        } else if location.is_partial {
            Some("part of it is still to come")
        } else if self.common_header_end(location.buffer).is_some_and(|header| end > header) {
            Some("it differs from one fragment to the next")
        } else {
            None
        }
    }
}
