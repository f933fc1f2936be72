//! One module a protocol: its fields, its decoder and its summary.

pub(crate) mod arp;
pub(crate) mod dcerpc;
pub(crate) mod ethernet;
pub(crate) mod frame;
pub(crate) mod ipv4;
pub(crate) mod pn_io;
pub(crate) mod pn_rt;
pub(crate) mod udp;
pub(crate) mod vlan;

use crate::spec::Group;

/// Every module's fields.
pub(crate) const GROUPS: &[Group] = &[
    frame::FIELDS,
    ethernet::FIELDS,
    vlan::FIELDS,
    arp::FIELDS,
    ipv4::FIELDS,
    udp::FIELDS,
    dcerpc::FIELDS,
    pn_rt::FIELDS,
    pn_io::FIELDS,
    pn_io::status::FIELDS,
];

/// What the protocols remember from one frame to the next.
#[derive(Default)]
pub(crate) struct State {
    pub previews_fragments: bool,
    pub clock: frame::Clock,
}
