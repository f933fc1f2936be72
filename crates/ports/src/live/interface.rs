//! Network interfaces and their properties.
//!
//! pnet gives the names, MAC addresses, IP addresses and flags. Netlink gives what pnet lacks:
//! the MTU, the hardware type, and the relations between interfaces.

use std::io;
use std::net::IpAddr;

use pnet_datalink::NetworkInterface;

use super::netlink::{self, Link, array_at, attribute, text, u16_at, u32_at};
use super::{Error, ethtool};
use crate::capture::ETHERNET;

/// The size of `rtmsg`.
const ROUTE_HEADER_LEN: usize = 12;

/// A network interface, as it was when it was looked up.
#[derive(Clone, Debug)]
pub struct Interface {
    /// The name that `ip link` shows, such as `eth0`.
    pub name: String,
    /// All zeroes if it has no hardware address.
    pub mac: [u8; 6],
    /// The largest payload in bytes, without the Ethernet header and VLAN tags.
    pub mtu: u32,
    addresses: Vec<IpAddr>,
    pub(super) index: u32,
    pub(super) flags: libc::c_int,
    /// An `ARPHRD_` number.
    hardware_type: u16,
    /// `veth`, `bridge` and so on; empty for a physical NIC.
    pub(super) kind: String,
    /// The index of the parent (of a VLAN interface, for example), or of the veth peer if that is
    /// in this namespace. Otherwise 0.
    pub(super) parent: u32,
    /// The index of the bridge or bond that it belongs to, or 0.
    master: u32,
    master_kind: String,
}

impl Interface {
    /// All interfaces of the calling thread's network namespace, in the kernel's order.
    pub fn all() -> Result<Vec<Self>, Error> {
        let listed = pnet_datalink::interfaces();
        Ok(Link::all()?.iter().filter_map(|link| Self::new(link, &listed)).collect())
    }

    /// Looks up one interface. If there is none of that name, the error lists the known names.
    pub fn named(name: &str) -> Result<Self, Error> {
        let all = Self::all()?;
        all.iter().find(|interface| interface.name == name).cloned().ok_or_else(|| {
            let known: Vec<_> = all.iter().map(|interface| interface.name.as_str()).collect();
            Error::UnknownInterface { name: name.to_owned(), known: known.join(", ") }
        })
    }

    /// `None` if the link was created after pnet's list was made.
    fn new(link: &Link, listed: &[NetworkInterface]) -> Option<Self> {
        // pnet lists an address label such as `eth0:1` as one more entry with the same index.
        let entries = listed.iter().filter(|entry| entry.index == link.index());
        let entry = entries.clone().next()?;
        let info = |kind| text(attribute(link.attribute(libc::IFLA_LINKINFO), kind));
        let is_parent_here = link.attribute(libc::IFLA_LINK_NETNSID).is_empty();
        Some(Self {
            // pnet does not check that a name is UTF-8.
            name: text(entry.name.as_bytes()),
            mac: entry.mac.unwrap_or_default().octets(),
            mtu: link.number(libc::IFLA_MTU),
            addresses: entries.flat_map(|entry| &entry.ips).map(|network| network.ip()).collect(),
            index: entry.index,
            flags: entry.flags as _,
            hardware_type: link.hardware_type(),
            kind: info(libc::IFLA_INFO_KIND),
            parent: if is_parent_here { link.number(libc::IFLA_LINK) } else { 0 },
            master: link.number(libc::IFLA_MASTER),
            master_kind: info(libc::IFLA_INFO_SLAVE_KIND),
        })
    }

    /// Whether it is administratively up (`ip link set NAME up`), with or without a cable.
    pub fn is_enabled(&self) -> bool {
        self.flags & libc::IFF_UP != 0
    }

    /// Whether it is up and has a carrier.
    pub fn has_link(&self) -> bool {
        self.flags & libc::IFF_LOWER_UP != 0
    }

    /// Whether it is `lo`, on which each frame is seen twice: outgoing and incoming.
    pub fn is_loopback(&self) -> bool {
        self.hardware_type == libc::ARPHRD_LOOPBACK
    }

