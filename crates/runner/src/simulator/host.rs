//! Keeps this host's own network stack out of a simulated station's way.

use std::fs;
use std::net::{Ipv4Addr, UdpSocket};

use anyhow::Context;
use petriwire_sim::CLIENT_PORT;
use petriwire_sim::frames::rpc::SERVER_PORT;
use petriwire_sim::frames::{Address, Ip};

/// Holds the station's UDP ports, if the host has the same IP address. The kernel then has
/// somewhere to put its copies of the calls, and does not answer them with "port unreachable".
pub struct Ports {
    pub ip: Ip,
    /// Then the kernel answers ARP requests for it.
    pub is_host_address: bool,
    _sockets: Vec<UdpSocket>,
}

impl Ports {
    pub fn hold(ip: Ip) -> anyhow::Result<Self> {
        let (address, is_host_address) = (Ipv4Addr::from(ip), is_host_address(ip));
        let mut sockets = Vec::new();
        if is_host_address {
            sockets.push(UdpSocket::bind((address, SERVER_PORT)).with_context(|| {
                format!(
                    "cannot listen at {address}:{SERVER_PORT}; stop the PROFINET program that \
                     does, or choose another address with --ip"
                )
            })?);
            // Whoever else has this one keeps the kernel quiet just as well.
            sockets.extend(UdpSocket::bind((address, CLIENT_PORT)));
        }
        Ok(Self { ip, is_host_address, _sockets: sockets })
    }
}

/// A host that routes would pass on, or refuse, datagrams that come to its MAC address for a
/// foreign IP address. There the station takes a locally administered MAC address of its own.
pub fn station_address(interface: &str, mut own: Address) -> Address {
    let forwards = read(&format!("/proc/sys/net/ipv4/conf/{interface}/forwarding")).trim() == "1";
    let has_routes = read("/proc/net/route").lines().count() > 1;
    if forwards && has_routes && !is_host_address(own.ip) {
        own.mac[0] = (own.mac[0] | 0x02) ^ 0x04;
    }
    own
}

/// Binding to it would prove nothing: a host without any address allows that for all.
fn is_host_address(ip: Ip) -> bool {
    let routes = read("/proc/net/fib_trie");
    let address = Ipv4Addr::from(ip).to_string();
    let mut leaves = routes.split("|-- ");
    leaves.any(|leaf| leaf.lines().next() == Some(&address) && leaf.contains("/32 host LOCAL"))
}

fn read(path: &str) -> String {
    fs::read_to_string(path).unwrap_or_default()
}
