//! Reassembly of fragmented messages, with bounded memory.

use std::collections::VecDeque;
use std::ops::Range;

use crate::decoded::{DecodedFields, IpLayer};
use crate::problem::Problem;
use crate::protocols::frame::FrameClock;
use crate::value::SECOND;

/// IP and DCE/RPC each have their own limits.
const MAX_MESSAGES: usize = 256;
const MAX_BYTES: usize = 8 << 20;
const MAX_PARTS: usize = 1024;
/// A message that gets no fragment for this long is discarded.
const TIMEOUT: i64 = 30 * SECOND;

/// A frame with all or part of an IP datagram, kept so that an edit can rewrite it.
#[derive(Clone, Debug)]
pub(crate) struct IpFrame {
    pub number: u64,
    pub bytes: Vec<u8>,
    pub ethernet: Option<u16>,
    pub ip: IpLayer,
    /// The bytes of the datagram's payload that it holds.
    pub range: Range<usize>,
    pub is_last: bool,
}

impl IpFrame {
    pub fn payload_end(&self) -> usize {
        self.ip.payload as usize + self.range.len()
    }

    pub fn payload(&self) -> &[u8] {
        &self.bytes[self.ip.payload as usize..self.payload_end()]
    }
}

pub(crate) struct PartialMessage<K, P> {
    key: K,
    pub id: u64,
    latest: i64,
    bytes: usize,
    /// In order of arrival.
    pub parts: Vec<P>,
}

/// The incomplete messages, by key `K`, with their fragments `P`.
pub(crate) struct Reassembler<K, P> {
    /// Ordered by the time of their latest fragment.
    messages: Vec<PartialMessage<K, P>>,
    /// The last message is complete, and kept only so that the current frame can be edited.
    is_last_complete: bool,
    /// Messages that were evicted at the limit. Their next fragment reports [`Problem::Limit`].
    evicted: VecDeque<K>,
}

impl<K, P> Default for Reassembler<K, P> {
    fn default() -> Self {
        Self { messages: Vec::new(), is_last_complete: false, evicted: VecDeque::new() }
    }
}

impl<K: PartialEq, P> Reassembler<K, P> {
    pub fn find(&mut self, key: &K, clock: &FrameClock) -> Option<&PartialMessage<K, P>> {
        if std::mem::take(&mut self.is_last_complete) {
            self.messages.pop();
        }
        self.messages.retain(|message| clock.now.saturating_sub(message.latest) <= TIMEOUT);
        self.messages.iter().find(|message| message.key == *key)
    }

    pub fn forget(&mut self, key: &K) {
        self.messages.retain(|message| message.key != *key);
    }

    /// Adds a part of `size` bytes to its message, which gets `id` if it is new.
    pub fn add(
        &mut self,
        (key, id): (K, u64),
        (part, size): (P, usize),
        clock: &FrameClock,
        out: &mut DecodedFields,
    ) -> &PartialMessage<K, P> {
        self.find(&key, clock);
        if let Some(position) = self.evicted.iter().position(|evicted| *evicted == key) {
            self.evicted.remove(position);
            out.report(Problem::Limit { what: "over 256 messages or 8 MiB await fragments" });
        }
        let mut message = match self.messages.iter().position(|message| message.key == key) {
            Some(position) => self.messages.remove(position),
            None => PartialMessage { key, id, latest: 0, bytes: 0, parts: Vec::new() },
        };
        if message.parts.len() >= MAX_PARTS || message.bytes + size > MAX_BYTES {
            out.report(Problem::Limit { what: "a message has over 1024 fragments or 8 MiB" });
            (message.id, message.bytes, message.parts) = (id, 0, Vec::new());
        }
        message.parts.push(part);
        (message.latest, message.bytes) = (clock.now, message.bytes + size);
        self.messages.push(message);
        while self.messages.len() > MAX_MESSAGES
            || self.messages.iter().map(|message| message.bytes).sum::<usize>() > MAX_BYTES
        {
            self.evicted.truncate(4 * MAX_MESSAGES);
            self.evicted.push_front(self.messages.remove(0).key);
        }
        &self.messages[self.messages.len() - 1]
    }

    /// Marks the message of the latest [`Self::add`] as complete.
    pub fn complete(&mut self) {
        self.is_last_complete = true;
    }

    /// The fragments of the message of the latest [`Self::add`].
    pub fn latest(&self) -> &[P] {
        self.messages.last().map_or(&[], |message| &message.parts)
    }
}
