//! The protocol decoders. Each module has one protocol's fields, decoder and summary.

pub(crate) mod arp;
pub(crate) mod dcerpc;
pub(crate) mod declared;
pub(crate) mod ethercat;
pub(crate) mod ethernet;
pub(crate) mod frame;
pub(crate) mod geonet;
pub(crate) mod icmp;
pub(crate) mod ipv4;
pub(crate) mod ipv6;
pub(crate) mod its;
pub(crate) mod link;
pub(crate) mod lldp;
pub(crate) mod modbus;
pub(crate) mod pn_dcp;
pub(crate) mod pn_io;
pub(crate) mod pn_mrp;
pub(crate) mod pn_ptcp;
pub(crate) mod pn_rt;
mod prelude;
pub(crate) mod problems;
pub(crate) mod tcp;
pub(crate) mod udp;
pub(crate) mod vlan;
pub(crate) mod wlan;

use crate::spec::Group;

/// Every module's fields.
pub(crate) const GROUPS: &[Group] = &[
    frame::FIELDS,
    problems::FIELDS,
    link::FIELDS,
    ethernet::FIELDS,
    vlan::FIELDS,
    arp::FIELDS,
    ipv4::FIELDS,
    ipv6::FIELDS,
    icmp::FIELDS,
    udp::FIELDS,
    dcerpc::FIELDS,
    pn_rt::FIELDS,
    pn_io::FIELDS,
    pn_io::call::FIELDS,
    pn_io::status::FIELDS,
    pn_io::alarm::FIELDS,
    pn_io::cyclic::FIELDS,
    pn_io::block::FIELDS,
    pn_io::connect::FIELDS,
    pn_io::record::FIELDS,
    pn_io::diagnosis::FIELDS,
    pn_io::identification::FIELDS,
    pn_io::port::FIELDS,
    pn_io::isochronous::FIELDS,
    pn_io::redundancy::FIELDS,
    pn_dcp::FIELDS,
    pn_dcp::blocks::FIELDS,
    pn_ptcp::FIELDS,
    pn_mrp::FIELDS,
    lldp::FIELDS,
    lldp::extensions::FIELDS,
    tcp::FIELDS,
    modbus::FIELDS,
    ethercat::FIELDS,
    wlan::FIELDS,
    geonet::FIELDS,
    geonet::security::FIELDS,
    its::FIELDS,
    its::common::FIELDS,
    its::cam::FIELDS,
    its::denm::FIELDS,
    declared::FIELDS,
];

/// The state that the decoders keep from one frame to the next.
#[derive(Default)]
pub(crate) struct DecoderState {
    pub previews_fragments: bool,
    pub clock: frame::FrameClock,
    pub ip_fragments: ipv4::fragments::Datagrams,
    pub rpc_fragments: dcerpc::fragments::PendingCalls,
    pub calls: dcerpc::calls::CallTracker,
    pub connections: pn_io::connections::IoConnections,
    pub expected_modules: pn_io::module_diff::ExpectedModules,
    pub trailers: pn_rt::TrailerSearch,
    pub dcp_sets: pn_dcp::identity::PendingSets,
    pub tcp: tcp::connections::TcpConnections,
    pub messages: tcp::messages::MessageDelivery,
    /// The latest TCP segment.
    pub delivery: Option<tcp::messages::SegmentMessages>,
    pub declared: declared::Declarations,
    /// How many fragmented messages have been given an id.
    fragmented: u64,
}

impl DecoderState {
    pub fn new(declared: declared::Declarations) -> Self {
        Self { declared, ..Self::default() }
    }

    fn next_message_id(&mut self) -> u64 {
        self.fragmented += 1;
        self.fragmented
    }
}