    /// The link state for the user: `100 Mbit/s full duplex`, `up`, `no link` or `down`.
    pub fn state(&self) -> String {
        match (self.is_enabled(), self.has_link()) {
            (false, _) => "down".into(),
            (true, false) => "no link".into(),
            (true, true) => ethtool::speed(&self.name).unwrap_or_else(|| "up".into()),
        }
    }

    /// Its IPv4 and IPv6 addresses, including link-local ones.
    pub fn addresses(&self) -> Vec<IpAddr> {
        self.addresses.clone()
    }

    /// The pcap link type of its frames. `None` if we cannot decode them.
    pub fn link_type(&self) -> Option<u32> {
        match self.hardware_type {
            libc::ARPHRD_ETHER | libc::ARPHRD_LOOPBACK => Some(ETHERNET),
            libc::ARPHRD_IEEE80211 => Some(105),
            libc::ARPHRD_IEEE80211_RADIOTAP => Some(127),
            _ => None,
        }
    }

    /// Why it cannot be a port of the bridge; `None` if it can. The text follows the interface's
    /// name in a sentence: `is not an Ethernet port`.
    pub fn obstacle(&self) -> Option<String> {
        if self.hardware_type != libc::ARPHRD_ETHER {
            return Some("is not an Ethernet port".into());
        }
        let all = Self::all().unwrap_or_default();
        if let Some(master) = all.iter().find(|other| other.index == self.master) {
            return Some(format!(
                "belongs to the kernel {} {}; free it with `ip link set {} nomaster`",
                self.master_kind, master.name, self.name
            ));
        }
        let routed = default_route_interfaces().unwrap_or_default();
        let stacked = all.iter().filter(|other| other.parent == self.index && other.kind != "veth");
        let is_routed = stacked.chain([self]).any(|interface| routed.contains(&interface.index));
        is_routed
            .then(|| "carries the default route, so this machine would lose its network".into())
    }
}

/// The indices of the interfaces that IPv4 and IPv6 default routes use.
fn default_route_interfaces() -> io::Result<Vec<u32>> {
    let mut indices = Vec::new();
    for route in netlink::dump(libc::RTM_GETROUTE, ROUTE_HEADER_LEN)? {
        let [_, prefix_len, .., kind]: [u8; 8] = array_at(&route, 0);
        if prefix_len != 0 || kind != libc::RTN_UNICAST {
            continue;
        }
        let attributes = route.get(ROUTE_HEADER_LEN..).unwrap_or_default();
        indices.push(u32_at(attribute(attributes, libc::RTA_OIF), 0));
        let mut hops = attribute(attributes, libc::RTA_MULTIPATH);
        while !hops.is_empty() {
            indices.push(u32_at(hops, 4));
            hops = hops.get(usize::from(u16_at(hops, 0).max(1))..).unwrap_or_default();
        }
    }
    Ok(indices)
}

#[cfg(test)]
mod tests {
    //! Tests of the join of pnet's list with netlink's.

    use super::*;

    #[test]
    fn an_address_label_adds_an_address_and_no_interface() {
        let links = Link::all().unwrap();
        let link = links.iter().find(|link| link.hardware_type() == libc::ARPHRD_LOOPBACK).unwrap();
        let entry = |name: &str, network: &str| NetworkInterface {
            name: name.into(),
            description: String::new(),
            index: link.index(),
            mac: None,
            ips: vec![network.parse().unwrap()],
            flags: libc::IFF_UP as _,
        };
        let listed = [entry("lo", "127.0.0.1/8"), entry("lo:1", "192.0.2.1/24")];
        let interface = Interface::new(link, &listed).unwrap();
        assert_eq!(interface.name, "lo");
        assert_eq!(interface.addresses(), [[127, 0, 0, 1], [192, 0, 2, 1]].map(IpAddr::from));
        assert!(interface.is_enabled() && interface.is_loopback() && !interface.has_link());
        assert!(Interface::new(link, &[]).is_none());
    }
}
