//! ETSI ITS messages: the header of all, and CAM and DENM in full.
//!
//! Their bodies are ASN.1 in unaligned PER, which `rasn` decodes and encodes.

#[macro_use]
mod asn;
pub(crate) mod cam;
pub(crate) mod common;
pub(crate) mod denm;
#[rustfmt::skip]
pub(crate) mod names;
pub(crate) mod rewrite;

use std::ops::RangeInclusive;

use super::geonet::TRAFFIC;
use crate::decoded::Location;
use crate::problem::VersionNames;
use crate::protocols::prelude::*;
use asn::Node;

fields! { Once in TRAFFIC;
    ITS = protocol("its", "ETSI ITS message");
    VERSION = dec(1, "its.protocolVersion", "Version of the message's format");
    MESSAGE = dec(1, "its.messageID", "Kind of message").aliases(&["its.messageId"]).names(names::MESSAGES).always();
    STATION = dec(4, "its.stationID", "The station that made it").aliases(&["its.stationId"]).always();
}

/// The fields that lie in a body.
pub(crate) const BODIES: Groups = common::GROUP.union(cam::GROUP).union(denm::GROUP);
pub(crate) const GROUPS: Groups = GROUP.union(BODIES);
/// The BTP ports of the messages that begin with this header.
pub(crate) const PORTS: RangeInclusive<u64> = 2001..=2019;

const DENM: u64 = 1;
const CAM: u64 = 2;

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    static CAM_VERSIONS: VersionNames = VersionNames::of("CAM");
    static DENM_VERSIONS: VersionNames = VersionNames::of("DENM");
    c.enter("ITS", GROUP, BODIES);
    c.set_summary(summary);
    c.emit_rest(ITS);
    let (version, message) = (c.read(VERSION)? as u8, c.read(MESSAGE)?);
    c.read(STATION)?;
    let (name, own, versions) = match message {
        CAM => ("CAM", cam::GROUP, &CAM_VERSIONS),
        DENM => ("DENM", denm::GROUP, &DENM_VERSIONS),
        _ => return Ok(()),
    };
    c.enter(name, Groups::NONE, own.union(common::GROUP));
    if version != 2 {
        c.unsupported(versions.name(version));
        return Err(c.truncated());
    }
    if !c.has_all_bytes() {
        return Err(c.truncated());
    }
    match message {
        CAM => body::<cam::Cam>(c, cam::MESSAGE),
        _ => body::<denm::Denm>(c, denm::MESSAGE),
    }
}

fn body<T: Node + rasn::Decode>(c: &mut Cursor, root: FieldRef) -> DecodeResult {
    let mut message: T = match asn::decode(c.rest()) {
        Ok(message) => message,
        Err(error) if asn::is_extension(&error) => {
            c.unsupported("a CAM or DENM with an alternative from a later release");
            return Err(c.truncated());
        }
        Err(_) => return Err(c.malformed("its ASN.1 cannot be decoded")),
    };
    c.out.its_body = Location { is_fixed: false, ..c.location(c.at, c.remaining()) };
    message.walk(root, &mut |field, leaf| {
        if !leaf.is_valid() {
            c.malformed("a value is out of its range");
        }
        c.emit_derived(field, leaf.number(), || leaf.bytes());
    });
    Ok(())
}

fn summary(packet: &Packet) -> Option<String> {
    let kind = packet.value_name(MESSAGE)?.to_uppercase();
    let prefix = if kind.starts_with(char::is_numeric) { "ITS message " } else { "" };
    let mut text = format!("{prefix}{kind} of station {}", packet.number(STATION)?);
    if packet.number(MESSAGE) == Some(DENM) {
        let event = packet.number(common::SEQUENCE).map(|number| format!("event {number}"));
        let meanings = [common::CAUSE, denm::TERMINATION].map(|field| packet.value_name(field));
        text = [Some(text), event].into_iter().chain(meanings).flatten().join(", ");
    }
    Some(if packet.decoded.info.is_signed { text + ", signed" } else { text })
}
