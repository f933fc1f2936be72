//! UDP.

use etherparse::{UdpHeader, UdpHeaderSlice};

use super::declared::{self, Transport};
use super::{dcerpc, ipv4, pn_io};
use crate::checksum;
use crate::protocols::prelude::*;
use crate::spec::dec;

pub(crate) const HEADER: usize = UdpHeader::LEN;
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

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, ip: IpLayer) -> DecodeResult {
    c.enter("UDP", GROUP, PAYLOADS);
    c.set_summary(summary);
    c.emit_rest(UDP);
    let bytes = read_header!(c, SOURCE_PORT, DESTINATION_PORT, LENGTH, CHECKSUM)?;
    let header = UdpHeaderSlice::from_slice(bytes).map_err(|_| c.truncated())?;
    let ports = [header.source_port(), header.destination_port()];
    let Some(length) = usize::from(header.length()).checked_sub(HEADER) else {
        return Err(c.malformed_at(c.at - 4, "the length is less than the header"));
    };
    c.within(length, |c| {
        if header.checksum() != 0 {
            ipv4::check_payload(c, ip);
        }
        c.emit_rest(PAYLOAD);
        if !c.is_quote {
            state.declared.decode(c, |transport| ports.map(Transport::Udp).contains(&transport));
        }
        if ip.is_v6 { Ok(()) } else { dcerpc::decode(c, state, ports) }
    })
}

fn summary(packet: &Packet) -> Option<String> {
    let (from, to) = (packet.number(SOURCE_PORT)?, packet.number(DESTINATION_PORT)?);
    let length = packet.number(LENGTH)?.saturating_sub(HEADER as u64);
    Some(format!("UDP {from} -> {to}, {length} bytes"))
}
