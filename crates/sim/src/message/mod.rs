//! Parsing of received frames into the messages that the peers handle.

mod blocks;
mod fields;

use std::sync::Arc;

use petriwire_wire::{Decoder, FieldTable, Frame, Problem};

pub use self::blocks::{ConnectResponse, RpcBody};
use self::fields::FieldSlice;
use crate::PeerOutput;
use petriwire_wire::build::dcp::{self, IpSuite, OptionId, Service};
use petriwire_wire::build::link::{UdpEndpoints, arp_reply};
use petriwire_wire::build::rpc::{Call, PacketType};
use petriwire_wire::build::rt::{Alarm, Priority, Rta, RtaKind};
use petriwire_wire::build::{Mac, PnioStatus, StationAddress};

pub enum Received {
    Dcp(Dcp),
    Rpc(Rpc),
    /// `payload` is all that follows the frame ID.
    Cyclic {
        from: Mac,
        frame_id: u16,
        payload: Vec<u8>,
    },
    Rta {
        from: Mac,
        header: Rta,
        body: RtaBody,
    },
}

pub struct Dcp {
    pub from: Mac,
    pub is_multicast: bool,
    pub header: dcp::Header,
    /// The options of all its blocks.
    pub options: Vec<OptionId>,
    pub name: Option<Vec<u8>>,
    pub ip: Option<IpSuite>,
    /// Vendor ID and device ID.
    pub identity: Option<(u16, u16)>,
    /// The block error of a response to a Set; 0 is success.
    pub error: u8,
}

pub struct Rpc {
    pub kind: PacketType,
    pub call: Call,
    pub args_maximum: u32,
    pub status: Option<PnioStatus>,
    pub body: RpcBody,
}

pub enum RtaBody {
    Notification(Alarm),
    AlarmAck,
    Abort(PnioStatus),
    Other,
}

/// A station's lower layers. They pass on the messages for the station, answer ARP requests, and
/// acknowledge RPC fragments.
pub struct NetworkStack {
    pub address: StationAddress,
    pub answers_arp: bool,
    decoder: Decoder,
    received: u64,
}

impl NetworkStack {
    pub fn new(address: StationAddress) -> Self {
        let table = Arc::new(FieldTable::builtin());
        let decoder = Decoder::new(table.clone(), table.iter().map(|(id, _)| id));
        Self { address, answers_arp: true, decoder, received: 0 }
    }

    pub fn receive(&mut self, frame: &[u8], now: i64, out: &mut PeerOutput) -> Option<Received> {
        let own = self.address;
        let is_multicast = frame.first()? & 1 != 0;
        if !is_multicast && !frame.starts_with(&own.mac) {
            return None;
        }
        self.received += 1;
        let packet = self.decoder.decode(Frame::ethernet(self.received, now, frame));
        if matches!(packet.problem(), Some(Problem::BadChecksum | Problem::Malformed { .. })) {
            return None;
        }
        let (from, values) = (packet.source()?, packet.fields().collect::<Vec<_>>());
        let fields = FieldSlice { table: packet.table(), values: &values };
        if let Some(frame_id) = fields.int("pn_rt.frame_id") {
            return match frame_id {
                0xfefc..=0xfeff => dcp(fields, from, is_multicast).map(Received::Dcp),
                _ if is_multicast => None,
                0xfc01 => rta(fields, from, Priority::High),
                0xfe01 => rta(fields, from, Priority::Low),
                _ => {
                    let payload = fields.bytes("pn_rt")?.get(2..)?.to_vec();
                    Some(Received::Cyclic { from, frame_id, payload })
                }
            };
        }
        if let Some(sender) = arp_request(fields, own).filter(|_| self.answers_arp) {
            out.frames.push(arp_reply(own, sender));
        }
        let rpc = rpc(fields, from, own)?;
        match packet.fragment() {
            Some(fragment) if !fragment.completes => {
                if fragment.awaits_ack {
                    out.frames.push(rpc.call.reversed().fack(fields.int("dcerpc.dg_frag_num")?));
                }
                None
            }
            _ => Some(Received::Rpc(rpc)),
        }
    }
}

fn arp_request(fields: FieldSlice, own: StationAddress) -> Option<StationAddress> {
    let is_for_us =
        fields.int("arp.opcode") == Some(1) && fields.ip("arp.dst.proto_ipv4")? == own.ip;
    let sender =
        StationAddress { mac: fields.mac("arp.src.hw_mac")?, ip: fields.ip("arp.src.proto_ipv4")? };
    (is_for_us && own.ip != [0; 4]).then_some(sender)
}

