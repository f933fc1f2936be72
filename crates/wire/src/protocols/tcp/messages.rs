//! Delivery of the messages that a TCP segment completes.

use std::ops::Range;

use etherparse::TcpHeaderSlice;

use super::connections::ConnectionKey;
use super::stream::{StreamError, StreamMessage};
use super::{ACKNOWLEDGED, PAYLOADS, RETRANSMISSION, SEQUENCE, STREAM};
use crate::decoded::{Buffer, FrameInfo};
use crate::protocols::declared::{Framing, Transport};
use crate::protocols::modbus;
use crate::protocols::prelude::*;

/// A TCP segment's position in its stream. Positions are as in `tcp.seq`, but do not wrap.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// Identifies one direction of one connection.
    pub stream: u64,
    /// The positions of its payload.
    pub bytes: Range<i64>,
    /// The first range of those positions that no earlier segment had.
    pub fresh: Range<i64>,
    /// It leaves a message of a known protocol unfinished.
    pub is_open: bool,
    pub(crate) ip: IpLayer,
    /// Where its payload begins in the frame.
    pub(crate) payload: usize,
    pub(crate) ethernet: Option<u16>,
}

/// How the decoder returns the messages of one TCP segment.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum MessageDelivery {
    /// In one packet, as tshark shows them.
    #[default]
    Together,
    /// One packet for each. [`Decoder::next_message`](crate::Decoder::next_message) gives the later
    /// ones.
    Apart,
    /// Like `Apart`, but retransmitted messages are returned too. They come first, and have a
    /// [`retransmitted_range`](crate::Packet::retransmitted_range). The last packet of a frame
    /// never has one.
    ApartWithRepeats,
}

/// The current segment, and the messages that it completes.
pub(crate) struct SegmentMessages {
    pub segment: Segment,
    ready: Vec<StreamMessage>,
    /// The indices in `ready` of the messages in the current packet.
    shown: Range<usize>,
    connection: ConnectionKey,
    /// The server's port, if its protocol is known, and whether the server sent this.
    service: Option<(u16, bool)>,
    /// The frame's info and number of occurrences before the first message.
    before: (FrameInfo, usize),
}

impl SegmentMessages {
    pub fn shown(&self) -> &[StreamMessage] {
        self.ready.get(self.shown.clone()).unwrap_or_default()
    }

    pub fn has_more(&self) -> bool {
        self.shown.end < self.ready.len() || self.shown().iter().any(|message| message.is_repeat)
    }
}

