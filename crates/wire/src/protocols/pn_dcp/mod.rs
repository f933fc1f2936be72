//! PROFINET's Discovery and Configuration Protocol.

pub(crate) mod blocks;
pub(crate) mod identity;

use crate::build::dcp::{Header, Service};
use crate::protocols::prelude::*;

const TRAFFIC: &[TrafficClass] = &[TrafficClass::profinet(0xfefc..=0xfeff)];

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

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.enter("DCP", GROUP, blocks::GROUP);
    c.set_summary(summary);
    c.emit_rest(PN_DCP);
    let service = Service::from_repr(c.read(SERVICE)? as usize);
    let (is_response, xid) = (c.read(TYPE)? & 1 != 0, c.read(XID)? as u32);
    let is_identify_request = service == Some(Service::Identify) && !is_response;
    c.read(if is_identify_request { RESPONSE_DELAY } else { RESERVED })?;
    let length = c.read_length(LENGTH)?;
    c.pending.current = Groups::NONE;
    c.counted(length, |c| {
        c.out.info.payload_end = c.end as u32;
        let Some(service) = service else { return Ok(()) };
        blocks::decode(c, &mut state.dcp_sets, Header { service, is_response, xid })
    })
}

fn summary(packet: &Packet) -> Option<String> {
    let role = match (Service::from_repr(packet.number(SERVICE)? as usize), packet.number(TYPE)?) {
        (Some(Service::Hello), _) => "",
        (_, UNSUPPORTED) => " response, not supported",
        (_, kind) if kind & 1 != 0 => " response",
        _ => " request",
    };
    let head = format!("DCP {}{role}", packet.value_name(SERVICE)?);
    Some([head].into_iter().chain(blocks::details(packet)).join(", "))
}