fn dcp(fields: FieldSlice, from: Mac, is_multicast: bool) -> Option<Dcp> {
    let service = Service::from_repr(fields.int("pn_dcp.service_id")?);
    let header = dcp::Header {
        service: service.filter(|service| *service != Service::Hello)?,
        is_response: fields.int::<u8>("pn_dcp.service_type")? & 1 != 0,
        xid: fields.int("pn_dcp.xid")?,
    };
    // The suboption's field has another name for each option, but is always the next number.
    let options = fields.split("pn_dcp.option").filter_map(|block| {
        let mut numbers = block.numbers();
        Some([numbers.next()? as u8, numbers.next()? as u8])
    });
    let ip = || {
        Some(IpSuite {
            ip: fields.ip("pn_dcp.suboption_ip_ip")?,
            mask: fields.ip("pn_dcp.suboption_ip_subnetmask")?,
            gateway: fields.ip("pn_dcp.suboption_ip_standard_gateway")?,
        })
    };
    let vendor = fields.int("pn_dcp.suboption_vendor_id");
    Some(Dcp {
        from,
        is_multicast,
        header,
        options: options.collect(),
        name: fields.bytes("pn_dcp.suboption_device_nameofstation"),
        ip: ip(),
        identity: vendor.zip(fields.int("pn_dcp.suboption_device_id")),
        error: fields.int("pn_dcp.block_error").unwrap_or(0),
    })
}

fn rpc(fields: FieldSlice, from: Mac, own: StationAddress) -> Option<Rpc> {
    // An ICMP error quotes a datagram, which is not a call.
    if fields.ip("ip.dst")? != own.ip || fields.int("ip.proto") != Some(17) {
        return None;
    }
    let call = Call {
        route: UdpEndpoints {
            from: StationAddress { mac: from, ip: fields.ip("ip.src")? },
            from_port: fields.int("udp.srcport")?,
            to: own,
            to_port: fields.int("udp.dstport")?,
        },
        little_endian: fields.int("dcerpc.drep.byteorder") == Some(1),
        object: fields.uuid("dcerpc.obj_id")?,
        interface: fields.uuid("dcerpc.dg_if_id")?,
        activity: fields.uuid("dcerpc.dg_act_id")?,
        sequence: fields.int("dcerpc.dg_seqnum")?,
        opnum: fields.int("dcerpc.opnum")?,
        serial: 0,
    };
    Some(Rpc {
        kind: PacketType::from_repr(fields.int("dcerpc.pkt_type")?)?,
        call,
        args_maximum: fields.int("pn_io.args_max").unwrap_or(0),
        status: fields.status(),
        body: blocks::body(fields, call.opnum),
    })
}

fn rta(fields: FieldSlice, from: Mac, priority: Priority) -> Option<Received> {
    let header = Rta {
        priority,
        kind: RtaKind::from_repr(fields.int("pn_io.pdu_type.type")?)?,
        to_endpoint: fields.int("pn_io.alarm_dst_endpoint")?,
        from_endpoint: fields.int("pn_io.alarm_src_endpoint")?,
        send_sequence: fields.int("pn_io.send_seq_num")?,
        ack_sequence: fields.int("pn_io.ack_seq_num")?,
    };
    let body = match (header.kind, fields.int("pn_io.block_type")) {
        (RtaKind::Error, _) => RtaBody::Abort(fields.status()?),
        (_, Some(0x0001 | 0x0002)) => RtaBody::Notification(Alarm {
            priority,
            kind: fields.int("pn_io.alarm_type")?,
            api: fields.int("pn_io.api")?,
            slot: fields.int("pn_io.slot_nr")?,
            subslot: fields.int("pn_io.subslot_nr")?,
            specifier: alarm_specifier(fields)?,
        }),
        (_, Some(0x8001 | 0x8002)) => RtaBody::AlarmAck,
        _ => RtaBody::Other,
    };
    Some(Received::Rta { from, header, body })
}

/// Joins the alarm specifier, because the field table has only its parts.
fn alarm_specifier(fields: FieldSlice) -> Option<u16> {
    let parts = [
        ("pn_io.alarm_specifier.sequence", 0),
        ("pn_io.alarm_specifier.channel", 11),
        ("pn_io.alarm_specifier.manufacturer", 12),
        ("pn_io.alarm_specifier.submodule", 13),
        ("pn_io.alarm_specifier.ardiagnosis", 15),
    ];
    parts.into_iter().try_fold(0, |all, (name, bit)| Some(all | fields.int::<u16>(name)? << bit))
}
