//! The records of a device's interface and ports.

use super::block::LayoutItem::{Blocks, Counted, Custom, Each, Field, Gap, Padded};
use super::block::{self, BlockSpec, BlockState, Layout, SLOT, SUBSLOT, block};
use crate::protocols::prelude::*;

fields! { Often in &[super::CALLS];
    OWN_PORT_LENGTH = dec(1, "pn_io.length_own_port_id", "Length of the port's name");
    OWN_PORT = text("pn_io.own_port_id", "The port's name");
    OWN_CHASSIS_LENGTH = dec(1, "pn_io.length_own_chassis_id", "Length of the station's name");
    OWN_CHASSIS = text("pn_io.own_chassis_id", "The station's name");
    PEER_COUNT = dec(1, "pn_io.number_of_peers", "Number of neighbours");
    PEER_PORT_LENGTH = dec(1, "pn_io.length_peer_port_id", "Length of the neighbour's port name");
    PEER_PORT = text("pn_io.peer_port_id", "The neighbour's port");
    PEER_CHASSIS_LENGTH = dec(1, "pn_io.length_peer_chassis_id", "Length of the neighbour's name");
    PEER_CHASSIS = text("pn_io.peer_chassis_id", "The neighbour's name");
    PEER_MAC = mac("pn_io.peer_macadd", "The neighbour's MAC address");
    LINE_DELAY = hex(4, "pn_io.line_delay", "Delay of the line, with its format").views(&[
        hex_bits(0x8000_0000, "pn_io.line_delay_format_indicator", "It is the delay of the cable alone"),
    ]);
    MAU_TYPE = hex(2, "pn_io.mau_type", "Speed, duplex and medium; 0x10 is 100 Mbit/s full duplex on copper");
    MAU_EXTENSION = hex(2, "pn_io.mau_type_extension", "More on the medium");
    MAU_MODE = hex(2, "pn_io.mau_type_mode", "Whether to compare the medium with the neighbour's");
    DOMAIN_BOUNDARY = hex(4, "pn_io.domain_boundary", "Which synchronisation frames the port blocks");
    INGRESS_BOUNDARY = hex(4, "pn_io.domain_boundary.ingress", "Which of them it blocks coming in");
    EGRESS_BOUNDARY = hex(4, "pn_io.domain_boundary.egress", "Which of them it blocks going out");
    MULTICAST_BOUNDARY = hex(4, "pn_io.multicast_boundary", "Which multicast frames the port blocks");
    PEER_BOUNDARY = hex(4, "pn_io.peer_to_peer_boundary_value", "Whether the port sends LLDP and delay frames");
    DCP_BOUNDARY = hex(4, "pn_io.dcp_boundary_value", "Which DCP multicasts the port blocks");
    PORT_STATE = hex(1, "pn_io.link_state_port", "Forwarding state of the port");
    LINK_STATE = hex(1, "pn_io.link_state_link", "1 is up, 2 down");
    WANTED_STATE = hex(2, "pn_io.port_state", "The state that the port is to take");
    MEDIA_TYPE = hex(4, "pn_io.media_type", "1 is copper, 2 fibre, 3 radio");
    ADJUST = hex(2, "pn_io.adjust_properties", "Properties of an adjustment");
    PREAMBLE = dec(2, "pn_io.preamble_length", "Whether to shorten the preamble");
    SYNC_MODE = hex(2, "pn_io.check_sync_mode", "What to compare with the neighbour").views(&[
        hex_bits(2, "pn_io.check_sync_mode.sync_master", "The sync master"),
        hex_bits(1, "pn_io.check_sync_mode.cable_delay", "The cable delay"),
    ]);
    MAC = mac("pn_io.macadd", "The interface's MAC address");
    IP = ipv4("pn_io.ip_address", "The interface's IP address");
    MASK = ipv4("pn_io.subnetmask", "Its subnet mask");
    GATEWAY = ipv4("pn_io.standard_gateway", "Its gateway");
    INTERFACE_MODE = word(4, &[hex_bits(1, "pn_io.MultipleInterfaceMode_NameOfDevice", "LLDP has the station name in the port ID")]);
    COUNTER_STATUS = hex(2, "pn_io.CounterStatus", "Which counters are not valid");
    IN_OCTETS = hex(4, "pn_io.ifInOctets", "Bytes received");
    OUT_OCTETS = hex(4, "pn_io.ifOutOctets", "Bytes sent");
    IN_DISCARDS = hex(4, "pn_io.ifInDiscards", "Received frames that were dropped");
    OUT_DISCARDS = hex(4, "pn_io.ifOutDiscards", "Frames to send that were dropped");
    IN_ERRORS = hex(4, "pn_io.ifInErrors", "Faulty frames received");
    OUT_ERRORS = hex(4, "pn_io.ifOutErrors", "Frames that could not be sent");
}