pub(super) fn receive(
    c: &mut Cursor,
    state: &mut DecoderState,
    ip: IpLayer,
    header: &TcpHeaderSlice,
) -> DecodeResult {
    let (key, sender) = state.tcp.find(&c.bytes[ip.addresses()], header, &state.declared);
    let connection = state.tcp.get(&key);
    let (number, service) = (connection.number, connection.service);
    let [first, second] = &mut connection.streams;
    let (stream, opposite) = if sender == 0 { (first, second) } else { (second, first) };

    let sequence = header.sequence_number().wrapping_add(header.syn().into());
    stream.origin.get_or_insert(sequence.wrapping_sub(1));
    // A keep-alive starts one byte before the stream's next byte, and may carry any value there.
    if header.syn() || c.remaining() > usize::from(!header.psh()) && !header.rst() {
        stream.open(sequence, header.syn());
    }
    let start = stream.position(sequence);
    c.emit(STREAM, number);
    c.emit(SEQUENCE, u64::from((start - i64::from(header.syn())) as u32));
    let (mut acknowledged, mut error) = (0, None);
    if header.ack() {
        let ack_number = header.acknowledgment_number();
        opposite.origin.get_or_insert(ack_number.wrapping_sub(1));
        acknowledged = opposite.position(ack_number);
        error = (!header.rst() && opposite.acknowledge(acknowledged)).then_some(StreamError::Gap);
    }
    c.emit(ACKNOWLEDGED, u64::from(acknowledged as u32));

    // The payload of a reset is an explanation, and not part of the stream.
    let bytes =
        start..start + if header.rst() || !stream.is_seen { 0 } else { c.remaining() as i64 };
    let fresh = stream.unseen(bytes.clone());
    if fresh != bytes && !bytes.is_empty() {
        c.emit(RETRANSMISSION, 1);
    }
    let framing = service.map(|service| service.2);
    let is_whole = c.out.info.fragment.is_none();
    let mut ready: Vec<_> = stream.retransmitted(bytes.clone()).filter(|_| is_whole).collect();
    let repeats = ready.len();
    let span = start..bytes.end + i64::from(header.fin() && !header.rst() && stream.is_seen);
    let payload = c.has_all_bytes().then(|| c.rest());
    error = stream.receive(span, payload, framing, &mut ready).or(error);
    if state.messages == MessageDelivery::ApartWithRepeats {
        stream.keep_until_acknowledged(&ready[repeats..]);
    }
    let is_open = framing.is_some() && !fresh.is_empty() && stream.is_open();
    if state.tcp.enforce_limits(&key) || error.is_some() && framing.is_some() {
        report(c, error.unwrap_or(StreamError::LimitReached));
    }
    if framing.is_some() && !c.has_all_bytes() {
        c.pending.current = Groups::NONE;
        c.truncated();
    }

    let (stream, ethernet) = (2 * number + sender as u64, c.out.info.ethernet);
    c.out.info.is_segment = true;
    state.delivery = Some(SegmentMessages {
        segment: Segment { stream, bytes, fresh, is_open, ip, payload: c.at, ethernet },
        ready,
        shown: 0..0,
        connection: key,
        service: service.map(|(server, port, _)| (port, server == sender)),
        before: (c.out.info, c.out.occurrences.len()),
    });
    decode_next(c, state);
    Ok(())
}

fn report(c: &mut Cursor, error: StreamError) {
    match error {
        StreamError::BadFraming => _ = c.malformed("no valid message begins here"),
        // Lost messages matter only if fields of messages are selected.
        _ if !c.wants_any(PAYLOADS) => {}
        StreamError::Gap => c.out.report(Problem::Gap),
        StreamError::LimitReached => c.out.report(Problem::Limit {
            what: "over 4096 TCP connections, 1024 early segments or 8 MiB await reassembly",
        }),
    }
}

/// Discards the fields of the current message, and decodes the next one of its segment.
pub(crate) fn resume(c: &mut Cursor, state: &mut DecoderState) {
    let Some(delivery) = &state.delivery else { return };
    c.out.info = delivery.before.0;
    c.out.occurrences.truncate(delivery.before.1);
    c.at = delivery.segment.payload.min(c.bytes.len());
    decode_next(c, state);
}

fn decode_next(c: &mut Cursor, state: &mut DecoderState) {
    let Some(delivery) = &mut state.delivery else { return };
    // A segment in IP fragments is one event, as any fragmented message is.
    let is_one = state.messages == MessageDelivery::Together || c.out.info.fragment.is_some();
    let count = if is_one { delivery.ready.len() } else { 1 };
    delivery.shown = delivery.shown.end..delivery.shown.end + count;
    let (messages, whole) = (delivery.shown(), c.out.info.message_buffer);
    let Some((port, is_response)) = delivery.service.filter(|_| !messages.is_empty()) else {
        return;
    };
    let requests = &mut state.tcp.get(&delivery.connection).requests;
    let end = c.at + messages.iter().map(|message| message.bytes.len()).sum::<usize>();
    let fill = |all: &mut Vec<u8>| messages.iter().for_each(|message| all.extend(&message.bytes));
    let _ = c.switch_to(Buffer::Message, end, fill, |c| {
        for message in messages {
            let _ = c.within(message.bytes.len(), |c| {
                state.declared.decode(c, |on| matches!(on, Transport::Tcp(own, _) if own == port));
                if state.declared.framing_on(port) == Some(Framing::Modbus) {
                    modbus::decode(c, requests, &state.clock, is_response)?;
                }
                Ok(())
            });
        }
        Ok(())
    });
    c.out.info.message_buffer = whole;
}
