//! User-declared protocols: fields at fixed offsets in a payload.

use std::sync::Arc;

use super::{modbus, tcp};
use crate::checksum::UDP;
use crate::decoded::Location;
use crate::field::FieldId;
use crate::protocols::prelude::*;
use crate::traffic_class::TrafficClasses;

fields! { Often in &[];
    NAME = text("", "").derived().always();
}

const ON_UDP: [TrafficClass; 2] = [TrafficClass::ipv4(UDP), TrafficClass::all_of(ether_type::IPV6)];
/// No message on TCP may be longer.
const MAX_MESSAGE: usize = 1 << 20;

/// A user-declared protocol, for [`FieldTable::declare`](crate::FieldTable::declare).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    /// The prefix of its field names. No other protocol may have it.
    pub name: String,
    /// Which frames carry it.
    pub transport: Transport,
    /// Its fields, each with its name without the protocol's prefix.
    pub fields: Vec<(String, FieldLayout)>,
}

/// Where the messages of a declared protocol are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// Each frame with this EtherType is a message, its padding included.
    EtherType(u16),
    /// Each datagram to or from this port is a message.
    Udp(u16),
    /// The streams to and from this port hold messages.
    Tcp(u16, Framing),
}

/// How a TCP stream is split into messages. A message has at most 1 MiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// By the length in the Modbus/TCP header.
    Modbus,
    /// Every message has this many bytes.
    Fixed(usize),
    /// A message is as long as this field says, plus a constant.
    Counted(FieldLayout, usize),
}

/// The position and encoding of a declared field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldLayout {
    /// The type of its value.
    pub kind: FieldType,
    /// In bytes from the start of the message.
    pub offset: usize,
    /// In bytes; `None` is the rest of the message.
    pub len: Option<usize>,
    /// The bits of a number that are the field; 0 for all.
    pub mask: u64,
    /// The byte order of a number.
    pub little_endian: bool,
}

impl Transport {
    pub(crate) fn traffic_classes(self) -> TrafficClasses {
        match self {
            Self::EtherType(number) => TrafficClasses::from_iter([TrafficClass::all_of(number)]),
            Self::Udp(_) => ON_UDP.into_iter().collect(),
            Self::Tcp(..) => tcp::TRAFFIC.iter().cloned().collect(),
        }
    }
}

impl Framing {
    /// The length of the message that begins here. `None` if more bytes are needed; an error if no
    /// valid message begins here.
    pub(crate) fn length(self, bytes: &[u8]) -> Result<Option<usize>, ()> {
        let (len, min_len) = match self {
            Self::Modbus => match bytes.get(2..6) {
                None => return Ok(None),
                // The protocol ID is 0, and the length counts at least the unit and the function.
                Some(&[0, 0, 0, length]) => (6 + usize::from(length), 8),
                Some(_) => return Err(()),
            },
            Self::Fixed(len) => (len, 1),
            Self::Counted(layout, plus) => {
                let end = layout.offset + layout.len.unwrap_or(1);
                let Some(word) = bytes.get(layout.offset..end) else { return Ok(None) };
                let mask = if layout.mask == 0 { u64::MAX } else { layout.mask };
                let count = (number(word, layout.little_endian) & mask) >> mask.trailing_zeros();
                (usize::try_from(count).or(Err(()))?.saturating_add(plus), end.max(1))
            }
        };
        if (min_len..=MAX_MESSAGE).contains(&len) { Ok(Some(len)) } else { Err(()) }
    }
}

/// The declared protocols, each with its field ID. The IDs of its fields follow that ID.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    pub all: Vec<(FieldId, Arc<Declaration>)>,
    pub modbus_ports: Vec<u16>,
}

impl Declarations {
    pub fn framing_on(&self, port: u16) -> Option<Framing> {
        let declared = self.all.iter().find_map(|(_, protocol)| match protocol.transport {
            Transport::Tcp(own, framing) if own == port => Some(framing),
            _ => None,
        });
        let is_modbus = port == modbus::PORT || self.modbus_ports.contains(&port);
        is_modbus.then_some(Framing::Modbus).or(declared)
    }

    /// Decodes the payload as each protocol whose transport `carries` accepts. A field that lies
    /// beyond the end of the message is absent.
    pub fn decode(&self, c: &mut Cursor, carries: impl Fn(Transport) -> bool) {
        for (id, protocol) in self.all.iter().filter(|(_, protocol)| carries(protocol.transport)) {
            c.set_summary(summary);
            c.emit_bytes(NAME, || &protocol.name);
            let whole = FieldLayout {
                kind: FieldType::Protocol,
                offset: 0,
                len: None,
                mask: 0,
                little_endian: false,
            };
            let layouts = [&whole].into_iter().chain(protocol.fields.iter().map(|field| &field.1));
            for (id, layout) in (id.0..).map(FieldId).zip(layouts) {
                emit_field(c, id, layout);
            }
        }
    }
}

fn emit_field(c: &mut Cursor, id: FieldId, layout: &FieldLayout) {
    let start = c.at + layout.offset;
    let end = layout.len.map_or(c.end, |len| start + len);
    if start > end || end > c.end {
        return;
    }
    let captured = c.bytes.get(start..end.min(c.bytes.len())).unwrap_or_default();
    let is_partial = captured.len() < end - start;
    if is_partial && layout.len.is_some() {
        c.out.info.missing.current = c.out.info.missing.current.union(GROUP);
        return;
    }
    let location = Location {
        little_endian: layout.little_endian,
        is_fixed: layout.len.is_some(),
        is_partial,
        ..c.location(start.min(c.bytes.len()), captured.len())
    };
    let raw = number(&captured[..captured.len().min(8)], layout.little_endian);
    c.emit_bits(id, location, raw, layout.mask);
}

fn summary(packet: &Packet) -> Option<String> {
    Some(format!("{} message", packet.text(NAME)?))
}
