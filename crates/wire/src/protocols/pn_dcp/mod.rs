//! PROFINET's Discovery and Configuration Protocol.

pub(crate) mod blocks;
pub(crate) mod identity;

use crate::protocols::prelude::*;

const TRAFFIC: &[TrafficClass] = &[TrafficClass::profinet(0xfefc..=0xfeff)];

const GET: u8 = 3;
const SET: u8 = 4;
const IDENTIFY: u8 = 5;
const HELLO: u8 = 6;
const UNSUPPORTED: u64 = 5;

fields! { Once in TRAFFIC;
    PN_DCP = protocol("pn_dcp", "PROFINET Discovery and Configuration Protocol");
    SERVICE = dec(1, "pn_dcp.service_id", "Service").names(&[(3, "Get"), (4, "Set"), (5, "Identify"), (6, "Hello")]).always();
    TYPE = dec(1, "pn_dcp.service_type", "Request or response").always().names(&[
        (0, "Request"), (1, "Response Success"), (5, "Response - Request not supported"),
    ]);
    XID = hex(4, "pn_dcp.xid", "Pairs a response with its request");
    RESPONSE_DELAY = dec(2, "pn_dcp.response_delay", "Spreads the answers to an Identify, in steps of 10 ms");
    RESERVED = dec(2, "pn_dcp.reserved16", "Reserved");
    LENGTH = dec(2, "pn_dcp.data_length", "Length of the blocks");
}

pub(crate) const GROUPS: Groups = GROUP.union(blocks::GROUP);

#[derive(Clone, Copy)]
struct Header {
    service: u8,
    is_response: bool,
    xid: u32,
}

pub(crate) fn decode(r: &mut Reader, state: &mut DecoderState) -> DecodeResult {
    r.enter("DCP", GROUP, blocks::GROUP);
    r.set_summary(summary);
    r.emit_rest(PN_DCP);
    let (service, is_response) = (r.read(SERVICE)? as u8, r.read(TYPE)? & 1 != 0);
    let header = Header { service, is_response, xid: r.read(XID)? as u32 };
    r.read(if service == IDENTIFY && !is_response { RESPONSE_DELAY } else { RESERVED })?;
    let length = r.read_length(LENGTH)?;
    r.pending.current = Groups::NONE;
    r.counted(length, |r| {
        r.out.info.payload_end = r.end as u32;
        if matches!(service, GET..=HELLO) {
            blocks::decode(r, &mut state.dcp_sets, header)
        } else {
            Ok(())
        }
    })
}

fn summary(packet: &Packet) -> Option<String> {
    let role = match (packet.number(SERVICE)? as u8, packet.number(TYPE)?) {
        (HELLO, _) => "",
        (_, UNSUPPORTED) => " response, not supported",
        (_, kind) if kind & 1 != 0 => " response",
        _ => " request",
    };
    let head = format!("DCP {}{role}", packet.value_name(SERVICE)?);
    Some([head].into_iter().chain(blocks::details(packet)).collect::<Vec<_>>().join(", "))
}
