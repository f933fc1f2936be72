//! Writing fields back.

use crate::field::FieldId;
use crate::packet::Packet;
use crate::value::Value;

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
}

impl Packet<'_> {
    /// New bytes for every frame of this message so far, in order of arrival.
    pub fn edit(&self, _edits: &[Edit]) -> Result<Vec<EditedFrame>, EditError> {
        Err(EditError::Refused { field: "this field".into(), reason: "editing is not built yet" })
    }
}
