//! What the kernel says about the network interfaces.

use std::io;
use std::net::IpAddr;

use super::netlink::{self, LINK_HEADER, array_at, attribute, text, u16_at, u32_at};
use super::{Error, ethtool};
use crate::capture::ETHERNET;

const CARRIER_DOWN_COUNT: u16 = 48;
/// The places in `rtnl_link_stats64` of `tx_dropped`, `rx_over_errors`, `rx_fifo_errors` and
/// `rx_missed_errors`: frames that this machine lost, not the cable.
const DROP_COUNTERS: [usize; 4] = [7, 11, 14, 15];
const ROUTE_HEADER: usize = 12;
const QUEUE_HEADER: usize = 20;
const ROOT_QUEUE: u32 = u32::MAX;

/// One interface, as it was when it was looked up.
#[derive(Clone, Debug)]
pub struct Interface {
    pub name: String,
    pub mac: [u8; 6],
    pub mtu: u32,
    pub(super) index: u32,
    pub(super) flags: libc::c_int,
    hardware: u16,
    /// `veth`, `bridge` and so on; empty for a real card.
    pub(super) kind: String,
    /// The interface that this one rides on, or the other end of a veth pair in this namespace.
    pub(super) lower: u32,
    master: u32,
    master_kind: String,
    pub(super) times_down: u32,
    pub(super) drops: u64,
}

impl Interface {
    pub fn all() -> Result<Vec<Self>, Error> {
        let links = netlink::dump(libc::RTM_GETLINK, LINK_HEADER)
            .map_err(|cause| Error::system("list the interfaces", cause))?;
        Ok(links.iter().map(|link| Self::parse(link)).collect())
    }

    pub fn named(name: &str) -> Result<Self, Error> {
        let all = Self::all()?;
        all.iter().find(|interface| interface.name == name).cloned().ok_or_else(|| {
            let known: Vec<_> = all.iter().map(|interface| interface.name.as_str()).collect();
            Error::UnknownInterface { name: name.to_owned(), known: known.join(", ") }
        })
    }

    fn parse(link: &[u8]) -> Self {
        let value = |kind| attribute(link.get(LINK_HEADER..).unwrap_or_default(), kind);
        let info = |kind| text(attribute(value(libc::IFLA_LINKINFO), kind));
        let counter = |place| u64::from_ne_bytes(array_at(value(libc::IFLA_STATS64), place * 8));
        let is_lower_here = value(libc::IFLA_LINK_NETNSID).is_empty();
        Self {
            name: text(value(libc::IFLA_IFNAME)),
            mac: array_at(value(libc::IFLA_ADDRESS), 0),
            mtu: u32_at(value(libc::IFLA_MTU), 0),
            index: u32_at(link, 4),
            flags: u32_at(link, 8) as _,
            hardware: u16_at(link, 2),
            kind: info(libc::IFLA_INFO_KIND),
            lower: if is_lower_here { u32_at(value(libc::IFLA_LINK), 0) } else { 0 },
            master: u32_at(value(libc::IFLA_MASTER), 0),
            master_kind: info(libc::IFLA_INFO_SLAVE_KIND),
            times_down: u32_at(value(CARRIER_DOWN_COUNT), 0),
            drops: DROP_COUNTERS.into_iter().map(counter).fold(0, u64::wrapping_add),
        }
    }

    /// Whether it is switched on, with or without a cable.
    pub fn is_enabled(&self) -> bool {
        self.flags & libc::IFF_UP != 0
    }

    pub fn has_link(&self) -> bool {
        self.flags & libc::IFF_LOWER_UP != 0
    }

    pub fn is_loopback(&self) -> bool {
        self.hardware == libc::ARPHRD_LOOPBACK
    }

    /// The link in words: `100 Mbit/s full duplex`, `no link` or `down`.
    pub fn state(&self) -> String {
        match (self.is_enabled(), self.has_link()) {
            (false, _) => "down".into(),
            (true, false) => "no link".into(),
            (true, true) => ethtool::speed(&self.name).unwrap_or_else(|| "up".into()),
        }
    }

    pub fn addresses(&self) -> Vec<IpAddr> {
        let all = pnet_datalink::interfaces();
        let this = all.iter().filter(|interface| interface.index == self.index);
        this.flat_map(|interface| &interface.ips).map(|network| network.ip()).collect()
    }

    /// The link type of its frames in a capture, if we can read them.
    pub fn link_type(&self) -> Option<u32> {
        match self.hardware {
            libc::ARPHRD_ETHER | libc::ARPHRD_LOOPBACK => Some(ETHERNET),
            libc::ARPHRD_IEEE80211 => Some(105),
            libc::ARPHRD_IEEE80211_RADIOTAP => Some(127),
            _ => None,
        }
    }

    /// Why it cannot be a port of the bridge, to follow its name in a sentence.
    pub fn obstacle(&self) -> Option<String> {
        if self.hardware != libc::ARPHRD_ETHER {
            return Some("is not an Ethernet port".into());
        }
        let all = Self::all().unwrap_or_default();
        if let Some(master) = all.iter().find(|other| other.index == self.master) {
            return Some(format!(
                "belongs to the kernel {} {}; free it with `ip link set {} nomaster`",
                self.master_kind, master.name, self.name
            ));
        }
        let routed = default_routes().unwrap_or_default();
        let riders = all.iter().filter(|other| other.lower == self.index && other.kind != "veth");
        let is_routed = riders.chain([self]).any(|interface| routed.contains(&interface.index));
        is_routed
            .then(|| "carries the default route, so this machine would lose its network".into())
    }

    /// Frames that found its transmit queue full.
    pub(super) fn queue_drops(&self) -> u64 {
        let queues = netlink::dump(libc::RTM_GETQDISC, QUEUE_HEADER).unwrap_or_default();
        let is_root =
            |queue: &&Vec<u8>| (u32_at(queue, 4), u32_at(queue, 12)) == (self.index, ROOT_QUEUE);
        let attributes = queues.iter().find(is_root).and_then(|queue| queue.get(QUEUE_HEADER..));
        u32_at(attribute(attributes.unwrap_or_default(), libc::TCA_STATS), 12).into()
    }
}

/// The interfaces that IPv4 and IPv6 default routes leave by.
fn default_routes() -> io::Result<Vec<u32>> {
    let mut indices = Vec::new();
    for route in netlink::dump(libc::RTM_GETROUTE, ROUTE_HEADER)? {
        let [_, prefix_len, .., kind]: [u8; 8] = array_at(&route, 0);
        if prefix_len != 0 || kind != libc::RTN_UNICAST {
            continue;
        }
        let attributes = route.get(ROUTE_HEADER..).unwrap_or_default();
        indices.push(u32_at(attribute(attributes, libc::RTA_OIF), 0));
        let mut hops = attribute(attributes, libc::RTA_MULTIPATH);
        while !hops.is_empty() {
            indices.push(u32_at(hops, 4));
            hops = hops.get(usize::from(u16_at(hops, 0).max(1))..).unwrap_or_default();
        }
    }
    Ok(indices)
}
