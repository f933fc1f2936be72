//! The decoder, and the frames that it takes.

use std::sync::Arc;

use crate::cursor::Cursor;
use crate::decoded::{DecodedFields, FieldSelection};
use crate::field::FieldId;
use crate::layout_cache::{LayoutCache, LayoutKey};
use crate::packet::Packet;
use crate::protocols::tcp::messages::{self, MessageDelivery};
use crate::protocols::{self, DecoderState};
use crate::table::FieldTable;

/// A frame as it was captured.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// Counted from 1.
    pub number: u64,
    /// Nanoseconds since the Unix epoch.
    pub time: i64,
    /// As in pcap files: 1 is Ethernet.
    pub link_type: u32,
    /// Its length on the wire, which is more than that of `bytes` if the capture truncated it.
    pub original_len: u32,
    /// The captured bytes, from the link-layer header on.
    pub bytes: &'a [u8],
}

impl<'a> Frame<'a> {
    /// An Ethernet frame that was captured in full.
    pub fn ethernet(number: u64, time: i64, bytes: &'a [u8]) -> Self {
        Self { number, time, link_type: 1, original_len: bytes.len() as u32, bytes }
    }
}

/// Decodes the frames of one cable or capture. It must get all of them, in order, because it
/// reassembles fragments and tracks calls and connections.
pub struct Decoder {
    table: Arc<FieldTable>,
    decoded: DecodedFields,
    state: DecoderState,
    layouts: LayoutCache,
}

impl Decoder {
    /// A decoder that extracts the `wanted` fields. The other fields cost almost no time.
    pub fn new(table: Arc<FieldTable>, wanted: impl IntoIterator<Item = FieldId>) -> Self {
        let decoded = DecodedFields {
            wanted: FieldSelection::new(&table, wanted),
            ..DecodedFields::default()
        };
        Self {
            state: DecoderState::new(table.declared.clone()),
            table,
            decoded,
            layouts: LayoutCache::default(),
        }
    }

    /// When on, a fragment that does not complete its message shows the fields of the message so
    /// far, as if that were truncated. When off (the default), it shows only its own headers, as in
    /// tshark.
    pub fn preview_fragments(&mut self, on: bool) {
        self.state.previews_fragments = on;
    }

    /// Sets how the messages that one TCP segment completes are returned.
    pub fn set_message_delivery(&mut self, how: MessageDelivery) {
        self.state.messages = how;
    }

    /// The next packet of the frame that was decoded last. Call it with that same frame, while
    /// [`Packet::has_more`] is true.
    pub fn next_message<'a>(&'a mut self, frame: Frame<'a>) -> Packet<'a> {
        if self.decoded.info.is_segment {
            let mut cursor = Cursor::new(frame.bytes, frame.bytes.len(), &mut self.decoded);
            messages::resume(&mut cursor, &mut self.state);
            if let Some(problem) = cursor.out.info.problem {
                protocols::problems::emit(&mut cursor, problem);
            }
        }
        Packet { frame, table: &self.table, decoded: &self.decoded, state: &self.state }
    }

    /// Decodes the next frame. It never fails: a damaged frame gives the layers that could be read,
    /// and a [`Packet::problem`].
    #[inline]
    pub fn decode<'a>(&'a mut self, frame: Frame<'a>) -> Packet<'a> {
        let key = LayoutKey::of(&frame, &self.state);
        let decoded = match key.and_then(|key| self.layouts.find(key)) {
            Some(index) => {
                let times = self.state.clock.tick(&frame);
                self.layouts.apply(index, &frame, times)
            }
            None => {
                self.decode_in_full(&frame, key);
                &self.decoded
            }
        };
        // Copy the members one by one. One wide load of values that were just stored separately
        // would stall the CPU (store forwarding).
        let Frame { number, time, link_type, original_len, bytes } = frame;
        let frame = Frame { number, time, link_type, original_len, bytes };
        Packet { frame, table: &self.table, decoded, state: &self.state }
    }

    fn decode_in_full(&mut self, frame: &Frame, key: Option<LayoutKey>) {
        self.decoded.clear();
        let end = frame.bytes.len().max(frame.original_len as usize);
        let mut cursor = Cursor::new(frame.bytes, end, &mut self.decoded);
        protocols::frame::decode(&mut cursor, &mut self.state, frame);
        if let Some(key) = key {
            self.layouts.insert(key, frame, &self.decoded);
        }
    }
}
