//! UDP.

use super::{DecoderState, dcerpc, declared, ipv4, pn_io};
use crate::checksum;
use crate::decoded::IpLayer;
use crate::packet::Packet;
use crate::reader::{DecodeResult, Reader};
use crate::spec::{FieldSpec, Groups, dec};
use crate::traffic_class::{TrafficClass, ether_type};

pub(crate) const HEADER: usize = 8;
pub(crate) const PAYLOADS: Groups = dcerpc::GROUP.union(pn_io::call::GROUPS).union(declared::GROUP);
const PORT: FieldSpec = dec(2, "udp.port", "Either port");

fields! {
    Once in &[TrafficClass::ipv4(checksum::UDP), TrafficClass::ipv4(checksum::ICMP), TrafficClass::all_of(ether_type::IPV6)];
    UDP = protocol("udp", "User Datagram Protocol");
    SOURCE_PORT = dec(2, "udp.srcport", "Source port").views(&[PORT]).always();
    DESTINATION_PORT = dec(2, "udp.dstport", "Destination port").views(&[PORT]).always();
    LENGTH = dec(2, "udp.length", "Length, with the header").always();
    CHECKSUM = hex(2, "udp.checksum", "Checksum; 0 is none");
    PAYLOAD = bytes("udp.payload", "All that follows the header");
}

pub(crate) fn decode(r: &mut Reader, state: &mut DecoderState, ip: IpLayer) -> DecodeResult {
    r.enter("UDP", GROUP, PAYLOADS);
    r.set_summary(summary);
    r.emit_rest(UDP);
    let ports = [r.read(SOURCE_PORT)? as u16, r.read(DESTINATION_PORT)? as u16];
    let (length, sum) = (r.read(LENGTH)? as usize, r.read(CHECKSUM)?);
    let Some(length) = length.checked_sub(HEADER) else {
        return Err(r.malformed_at(r.at - 4, "the length is less than the header"));
    };
    r.within(length, |r| {
        if sum != 0 {
            ipv4::check_payload(r, ip);
        }
        r.emit_rest(PAYLOAD);
        declared::on_udp(r, &state.declared, ports);
        if ip.is_v6 { Ok(()) } else { dcerpc::decode(r, state, ports) }
    })
}

fn summary(packet: &Packet) -> Option<String> {
    let (from, to) = (packet.number(SOURCE_PORT)?, packet.number(DESTINATION_PORT)?);
    let length = packet.number(LENGTH)?.saturating_sub(HEADER as u64);
    Some(format!("UDP {from} -> {to}, {length} bytes"))
}
