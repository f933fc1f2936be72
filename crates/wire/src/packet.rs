//! A decoded frame.

use std::ops::Range;

use crate::decoded::{Buffer, DecodedFields, Occurrence};
use crate::decoder::Frame;
use crate::field::{FieldId, FieldType};
use crate::problem::Problem;
use crate::protocols::pn_io::connections::IoLayout;
use crate::protocols::tcp::messages::{Segment, SegmentMessages};
use crate::protocols::{DecoderState, pn_rt};
use crate::spec::{FieldRef, Groups};
use crate::table::FieldTable;
use crate::traffic_class::ether_type;
use crate::value::{Value, swap_uuid};

/// An address or name that a frame shows to belong to a station.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IdentityClaim {
    /// A station uses an IPv4 address.
    Ip {
        /// The station.
        mac: [u8; 6],
        /// Never 0.0.0.0.
        ip: [u8; 4],
    },
    /// A station has a PROFINET station name.
    Name {
        /// The station.
        mac: [u8; 6],
        /// As on the wire. Empty if the station has no name.
        name: Vec<u8>,
    },
    /// A station also sends from the MAC address of one of its ports, as LLDP shows.
    Port {
        /// The station's interface address.
        mac: [u8; 6],
        /// The port's address.
        port_mac: [u8; 6],
    },
}

/// A frame that holds part of a message, in IP or DCE/RPC fragments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FragmentInfo {
    /// The same for all fragments of one transmission of a message.
    pub message: u64,
    /// It is the first fragment to arrive, which need not be fragment 0.
    pub is_first: bool,
    /// With it, the message is complete.
    pub completes: bool,
    /// Its sender waits for a Fack before it sends more.
    pub awaits_ack: bool,
    /// It is an IP fragment, possibly of a DCE/RPC fragment.
    pub in_ip_fragments: bool,
}

/// A decoded frame. Only the fields that were given to [`Decoder::new`](crate::Decoder::new) can be
/// relied on. It borrows the decoder until it is dropped.
#[derive(Clone, Copy)]
pub struct Packet<'a> {
    pub(crate) frame: Frame<'a>,
    pub(crate) table: &'a FieldTable,
    pub(crate) decoded: &'a DecodedFields,
    pub(crate) state: &'a DecoderState,
}

