//! The interfaces of a cable, with their link state and drop counters.

use crate::live::netlink::{self, Link, array_at, attribute, u32_at};
use crate::live::setup::PortSetup;
use crate::live::{Error, Interface};

const IFLA_CARRIER_DOWN_COUNT: u16 = 48;
/// The positions of `tx_dropped`, `rx_over_errors`, `rx_fifo_errors` and `rx_missed_errors` in
/// `rtnl_link_stats64`. They count frames that were lost in this machine, not on the cable.
const DROP_COUNTERS: [usize; 4] = [7, 11, 14, 15];
/// The size of `tcmsg`.
const QDISC_HEADER_LEN: usize = 20;
const ROOT_QDISC: u32 = u32::MAX;

/// The ports of a [`Cable`](super::Cable). Dropping this restores their settings, so keep it as
/// long as the cable is used.
pub struct CablePorts {
    pub(super) interfaces: Vec<Interface>,
    pub(super) _setups: Vec<PortSetup>,
}

/// The state of one port. The counters have no defined start, so compare two readings.
#[derive(Clone, Copy, Debug)]
pub struct PortStatus {
    /// Whether the port is up and has a carrier.
    pub has_link: bool,
    /// How often the carrier was lost. It also shows a short loss between two readings.
    pub times_down: u32,
    /// Frames that the NIC, its driver or its transmit queue dropped.
    pub drops: u64,
}

impl CablePorts {
    /// The interfaces by port number, as they were before the cable changed their settings.
    pub fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    /// Reads the status of each port. Fails if a port has been removed. It is too slow for the
    /// forwarding thread.
    pub fn status(&self) -> Result<Vec<PortStatus>, Error> {
        let links = Link::all()?;
        let status = |port: &Interface| match links.iter().find(|link| link.index() == port.index) {
            Some(link) => Ok(PortStatus::of(link)),
            None => Err(Error::Refused(format!("the interface {} is gone", port.name))),
        };
        self.interfaces.iter().map(status).collect()
    }
}

impl PortStatus {
    fn of(link: &Link) -> Self {
        let counters = link.attribute(libc::IFLA_STATS64);
        let drops = DROP_COUNTERS.map(|at| u64::from_ne_bytes(array_at(counters, at * 8)));
        Self {
            has_link: link.flags() & libc::IFF_LOWER_UP != 0,
            times_down: link.number(IFLA_CARRIER_DOWN_COUNT),
            drops: drops.into_iter().fold(qdisc_drops(link.index()), u64::wrapping_add),
        }
    }
}

/// Frames that were dropped because the interface's transmit queue was full.
fn qdisc_drops(index: u32) -> u64 {
    let qdiscs = netlink::dump(libc::RTM_GETQDISC, QDISC_HEADER_LEN).unwrap_or_default();
    let is_root = |qdisc: &&Vec<u8>| (u32_at(qdisc, 4), u32_at(qdisc, 12)) == (index, ROOT_QDISC);
    let attributes = qdiscs.iter().find(is_root).and_then(|qdisc| qdisc.get(QDISC_HEADER_LEN..));
    u32_at(attribute(attributes.unwrap_or_default(), libc::TCA_STATS), 12).into()
}
