//! GeoNetworking (ETSI EN 302 636-4-1), and the Basic Transport Protocol on it.

pub(crate) mod security;

use super::its;
use crate::problem::VersionNames;
use crate::protocols::prelude::*;
use crate::spec::dec;

pub(crate) const TRAFFIC: &[TrafficClass] = &[TrafficClass::all_of(ether_type::GEONETWORKING)];
const BTP_A_PORT: FieldSpec = dec(2, "btpa.port", "Either port");

fields! { Once in TRAFFIC;
    GEONET = protocol("gnw", "GeoNetworking");
    VERSION_AND_NEXT = word(1, &[
        bits(0xf0, "geonw.bh.version", "Version"),
        bits(0x0f, "geonw.bh.nh", "What follows the basic header").names(&[(0, "Any"), (1, "Common"), (2, "Secured")]),
    ]);
    LIFETIME = dec(1, "geonw.bh.lt", "Lifetime").views(&[
        bits(0xfc, "geonw.bh.lt.mult", "Lifetime, in units of its base"),
        bits(0x03, "geonw.bh.lt.base", "Base of the lifetime").names(&[(0, "50 ms"), (1, "1 s"), (2, "10 s"), (3, "100 s")]),
    ]);
    HOPS_LEFT = dec(1, "geonw.bh.rhl", "Remaining hop limit");
    TRANSPORT = word(1, &[
        bits(0xf0, "geonw.ch.nh", "Transport").names(&[(0, "Any"), (1, "BTP-A"), (2, "BTP-B"), (3, "IPv6")]),
    ]);
    TYPE = hex(1, "geonw.ch.htype", "Kind of packet").always().names(&[
        (0x10, "Beacon"), (0x20, "GeoUnicast"),
        (0x30, "GeoAnycast circle"), (0x31, "GeoAnycast rectangle"), (0x32, "GeoAnycast ellipse"),
        (0x40, "GeoBroadcast circle"), (0x41, "GeoBroadcast rectangle"), (0x42, "GeoBroadcast ellipse"),
        (0x50, "Single-hop broadcast"), (0x51, "Multi-hop broadcast"),
        (0x60, "Location request"), (0x61, "Location reply"),
    ]);
    TRAFFIC_CLASS = dec(1, "geonw.ch.tclass", "Traffic class").views(&[
        bits(0x80, "geonw.ch.tc.buffer", "To be stored until there is a neighbour"),
        bits(0x40, "geonw.ch.tc.offload", "May go on another channel"),
        bits(0x3f, "geonw.ch.tc.id", "Traffic class ID"),
    ]);
    FLAGS = word(1, &[bits(0x80, "geonw.ch.flags.mob", "The station is mobile")]);
    LENGTH = dec(2, "geonw.ch.plength", "Payload length");
    HOP_LIMIT = dec(1, "geonw.ch.mhl", "Maximum hop limit");
    SEQUENCE = hex(2, "geonw.seq_num", "Sequence number");
    SOURCE = bytes("geonw.src_pos.addr", "Address of the source").size(8).views(&[
        bits(1 << 63, "geonw.src_pos.addr.manual", "The address was set by hand"),
        bits(0x1f << 58, "geonw.src_pos.addr.type", "Kind of station").names(its::names::STATION_TYPES),
        bits(0x3ff << 48, "geonw.src_pos.addr.country", "Country code"),
    ]);
    SOURCE_MAC = mac("geonw.src_pos.addr.mid", "Link address of the source");
    SOURCE_TIME = dec(4, "geonw.src_pos.tst", "When it was at this position, in ms since 2004, modulo 2^32");
    SOURCE_LATITUDE = signed(4, "geonw.src_pos.lat", "Its latitude, in 0.1 microdegrees");
    SOURCE_LONGITUDE = signed(4, "geonw.src_pos.long", "Its longitude, in 0.1 microdegrees");
    SOURCE_SPEED = word(2, &[
        bits(0x8000, "geonw.src_pos.pai", "The position is accurate"),
        FieldSpec { kind: FieldType::Signed { bits: 15 }, ..bits(0x7fff, "geonw.src_pos.speed", "Its speed, in cm/s") },
    ]);
    SOURCE_HEADING = dec(2, "geonw.src_pos.hdg", "Its heading, in 0.1 degrees from north");
    TARGET = bytes("geonw.dst_pos.addr", "Address of the destination").size(8);
    TARGET_MAC = mac("geonw.dst_pos.addr.mid", "Link address of the destination");
    TARGET_TIME = dec(4, "geonw.dst_pos.tst", "When it was at this position");
    TARGET_LATITUDE = signed(4, "geonw.dst_pos.lat", "Its latitude");
    TARGET_LONGITUDE = signed(4, "geonw.dst_pos.long", "Its longitude");
    REQUESTED_ADDRESS = bytes("geonw.ls_req.addr", "The address whose position is asked for").size(8);
    AREA_LATITUDE = signed(4, "geonw.gxc.latitude", "Latitude of the area's centre");
    AREA_LONGITUDE = signed(4, "geonw.gxc.longitude", "Longitude of the area's centre");
    AREA_RADIUS = dec(2, "geonw.gxc.radius", "Radius of a circle, in m");
    AREA_A = dec(2, "geonw.gxc.distancea", "Half the length of the area, in m");
    AREA_B = dec(2, "geonw.gxc.distanceb", "Half its width, in m");
    AREA_ANGLE = dec(2, "geonw.gxc.angle", "Its angle, in degrees from north");
    BTP_A = protocol("btpa", "Basic Transport Protocol, interactive");
    BTP_A_DESTINATION = dec(2, "btpa.dstport", "Destination port").views(&[BTP_A_PORT]);
    BTP_A_SOURCE = dec(2, "btpa.srcport", "Source port").views(&[BTP_A_PORT]);
    BTP_B = protocol("btpb", "Basic Transport Protocol, non-interactive");
    BTP_B_DESTINATION = dec(2, "btpb.dstport", "Destination port; 2001 is CAM, 2002 DENM");
    BTP_B_INFO = hex(2, "btpb.dstportinf", "Destination port info");
}

