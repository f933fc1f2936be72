//! ARP, for IPv4 over Ethernet.

use crate::protocols::prelude::*;

fields! { Once in &[TrafficClass::all_of(ether_type::ARP)];
    ARP = protocol("arp", "Address Resolution Protocol");
    HARDWARE_TYPE = dec(2, "arp.hw.type", "Hardware type; 1 is Ethernet");
    PROTOCOL_TYPE = hex(2, "arp.proto.type", "Protocol type");
    HARDWARE_SIZE = dec(1, "arp.hw.size", "Length of a hardware address");
    PROTOCOL_SIZE = dec(1, "arp.proto.size", "Length of a protocol address");
    OPCODE = dec(2, "arp.opcode", "Operation").names(&[(1, "request"), (2, "reply")]).always();
    SENDER_MAC = mac("arp.src.hw_mac", "The sender's MAC address").always();
    SENDER_IP = ipv4("arp.src.proto_ipv4", "The sender's IP address").always();
    TARGET_MAC = mac("arp.dst.hw_mac", "The target's MAC address");
    TARGET_IP = ipv4("arp.dst.proto_ipv4", "The target's IP address").always();
    IS_GRATUITOUS = marker("arp.isgratuitous", "The sender names its own address as the target");
    IS_PROBE = marker("arp.isprobe", "The sender checks that an address is free").always();
    IS_ANNOUNCEMENT = marker("arp.isannouncement", "The sender announces its new address").always();
}

const REQUEST: u64 = 1;
const REPLY: u64 = 2;

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    c.enter("ARP", GROUP, Groups::NONE);
    c.set_summary(summary);
    c.emit_rest(ARP);
    c.read(HARDWARE_TYPE)?;
    let layout = (c.read(PROTOCOL_TYPE)?, c.read(HARDWARE_SIZE)?, c.read(PROTOCOL_SIZE)?);
    let opcode = c.read(OPCODE)?;
    if layout != (ether_type::IPV4.into(), 6, 4) {
        return Ok(());
    }
    let (mac, ip) = (c.read_array(SENDER_MAC)?, c.read_array(SENDER_IP)?);
    if ip != [0; 4] {
        c.out.claims.push(IdentityClaim::Ip { mac, ip });
    }
    let is_query = c.read_array(TARGET_MAC)? == [0; 6] && opcode == REQUEST;
    if c.read_array(TARGET_IP)? == ip && matches!(opcode, REQUEST | REPLY) {
        c.emit(IS_GRATUITOUS, 1);
        if is_query {
            c.emit(IS_ANNOUNCEMENT, 1);
        }
    } else if is_query && ip == [0; 4] {
        c.emit(IS_PROBE, 1);
    }
    c.out.info.payload_end = c.at as u32;
    Ok(())
}

fn summary(packet: &Packet) -> Option<String> {
    let (sender, target) = (packet.text(SENDER_IP)?, packet.text(TARGET_IP)?);
    Some(match packet.number(OPCODE)? {
        _ if packet.number(IS_PROBE).is_some() => format!("ARP probe for {target}"),
        _ if packet.number(IS_ANNOUNCEMENT).is_some() => format!("ARP announcement of {target}"),
        REQUEST => format!("ARP request for {target} from {sender}"),
        REPLY => format!("ARP reply, {sender} is at {}", packet.text(SENDER_MAC)?),
        opcode => format!("ARP operation {opcode}"),
    })
}
