//! Stops the host's network stack from answering or routing a simulated station's traffic.

use std::fs;
use std::net::{Ipv4Addr, UdpSocket};

use anyhow::Context;
use petriwire_wire::build::rpc::{CLIENT_PORT, SERVER_PORT};
use petriwire_wire::build::{Ip, StationAddress};

/// Binds the station's UDP ports if the host has the same IP address. The kernel then delivers its
/// copy of each call to a socket, and does not answer with "port unreachable".
pub struct ReservedPorts {
    pub ip: Ip,
    /// If so, the kernel answers ARP requests for the address.
    pub is_host_address: bool,
    _sockets: Vec<UdpSocket>,
}

impl ReservedPorts {
    /// Fails if another program has the PROFINET server port.
    pub fn bind(ip: Ip) -> anyhow::Result<Self> {
        let (address, is_host_address) = (Ipv4Addr::from(ip), is_host_address(ip));
        let mut sockets = Vec::new();
        if is_host_address {
            sockets.push(UdpSocket::bind((address, SERVER_PORT)).with_context(|| {
                format!(
                    "cannot listen at {address}:{SERVER_PORT}; stop the PROFINET program that \
                     does, or choose another address with --ip"
                )
            })?);
            // If another program has this port, the kernel does not answer either.
            sockets.extend(UdpSocket::bind((address, CLIENT_PORT)));
        }
        Ok(Self { ip, is_host_address, _sockets: sockets })
    }
}

/// A host that routes would forward or refuse datagrams that come to its MAC address for a
/// foreign IP address. There the station takes a locally administered MAC address of its own.
pub fn station_address(interface: &str, mut own: StationAddress) -> StationAddress {
    let forwards = read(&format!("/proc/sys/net/ipv4/conf/{interface}/forwarding")).trim() == "1";
    let has_routes = read("/proc/net/route").lines().count() > 1;
    if forwards && has_routes && !is_host_address(own.ip) {
        own.mac[0] = (own.mac[0] | 0x02) ^ 0x04;
    }
    own
}

/// A trial `bind` cannot decide this: on a host without any address, it always succeeds.
fn is_host_address(ip: Ip) -> bool {
    let routes = read("/proc/net/fib_trie");
    let address = Ipv4Addr::from(ip).to_string();
    let mut leaves = routes.split("|-- ");
    leaves.any(|leaf| leaf.lines().next() == Some(&address) && leaf.contains("/32 host LOCAL"))
}

fn read(path: &str) -> String {
    fs::read_to_string(path).unwrap_or_default()
}
