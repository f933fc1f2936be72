//! Reassembly of one direction of a TCP connection, and its splitting into messages.
//!
//! A position is a sequence number counted from the SYN. It does not wrap.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::protocols::declared::Framing;

const MAX_OUT_OF_ORDER: usize = 1024;
const MAX_UNACKNOWLEDGED: usize = 256;

#[derive(Clone)]
pub(crate) struct StreamMessage {
    pub position: i64,
    pub bytes: Vec<u8>,
    pub is_repeat: bool,
}

impl StreamMessage {
    pub fn range(&self) -> Range<i64> {
        self.position..self.position + self.bytes.len() as i64
    }
}

/// Why messages of a stream may be lost.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StreamError {
    Gap,
    LimitReached,
    BadFraming,
}

#[derive(Default)]
pub(super) struct TcpStream {
    /// The sequence number of position 0.
    pub origin: Option<u32>,
    /// Its SYN or some of its data has been seen.
    pub is_seen: bool,
    /// `partial` is known to begin where a message does.
    is_aligned: bool,
    /// All bytes before this position were seen or skipped.
    next: i64,
    acknowledged: i64,
    /// The bytes just before `next` that are not a whole message yet.
    partial: Vec<u8>,
    /// Segments beyond `next`, each with its end. Without a framing their bytes are not kept.
    out_of_order: BTreeMap<i64, (i64, Vec<u8>)>,
    /// Messages that may be sent again.
    unacknowledged: VecDeque<StreamMessage>,
}

impl TcpStream {
    pub fn position(&self, sequence: u32) -> i64 {
        let relative = sequence.wrapping_sub(self.origin.unwrap_or(sequence));
        self.next + i64::from(relative.wrapping_sub(self.next as u32) as i32)
    }

    /// Starts the stream at this sequence number, unless it has started already.
    pub fn open(&mut self, sequence: u32, is_syn: bool) {
        if !self.is_seen {
            self.is_seen = true;
            (self.next, self.is_aligned) = (self.position(sequence), is_syn);
            self.acknowledged = self.acknowledged.min(self.next);
        }
    }

    /// Records an acknowledgement. True if it is the first one for bytes that were not captured.
    pub fn acknowledge(&mut self, position: i64) -> bool {
        let was_complete = self.acknowledged <= self.next;
        self.acknowledged = self.acknowledged.max(position);
        while self.unacknowledged.front().is_some_and(|first| first.range().end <= position) {
            self.unacknowledged.pop_front();
        }
        self.is_seen && was_complete && self.acknowledged > self.next
    }

    /// The first range of these positions that has not been seen before.
    pub fn unseen(&self, bytes: Range<i64>) -> Range<i64> {
        let mut start = bytes.start.max(self.next);
        for (&position, &(end, _)) in self.out_of_order.range(..bytes.end) {
            if position > start {
                return start..position;
            }
            start = start.max(end);
        }
        start.min(bytes.end)..bytes.end
    }

    pub fn is_open(&self) -> bool {
        !self.partial.is_empty() || !self.out_of_order.is_empty()
    }

    pub fn held_bytes(&self) -> usize {
        let out_of_order = self.out_of_order.values().map(|(_, bytes)| 64 + bytes.len());
        let sent = self.unacknowledged.iter().map(|message| 64 + message.bytes.len());
        self.partial.len() + out_of_order.chain(sent).sum::<usize>()
    }

    /// The messages that overlap this range and were delivered before.
    pub fn retransmitted(&self, bytes: Range<i64>) -> impl Iterator<Item = StreamMessage> {
        let overlaps = move |message: &&StreamMessage| {
            message.position.max(bytes.start) < message.range().end.min(bytes.end)
        };
        let again = |message: &StreamMessage| StreamMessage { is_repeat: true, ..message.clone() };
        self.unacknowledged.iter().filter(overlaps).map(again)
    }

    pub fn keep_until_acknowledged(&mut self, messages: &[StreamMessage]) {
        self.unacknowledged.extend(messages.iter().cloned());
        self.unacknowledged.drain(..self.unacknowledged.len().saturating_sub(MAX_UNACKNOWLEDGED));
    }

    /// Takes the segment that spans `range`, a FIN included, and adds the messages that it
    /// completes to `ready`. `bytes` is `None` if the capture truncated them.
    pub fn receive(
        &mut self,
        range: Range<i64>,
        bytes: Option<&[u8]>,
        framing: Option<Framing>,
        ready: &mut Vec<StreamMessage>,
    ) -> Option<StreamError> {
        let mut error = None;
        if range.end > self.next && !range.is_empty() {
            let kept = bytes.filter(|_| framing.is_some()).unwrap_or_default();
            let known = self.out_of_order.entry(range.start).or_insert((range.start, Vec::new()));
            if range.end > known.0 {
                *known = (range.end, kept.to_vec());
            }
        }
        while let Some((&start, _)) = self.out_of_order.first_key_value() {
            if start > self.next {
                let is_over_limit = self.out_of_order.len() > MAX_OUT_OF_ORDER;
                if self.acknowledged < start && !is_over_limit {
                    break;
                }
                error =
                    Some(if is_over_limit { StreamError::LimitReached } else { StreamError::Gap });
                self.skip_to(start);
            }
            let Some((end, bytes)) =
                self.out_of_order.remove(&start).filter(|segment| segment.0 > self.next)
            else {
                continue;
            };
            self.partial.extend(bytes.get((self.next - start) as usize..).unwrap_or_default());
            self.next = self.next.max(start + bytes.len() as i64);
            error = error
                .or(framing.and_then(|framing| self.split_messages(framing, bytes.len(), ready)));
            if self.next < end {
                self.skip_to(end);
            }
        }
        error
    }

    /// Continues at a later position, where a message may or may not begin.
    fn skip_to(&mut self, position: i64) {
        (self.next, self.partial, self.is_aligned) = (position, Vec::new(), false);
    }

    /// Moves the complete messages to `ready`. After a framing error it restarts at the last
    /// `latest` bytes, because a segment usually begins with a message.
    fn split_messages(
        &mut self,
        framing: Framing,
        latest: usize,
        ready: &mut Vec<StreamMessage>,
    ) -> Option<StreamError> {
        let (mut rest, mut error) = (&self.partial[..], None);
        loop {
            match framing.length(rest) {
                Ok(Some(len)) if len <= rest.len() => {
                    let position = self.next - rest.len() as i64;
                    let bytes = rest[..len].to_vec();
                    ready.push(StreamMessage { position, bytes, is_repeat: false });
                    (rest, self.is_aligned) = (&rest[len..], true);
                }
                Ok(_) => break,
                Err(()) => {
                    let was_aligned = std::mem::take(&mut self.is_aligned);
                    error = error.or(was_aligned.then_some(StreamError::BadFraming));
                    rest = if rest.len() > latest { &rest[rest.len() - latest..] } else { &[] };
                }
            }
        }
        self.partial = rest.to_vec();
        error
    }
}
