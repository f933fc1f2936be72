//! The edits that a test has made to TCP streams, which must be repeated on retransmissions.
//!
//! A sender retransmits what is not acknowledged, and may split it into other segments. So edits
//! are kept by their position in the stream, and made in every segment that covers that position.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use petriwire_petri::Time;
use petriwire_wire::Segment;

use super::outbox::{Outbox, Transmit};

/// Over these limits the oldest entries are dropped. They have long been acknowledged by then.
const MAX_EDITED_BYTES: usize = 1 << 16;
const MAX_ERASED: usize = 4096;
const MAX_HELD: usize = 256;

struct HeldSegment {
    segment: Segment,
    frame: Transmit,
    until: Time,
}

#[derive(Default)]
pub(crate) struct TcpEdits {
    /// By stream and position.
    edits: BTreeMap<(u64, i64), u8>,
    edit_order: VecDeque<(u64, i64)>,
    /// The bytes that the receivers have not got, because their segments were erased.
    erased: VecDeque<(u64, Range<i64>)>,
    /// Segments that wait for the rest of a message that may be modified.
    held: Vec<HeldSegment>,
}

fn common(a: &Range<i64>, b: &Range<i64>) -> Range<i64> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl TcpEdits {
    /// Whether segments may have to be touched, even after the verdict.
    #[inline]
    pub fn is_active(&self) -> bool {
        !self.edits.is_empty() || self.is_holding()
    }

    #[inline]
    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }

    fn erased_in(&self, stream: u64) -> impl Iterator<Item = &Range<i64>> {
        self.erased.iter().filter(move |one| one.0 == stream).map(|one| &one.1)
    }

    /// Whether this segment contains all the erased bytes of a message.
    pub fn restores(&self, segment: &Segment, message: &Range<i64>) -> bool {
        let lost = self.erased_in(segment.stream).map(|erased| common(erased, message));
        let mut lost = lost.filter(|part| !part.is_empty()).peekable();
        lost.peek().is_some() && lost.all(|part| common(&part, &segment.bytes) == part)
    }

    /// Stores new bytes for the stream of this segment. False if the old ones have been forwarded.
    pub fn edit(&mut self, segment: &Segment, bytes: &[(i64, u8)]) -> bool {
        let held = self.held.iter().map(|held| &held.segment);
        let fresh =
            held.chain([segment]).filter(|one| one.stream == segment.stream).map(|one| &one.fresh);
        let unsent: Vec<_> = fresh.chain(self.erased_in(segment.stream)).collect();
        let can_change = |&(position, byte): &(i64, u8)| {
            unsent.iter().any(|range| range.contains(&position))
                || self.edits.get(&(segment.stream, position)) == Some(&byte)
        };
        if !bytes.iter().all(can_change) {
            return false;
        }
        for &(position, byte) in bytes {
            if self.edits.insert((segment.stream, position), byte).is_none() {
                self.edit_order.push_back((segment.stream, position));
            }
        }
        for oldest in self.edit_order.drain(..self.edits.len().saturating_sub(MAX_EDITED_BYTES)) {
            self.edits.remove(&oldest);
        }
        true
    }

    /// The frame with the edits that fall into it, if there are any.
    pub fn rewrite(&self, segment: &Segment, frame: &[u8]) -> Option<Vec<u8>> {
        let places = (segment.stream, segment.bytes.start)..(segment.stream, segment.bytes.end);
        let mut edits = self.edits.range(places).map(|(place, byte)| (place.1, *byte)).peekable();
        edits.peek()?;
        segment.rewrite(frame, edits)
    }

    pub fn note_erased(&mut self, segment: &Segment) {
        if !segment.fresh.is_empty() {
            self.erased.truncate(MAX_ERASED);
            self.erased.push_front((segment.stream, segment.fresh.clone()));
        }
    }

    pub fn note_sent(&mut self, segment: &Segment) {
        for _ in 0..self.erased.len() {
            let Some((stream, range)) = self.erased.pop_front() else { break };
            let sent = if stream == segment.stream { common(&range, &segment.bytes) } else { 0..0 };
            let parts = if sent.is_empty() {
                [range, 0..0]
            } else {
                [range.start..sent.start, sent.end..range.end]
            };
            self.erased.extend(
                parts.into_iter().filter(|part| !part.is_empty()).map(|part| (stream, part)),
            );
        }
    }

    pub fn can_hold(&self) -> bool {
        self.held.len() < MAX_HELD
    }

    pub fn hold(&mut self, segment: &Segment, frame: Transmit, until: Time) {
        let earlier = self.held.iter().find(|held| held.segment.stream == segment.stream);
        let until = earlier.map_or(until, |held| held.until);
        self.held.push(HeldSegment { segment: segment.clone(), frame, until });
    }

    pub fn next_due(&self) -> Option<Time> {
        self.held.iter().map(|held| held.until).min()
    }

    pub fn release_due(&mut self, now: Time, outbox: &mut Outbox) {
        self.release(|held| held.until <= now, outbox);
    }

    /// True if any were held.
    pub fn release_stream(&mut self, stream: u64, outbox: &mut Outbox) -> bool {
        self.release(|held| held.segment.stream == stream, outbox)
    }

    fn release(&mut self, is_due: impl Fn(&HeldSegment) -> bool, outbox: &mut Outbox) -> bool {
        let due: Vec<_> = self.held.extract_if(.., |held| is_due(held)).collect();
        let has_any = !due.is_empty();
        for HeldSegment { segment, frame, .. } in due {
            self.note_sent(&segment);
            let bytes = self.rewrite(&segment, &frame.bytes).unwrap_or(frame.bytes);
            outbox.send_unchanged(Transmit { bytes, ..frame });
        }
        has_any
    }
}