const CONTAINER: &[Layout] = &[&[Gap(2), Field(SLOT), Field(SUBSLOT), Blocks]];
const PEER: Layout =
    &[Counted(PEER_PORT_LENGTH, PEER_PORT), Counted(PEER_CHASSIS_LENGTH, PEER_CHASSIS)];

#[rustfmt::skip]
const REAL_PORT: Layout = &[
    Gap(2), Field(SLOT), Field(SUBSLOT), Custom(name_and_peers),
    Field(MAU_TYPE), Gap(2), Field(DOMAIN_BOUNDARY), Field(MULTICAST_BOUNDARY), Field(PORT_STATE), Field(LINK_STATE),
    Gap(2), Field(MEDIA_TYPE),
];

const REAL_INTERFACE: Layout = &[
    Padded(&[Counted(OWN_CHASSIS_LENGTH, OWN_CHASSIS)]),
    Field(MAC),
    Gap(2),
    Field(IP),
    Field(MASK),
    Field(GATEWAY),
];

#[rustfmt::skip]
const STATISTIC: &[Layout] = &[
    &[Gap(2), Custom(counters)],
    &[Field(COUNTER_STATUS), Custom(counters)],
];

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    block(0x0200, "PDPortDataCheck", CONTAINER),
    block(0x0201, "PDevData", &[&[Gap(2), Blocks]]),
    block(0x0202, "PDPortDataAdjust", CONTAINER),
    block(0x0209, "AdjustDomainBoundary", &[
        &[Gap(2), Field(DOMAIN_BOUNDARY), Field(ADJUST)],
        &[Gap(2), Field(INGRESS_BOUNDARY), Field(EGRESS_BOUNDARY), Field(ADJUST)],
    ]),
    block(0x020a, "CheckPeers", &[&[Padded(&[Each(PEER_COUNT, PEER)])]]),
    block(0x020b, "CheckLineDelay", &[&[Gap(2), Field(LINE_DELAY)]]),
    block(0x020c, "CheckMAUType", &[&[Field(MAU_TYPE)]]),
    block(0x020e, "AdjustMAUType", &[&[Gap(2), Field(MAU_TYPE), Field(ADJUST)]]),
    block(0x020f, "PDPortDataReal", &[REAL_PORT]),
    block(0x0210, "AdjustMulticastBoundary", &[&[Gap(2), Field(MULTICAST_BOUNDARY), Field(ADJUST)]]),
    block(0x021b, "AdjustLinkState", &[&[Gap(2), Field(WANTED_STATE), Field(ADJUST)]]),
    block(0x021e, "CheckSyncDifference", &[&[Field(SYNC_MODE)]]),
    block(0x021f, "CheckMAUTypeDifference", &[&[Field(MAU_MODE)]]),
    block(0x0224, "AdjustPeerToPeerBoundary", &[&[Gap(2), Field(PEER_BOUNDARY), Field(ADJUST)]]),
    block(0x0225, "AdjustDCPBoundary", &[&[Gap(2), Field(DCP_BOUNDARY), Field(ADJUST)]]),
    block(0x0226, "AdjustPreambleLength", &[&[Gap(2), Field(PREAMBLE), Field(ADJUST)]]),
    block(0x0227, "CheckMAUTypeExtension", &[&[Field(MAU_EXTENSION)]]),
    block(0x0229, "AdjustMAUTypeExtension", &[&[Gap(2), Field(MAU_EXTENSION), Field(ADJUST)]]),
    block(0x022c, "PDPortDataRealExtended", CONTAINER),
    block(0x0240, "PDInterfaceDataReal", &[REAL_INTERFACE]),
    block(0x0250, "PDInterfaceAdjust", &[&[Gap(2), Field(INTERFACE_MODE)]]),
    block(0x0251, "PDPortStatistic", STATISTIC),
];

/// The padding lies between the count and the neighbours that it counts.
fn name_and_peers(c: &mut Cursor, state: &mut BlockState) -> DecodeResult {
    let count = c.padded((state.origin, 4), LastItem::Padded, |c| {
        c.read_counted(OWN_PORT_LENGTH, OWN_PORT)?;
        c.read(PEER_COUNT)
    })?;
    (0..count).try_for_each(|_| {
        block::items(c, state, &[Padded(PEER), Field(LINE_DELAY), Field(PEER_MAC), Gap(2)])
    })
}

fn counters(c: &mut Cursor, _: &mut BlockState) -> DecodeResult {
    c.read_all(&[IN_OCTETS, OUT_OCTETS, IN_DISCARDS, OUT_DISCARDS, IN_ERRORS, OUT_ERRORS])
}
