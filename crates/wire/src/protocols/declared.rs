//! Protocols that users declare: fields at fixed places in a payload.

use std::sync::Arc;

use super::{modbus, tcp};
use crate::checksum::UDP;
use crate::field::{FieldId, FieldType};
use crate::findings::Place;
use crate::packet::Packet;
use crate::reader::{Reader, number};
use crate::traffic_class::{TrafficClass, TrafficClasses, ether_type};

fields! { Often in &[];
    NAME = text("", "").derived().kept();
}

/// No message on TCP may be longer.
const MAX_MESSAGE: usize = 1 << 20;

/// A protocol of the user's own, for [`FieldTable::declare`](crate::FieldTable::declare).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    pub name: String,
    pub transport: Transport,
    /// Each with its name, without the protocol's.
    pub fields: Vec<(String, FieldLayout)>,
}

/// Where the messages of a declared protocol are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    EtherType(u16),
    /// To or from this port.
    Udp(u16),
    Tcp(u16, Framing),
}

/// How a TCP stream is cut into messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Modbus,
    Fixed(usize),
    /// A message is as long as this field says, plus a constant.
    Counted(FieldLayout, usize),
}

/// Where a field lies in its message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldLayout {
    pub kind: FieldType,
    pub offset: usize,
    /// In bytes; `None` is the rest of the message.
    pub len: Option<usize>,
    /// The bits of a number that are the field; 0 for all.
    pub mask: u64,
    pub little_endian: bool,
}

impl Transport {
    pub(crate) fn traffic_classes(self) -> TrafficClasses {
        match self {
            Self::EtherType(ether_type) => {
                TrafficClasses::from_iter([TrafficClass::all_of(ether_type)])
            }
            Self::Udp(_) => [TrafficClass::ipv4(UDP), TrafficClass::all_of(ether_type::IPV6)]
                .into_iter()
                .collect(),
            Self::Tcp(..) => tcp::TRAFFIC.iter().cloned().collect(),
        }
    }
}

impl Framing {
    /// The length of the message that begins here, once that can be told. An error if none does.
    pub(crate) fn length(self, bytes: &[u8]) -> Result<Option<usize>, ()> {
        let (len, least) = match self {
            Self::Modbus => return modbus::length(bytes),
            Self::Fixed(len) => (len, 1),
            Self::Counted(slot, plus) => {
                let end = slot.offset + slot.len.unwrap_or(1);
                let Some(word) = bytes.get(slot.offset..end) else { return Ok(None) };
                let mask = if slot.mask == 0 { u64::MAX } else { slot.mask };
                let count = (number(word, slot.little_endian) & mask) >> mask.trailing_zeros();
                (usize::try_from(count).or(Err(()))?.saturating_add(plus), end.max(1))
            }
        };
        if (least..=MAX_MESSAGE).contains(&len) { Ok(Some(len)) } else { Err(()) }
    }
}

/// The declared protocols, each with its own id. Those of its fields follow.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declarations {
    pub all: Vec<(FieldId, Arc<Declaration>)>,
    pub modbus_ports: Vec<u16>,
}

impl Declarations {
    pub fn is_modbus(&self, port: u16) -> bool {
        self.framing_on(port) == Some(Framing::Modbus)
    }

    pub fn framing_on(&self, port: u16) -> Option<Framing> {
        let declared = self.all.iter().find_map(|(_, protocol)| match protocol.transport {
            Transport::Tcp(own, framing) if own == port => Some(framing),
            _ => None,
        });
        let is_modbus = port == modbus::PORT || self.modbus_ports.contains(&port);
        is_modbus.then_some(Framing::Modbus).or(declared)
    }
}

pub(crate) fn on_ethernet(r: &mut Reader, known: &Declarations, ether_type: u16) {
    decode(r, known, |transport| transport == Transport::EtherType(ether_type));
}

pub(crate) fn on_udp(r: &mut Reader, known: &Declarations, ports: [u16; 2]) {
    if !r.is_quote {
        decode(r, known, |transport| ports.map(Transport::Udp).contains(&transport));
    }
}

pub(crate) fn on_tcp(r: &mut Reader, known: &Declarations, port: u16) {
    decode(r, known, |transport| matches!(transport, Transport::Tcp(own, _) if own == port));
}

/// A field that lies beyond the end of the message is absent.
fn decode(r: &mut Reader, known: &Declarations, carries: impl Fn(Transport) -> bool) {
    for (id, protocol) in known.all.iter().filter(|known| carries(known.1.transport)) {
        r.summarise(summary);
        r.show_with(NAME, || &protocol.name);
        let whole = FieldLayout {
            kind: FieldType::Protocol,
            offset: 0,
            len: None,
            mask: 0,
            little_endian: false,
        };
        let slots = [&whole].into_iter().chain(protocol.fields.iter().map(|field| &field.1));
        for (id, slot) in (id.0..).map(FieldId).zip(slots) {
            show(r, id, slot);
        }
    }
}

fn show(r: &mut Reader, id: FieldId, slot: &FieldLayout) {
    let start = r.at + slot.offset;
    let end = slot.len.map_or(r.end, |len| start + len);
    if start > end || end > r.end {
        return;
    }
    let had = r.bytes.get(start..end.min(r.bytes.len())).unwrap_or_default();
    let is_partial = had.len() < end - start;
    if is_partial && slot.len.is_some() {
        r.out.outline.open.current = r.out.outline.open.current.and(GROUP);
        return;
    }
    let place = Place {
        little_endian: slot.little_endian,
        is_fixed: slot.len.is_some(),
        is_partial,
        ..r.place(start.min(r.bytes.len()), had.len())
    };
    r.show_bits(id, place, number(&had[..had.len().min(8)], slot.little_endian), slot.mask);
}

fn summary(packet: &Packet) -> Option<String> {
    Some(format!("{} message", packet.text(NAME)?))
}