impl<'a> Packet<'a> {
    /// The frame as it was captured.
    #[inline]
    pub fn frame(&self) -> Frame<'a> {
        self.frame
    }

    /// The table that its field IDs refer to.
    pub fn table(&self) -> &'a FieldTable {
        self.table
    }

    /// The values of a field, in the order of the frame.
    #[inline]
    pub fn values(&self, field: FieldId) -> impl Iterator<Item = Value<'a>> + use<'a, '_> {
        self.occurrences(field).map(|occurrence| self.value(occurrence))
    }

    /// The values of an integer, flag or time field. Faster than [`Self::values`].
    #[inline]
    pub fn integers(&self, field: FieldId) -> impl Iterator<Item = i128> + use<'a, '_> {
        self.occurrences(field).filter_map(|occurrence| self.integer(occurrence))
    }

    /// Whether any of [`Self::integers`] passes `test`; `None` if there is none. This is the
    /// fastest way to test a field.
    #[inline(always)]
    pub fn any_integer(&self, field: FieldId, test: impl Fn(i128) -> bool) -> Option<bool> {
        let mut found = None;
        for occurrence in &self.decoded.occurrences {
            if occurrence.field == field {
                if test(self.integer(occurrence)?) {
                    return Some(true);
                }
                found = Some(false);
            }
        }
        found
    }

    #[inline(always)]
    fn integer(&self, occurrence: &Occurrence) -> Option<i128> {
        let spec = &self.table.get(occurrence.field).spec;
        match spec.kind {
            FieldType::Unsigned { .. } => Some((occurrence.number() * u64::from(spec.unit)).into()),
            _ => self.other_integer(occurrence),
        }
    }

    fn other_integer(&self, occurrence: &Occurrence) -> Option<i128> {
        match self.value(occurrence) {
            Value::Int(number) => Some(number),
            Value::Bool(set) => Some(set.into()),
            Value::Time(time) => Some(time.into()),
            _ => None,
        }
    }

    /// The first value of a field; `None` if the frame does not have it.
    #[inline]
    pub fn first(&self, field: FieldId) -> Option<Value<'a>> {
        self.values(field).next()
    }

    /// Visits each occurrence of any field. The number is meaningful only for flags and unsigned
    /// integers.
    #[inline]
    pub fn for_each_occurrence(&self, mut visit: impl FnMut(FieldId, u64)) {
        self.decoded.occurrences.iter().for_each(|found| visit(found.field, found.number()));
    }

    /// Every occurrence of every wanted field, in the order of the frame.
    pub fn fields(&self) -> impl Iterator<Item = (FieldId, Value<'a>)> + use<'a, '_> {
        let found = self.decoded;
        let requested =
            found.occurrences.iter().filter(|o| found.wanted.is_requested[o.field.index()]);
        requested.map(|occurrence| (occurrence.field, self.value(occurrence)))
    }

    /// The sender's MAC address; `None` if the link layer has none or is truncated.
    #[inline]
    pub fn source(&self) -> Option<[u8; 6]> {
        self.decoded.info.source
    }

    /// The receiver's MAC address; `None` if the link layer has none or is truncated.
    #[inline]
    pub fn destination(&self) -> Option<[u8; 6]> {
        self.decoded.info.destination
    }

    /// The addresses and names that this frame shows to belong to stations.
    #[inline]
    pub fn identity_claims(&self) -> &'a [IdentityClaim] {
        &self.decoded.claims
    }

    /// `None` unless the frame is an IP or DCE/RPC fragment.
    #[inline]
    pub fn fragment(&self) -> Option<FragmentInfo> {
        self.decoded.info.fragment
    }

    /// The frame's position in its TCP stream. `None` if it is not TCP, or came in IP fragments.
    #[inline]
    pub fn segment(&self) -> Option<&'a Segment> {
        self.delivery().filter(|_| self.fragment().is_none()).map(|delivery| &delivery.segment)
    }

    /// The stream positions of this packet's message, if that is a retransmission.
    pub fn retransmitted_range(&self) -> Option<Range<i64>> {
        self.delivery()?.shown().first().filter(|first| first.is_repeat).map(|first| first.range())
    }

    /// True if it shows a message of a TCP stream.
    pub fn has_stream_message(&self) -> bool {
        self.delivery().is_some_and(|delivery| !delivery.shown().is_empty())
    }

    /// True if [`Decoder::next_message`](crate::Decoder::next_message) has another packet for this frame.
    #[inline]
    pub fn has_more(&self) -> bool {
        self.delivery().is_some_and(SegmentMessages::has_more)
    }

    #[inline]
    pub(crate) fn delivery(&self) -> Option<&'a SegmentMessages> {
        if self.decoded.info.is_segment { self.state.delivery.as_ref() } else { None }
    }

    /// The EtherType and selector to give [`TrafficClasses::contains`](crate::TrafficClasses::contains).
    #[inline]
    pub fn traffic_class(&self) -> (u16, u16) {
        self.decoded.info.traffic_class
    }

    /// True for PROFINET cyclic data (RT or IRT). The same frames as a set:
    /// [`TrafficClasses::cyclic`](crate::TrafficClasses::cyclic).
    #[inline]
    pub fn is_cyclic(&self) -> bool {
        matches!(self.traffic_class(), (ether_type::PROFINET, id) if pn_rt::is_cyclic(id))
    }

    /// False if more of this field may be in bytes that are missing, because the capture truncated
    /// the frame or fragments are still to come.
    pub fn is_field_complete(&self, id: FieldId) -> bool {
        let (field, missing) = (self.table.get(id), self.decoded.info.missing);
        if missing.deeper.intersects(field.groups)
            || self.occurrences(id).any(|o| o.location.is_partial)
        {
            return false;
        }
        !missing.current.intersects(field.groups)
            || field.occurs_once() && self.occurrences(id).next().is_some()
    }

    /// True if [`Self::is_field_complete`] holds for every field.
    #[inline]
    pub fn is_complete(&self) -> bool {
        let info = &self.decoded.info;
        info.missing.current.union(info.missing.deeper) == Groups::NONE && !info.has_partial
    }

    /// The first problem found. A wrong checksum is given only if there is no other problem.
    #[inline]
    pub fn problem(&self) -> Option<Problem> {
        self.decoded.info.problem
    }

    /// How the data of this cyclic frame is laid out, if its Connect was seen.
    pub fn io_layout(&self) -> Option<&'a IoLayout> {
        self.state.connections.layout_of(&self.decoded.info)
    }

    /// One line that says what the frame is.
    pub fn summary(&self) -> String {
        let summary = self.decoded.info.summary.and_then(|summary| summary(self));
        summary.unwrap_or_else(|| match self.traffic_class() {
            (0, _) => format!("{} bytes", self.frame.original_len),
            (ether_type, _) => format!("EtherType {ether_type:#06x}"),
        })
    }

    #[inline]
    pub(crate) fn occurrences(
        &self,
        id: FieldId,
    ) -> impl Iterator<Item = &'a Occurrence> + use<'a> {
        self.decoded.occurrences.iter().filter(move |occurrence| occurrence.field == id)
    }

    /// The first value of a numeric field that is always emitted.
    pub(crate) fn number(&self, field: FieldRef) -> Option<u64> {
        self.numbers(field).next()
    }

    /// Every value of a numeric field that is always emitted.
    pub(crate) fn numbers(&self, field: FieldRef) -> impl Iterator<Item = u64> + use<'a> {
        self.occurrences(field.id).map(|occurrence| occurrence.raw)
    }

    /// The first value of a field that is always emitted, formatted.
    pub(crate) fn text(&self, field: FieldRef) -> Option<String> {
        Some(self.table.get(field.id).format(&self.first(field.id)?))
    }

    /// The name of a field's first value, or that value formatted if it has no name.
    pub(crate) fn value_name(&self, field: FieldRef) -> Option<String> {
        let (entry, value) = (self.table.get(field.id), self.first(field.id)?);
        Some(entry.value_name(&value).map_or_else(|| entry.format(&value), String::from))
    }

    #[inline]
    pub(crate) fn buffer(&self, buffer: Buffer) -> &'a [u8] {
        match buffer {
            Buffer::Frame => self.frame.bytes,
            Buffer::Datagram => &self.decoded.datagram,
            Buffer::Message => &self.decoded.message,
            Buffer::Derived => &self.decoded.derived,
        }
    }

    #[inline]
    fn value(&self, occurrence: &Occurrence) -> Value<'a> {
        let Occurrence { field, location, raw, .. } = *occurrence;
        let spec = &self.table.get(field).spec;
        let number = occurrence.number();
        let bytes = || self.buffer(location.buffer).get(location.range()).unwrap_or_default();
        match spec.kind {
            FieldType::Unsigned { .. } => Value::Int(i128::from(number * u64::from(spec.unit))),
            FieldType::Signed { .. } if location.buffer == Buffer::Derived => {
                Value::Int((raw as i64).into())
            }
            FieldType::Signed { bits } => {
                Value::Int(i128::from((number << (64 - bits)) as i64 >> (64 - bits)))
            }
            FieldType::Bool => Value::Bool(number != 0),
            FieldType::Float if location.len == 4 => {
                Value::Float(f32::from_bits(raw as u32).into())
            }
            FieldType::Float => Value::Float(f64::from_bits(raw)),
            FieldType::Time => Value::Time(raw as i64),
            FieldType::Protocol | FieldType::Bytes => Value::Bytes(bytes().into()),
            FieldType::Text => {
                Value::Text(bytes().split(|&byte| byte == 0).next().unwrap_or_default().into())
            }
            FieldType::Mac => Value::Mac(array(bytes())),
            FieldType::Ipv4 => Value::Ipv4(array(bytes())),
            FieldType::Ipv6 => Value::Ipv6(array(bytes())),
            FieldType::Uuid if location.little_endian => Value::Uuid(swap_uuid(array(bytes()))),
            FieldType::Uuid => Value::Uuid(array(bytes())),
        }
    }
}

/// The first `N` bytes; zeros if there are fewer.
#[inline]
pub(crate) fn array<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.first_chunk().copied().unwrap_or([0; N])
}
