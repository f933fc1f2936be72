//! Ethernet, ARP, UDP and LLDP frames.

use etherparse::{
    ArpEthIpv4Packet, ArpOperation, EtherType, Ethernet2Header, PacketBuilder, SingleVlanHeader,
    VlanPcp,
};

use super::{BlockWriter, Mac, StationAddress};
use crate::protocols::ethernet::MIN_FRAME;
use crate::traffic_class::ether_type::{ARP, LLDP};

const LLDP_GROUP: Mac = [0x01, 0x80, 0xc2, 0, 0, 0x0e];

/// A frame that is padded to 60 bytes. With a priority (0 to 7), it gets a tag for VLAN 0.
pub fn ethernet(
    from: Mac,
    to: Mac,
    priority: Option<u8>,
    ether_type: u16,
    payload: &[u8],
) -> Vec<u8> {
    let ether_type = EtherType(ether_type);
    let outer_type = if priority.is_some() { EtherType::VLAN_TAGGED_FRAME } else { ether_type };
    let header = Ethernet2Header { source: from, destination: to, ether_type: outer_type };
    let mut frame = header.to_bytes().to_vec();
    if let Some(priority) = priority {
        let pcp = VlanPcp::try_new(priority & VlanPcp::MAX_U8).unwrap_or_default();
        frame.extend(SingleVlanHeader { pcp, ether_type, ..Default::default() }.to_bytes());
    }
    frame.extend(payload);
    frame.resize(frame.len().max(MIN_FRAME), 0);
    frame
}

/// Tells `to` the MAC address of `from`.
pub fn arp_reply(from: StationAddress, to: StationAddress) -> Vec<u8> {
    let reply = ArpEthIpv4Packet {
        operation: ArpOperation::REPLY,
        sender_mac: from.mac,
        sender_ipv4: from.ip,
        target_mac: to.mac,
        target_ipv4: to.ip,
    };
    ethernet(from.mac, to.mac, None, ARP, &reply.to_bytes())
}

/// The two ends of a UDP datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UdpEndpoints {
    /// The sender.
    pub from: StationAddress,
    /// The source port.
    pub from_port: u16,
    /// The receiver.
    pub to: StationAddress,
    /// The destination port.
    pub to_port: u16,
}

impl UdpEndpoints {
    /// The endpoints of a reply.
    pub fn reversed(self) -> Self {
        Self { from: self.to, from_port: self.to_port, to: self.from, to_port: self.from_port }
    }
}

/// A UDP frame with checksums. It is never fragmented; a payload over 65,507 bytes is truncated.
pub fn udp(route: UdpEndpoints, payload: &[u8]) -> Vec<u8> {
    const MAX_PAYLOAD: usize = 65_507;
    let mut frame = Vec::new();
    PacketBuilder::ethernet2(route.from.mac, route.to.mac)
        .ipv4(route.from.ip, route.to.ip, 64)
        .udp(route.from_port, route.to_port)
        .write(&mut frame, &payload[..payload.len().min(MAX_PAYLOAD)])
        .expect("the payload fits, and a vector takes every write");
    frame
}

/// The LLDP frame that port 1 of the named station sends.
pub fn lldp(from: Mac, name: &[u8]) -> Vec<u8> {
    const LOCALLY_ASSIGNED: u8 = 7;
    const PROFINET_CHASSIS_MAC: [u8; 4] = [0x00, 0x0e, 0xcf, 5];
    let items: [(u16, &[u8]); 5] = [
        (1, &[&[LOCALLY_ASSIGNED], name].concat()),
        (2, &[&[LOCALLY_ASSIGNED], &b"port-001"[..]].concat()),
        (3, &20u16.to_be_bytes()),
        (127, &[&PROFINET_CHASSIS_MAC[..], &from].concat()),
        (0, &[]),
    ];
    let body = items.iter().fold(BlockWriter::new(), |body, (kind, value)| {
        body.u16(kind << 9 | value.len() as u16).bytes(value)
    });
    ethernet(from, LLDP_GROUP, None, LLDP, &body.0)
}
