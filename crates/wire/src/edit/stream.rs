//! Edits in a TCP stream. They keep its length, so that no sequence number has to change.

use super::frames::Trailer;
use super::{Edit, EditError, EditResult, EditedFrame};
use crate::checksum;
use crate::decoded::Buffer;
use crate::packet::Packet;
use crate::protocols::tcp::messages::Segment;

/// What edits do to a TCP segment and to its stream.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SegmentEdit {
    /// The frame with its new headers, if any of them is edited.
    pub frame: Option<Vec<u8>>,
    /// The stream position and the new value of each changed byte. It may be in another segment.
    pub bytes: Vec<(i64, u8)>,
}

impl SegmentEdit {
    /// Applies the edit to the current frame. It fails if a changed byte is in another segment.
    pub(super) fn into_frame(
        self,
        packet: &Packet,
        segment: &Segment,
    ) -> EditResult<Vec<EditedFrame>> {
        if !self.bytes.iter().all(|(position, _)| segment.bytes.contains(position)) {
            return Err(EditError::Impossible { reason: "the field came in another TCP segment" });
        }
        let frame = self.frame.as_deref().unwrap_or(packet.frame.bytes);
        let bytes = segment.rewrite(frame, self.bytes).unwrap_or_else(|| frame.to_vec());
        Ok(vec![EditedFrame { number: packet.frame.number, bytes }])
    }
}

impl Segment {
    /// This segment's `frame` with new values at the given stream positions, and with its checksums
    /// repaired. Positions outside the segment are ignored. `None` if nothing changes.
    pub fn rewrite(
        &self,
        frame: &[u8],
        bytes: impl IntoIterator<Item = (i64, u8)>,
    ) -> Option<Vec<u8>> {
        let end = self.payload + (self.bytes.end - self.bytes.start) as usize;
        let mut new = frame[..end.min(frame.len())].to_vec();
        for (position, byte) in bytes.into_iter().filter(|byte| self.bytes.contains(&byte.0)) {
            let at = self.payload + (position - self.bytes.start) as usize;
            if let Some(old) = new.get_mut(at) {
                *old = byte;
            }
        }
        if frame.starts_with(&new) {
            return None;
        }
        if new.len() == end {
            let (head, segment) = new.split_at_mut(self.ip.payload as usize);
            checksum::update(&head[self.ip.addresses()], checksum::TCP, segment);
        }
        Some(Trailer::of(frame, self.ethernet, end).attach(new))
    }
}

impl Packet<'_> {
    /// Like [`Packet::edit`], for a packet that has a [`Packet::segment`].
    pub fn edit_segment(&self, edits: &[Edit]) -> Result<SegmentEdit, EditError> {
        let segment =
            self.segment().ok_or(EditError::Impossible { reason: "it is no TCP segment" })?;
        let patches = self.patches(edits)?;
        if patches.iter().any(|patch| patch.bytes.len() != patch.location.len as usize) {
            return Err(EditError::Impossible {
                reason: "on TCP, a new value must be as long as the old",
            });
        }
        // The frame's payload and the current messages begin at the same offset in their buffers.
        let shown = self.delivery().map_or(&[][..], |delivery| delivery.shown());
        let position = |buffer, at: usize| match buffer {
            Buffer::Message => shown
                .iter()
                .flat_map(|message| message.range())
                .nth(at.checked_sub(segment.payload)?),
            _ => segment.bytes.clone().nth(at.checked_sub(segment.payload)?),
        };
        let (in_stream, in_headers): (Vec<_>, Vec<_>) = patches.into_iter().partition(|patch| {
            position(patch.location.buffer, patch.location.range().start).is_some()
                || patch.location.buffer == Buffer::Message
        });
        let mut bytes = std::collections::BTreeMap::new();
        for patch in in_stream {
            for (index, at) in patch.location.range().enumerate() {
                let Some(position) = position(patch.location.buffer, at) else { continue };
                let old = self.buffer(patch.location.buffer)[at];
                let (_, new) = bytes.entry(position).or_insert((old, old));
                let mask = patch.mask.as_ref().map_or(0xff, |mask| mask[index]);
                *new = *new & !mask | patch.bytes[index] & mask;
            }
        }
        let changes = bytes.into_iter().filter(|(_, (old, new))| old != new);
        let mut edit =
            SegmentEdit { frame: None, bytes: changes.map(|(at, (_, new))| (at, new)).collect() };
        if !in_headers.is_empty() {
            edit.frame = self.apply_patches(in_headers)?.pop().map(|frame| frame.bytes);
        }
        Ok(edit)
    }
}