const PAYLOADS: Groups = security::GROUP.union(its::GROUPS);

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    static VERSIONS: VersionNames = VersionNames::of("GeoNetworking");
    c.enter("GeoNetworking", GROUP, PAYLOADS);
    c.set_summary(summary);
    c.emit_rest(GEONET);
    let first = c.read(VERSION_AND_NEXT)?;
    if first >> 4 != 1 {
        return Err(c.unsupported(VERSIONS.name((first >> 4) as u8)));
    }
    c.skip(1)?;
    c.read_all(&[LIFETIME, HOPS_LEFT])?;
    match first & 0xf {
        1 => common(c),
        2 => security::decode(c, common),
        _ => Err(c.unsupported("GeoNetworking without a common header")),
    }
}

fn common(c: &mut Cursor) -> DecodeResult {
    c.protocol = "GeoNetworking";
    let (transport, kind) = (c.read(TRANSPORT)? >> 4, c.read(TYPE)?);
    c.read_all(&[TRAFFIC_CLASS, FLAGS])?;
    let length = c.read_length(LENGTH)?;
    c.read(HOP_LIMIT)?;
    c.skip(1)?;
    extended(c, kind)?;
    c.counted(length, |c| {
        if !c.out.info.is_signed {
            c.out.info.payload_end = c.end as u32;
        }
        let (protocol, ports) = match transport {
            1 => (BTP_A, [BTP_A_DESTINATION, BTP_A_SOURCE]),
            2 => (BTP_B, [BTP_B_DESTINATION, BTP_B_INFO]),
            3 => return Err(c.unsupported("IPv6 over GeoNetworking")),
            _ => return Ok(()),
        };
        c.protocol = "BTP";
        c.emit_rest(protocol);
        let [port, other] = [c.read(ports[0])?, c.read(ports[1])?];
        let is_its = its::PORTS.contains(&port) || protocol == BTP_A && its::PORTS.contains(&other);
        if is_its { its::decode(c) } else { Ok(()) }
    })
}

fn extended(c: &mut Cursor, kind: u64) -> DecodeResult {
    if !matches!(kind, 0x10 | 0x20 | 0x30..=0x32 | 0x40..=0x42 | 0x50 | 0x51 | 0x60 | 0x61) {
        return Err(c.malformed_at(c.at - 7, "there is no such header type"));
    }
    if !matches!(kind, 0x10 | 0x50) {
        c.read(SEQUENCE)?;
        c.skip(2)?;
    }
    c.read(SOURCE)?;
    c.at -= 6;
    let mac = c.read_array(SOURCE_MAC)?;
    // Some units send from the broadcast address, and give their own address only here.
    if c.out.info.source == Some([0xff; 6]) {
        c.out.info.source = Some(mac);
    }
    c.read_all(&[SOURCE_TIME, SOURCE_LATITUDE, SOURCE_LONGITUDE])?;
    c.read_all(&[SOURCE_SPEED, SOURCE_HEADING])?;
    match kind {
        0x20 | 0x61 => {
            c.read(TARGET)?;
            c.at -= 6;
            c.read_all(&[TARGET_MAC, TARGET_TIME, TARGET_LATITUDE, TARGET_LONGITUDE])
        }
        0x30..=0x42 => {
            let extent = if kind & 0xf == 0 { AREA_RADIUS } else { AREA_A };
            c.read_all(&[AREA_LATITUDE, AREA_LONGITUDE, extent, AREA_B, AREA_ANGLE])?;
            c.skip(2)
        }
        0x50 => c.skip(4),
        0x60 => c.read_all(&[REQUESTED_ADDRESS]),
        _ => Ok(()),
    }
}

fn summary(packet: &Packet) -> Option<String> {
    let kind = packet.value_name(TYPE).unwrap_or_else(|| "packet".into());
    Some(format!("GeoNetworking {kind}"))
}
