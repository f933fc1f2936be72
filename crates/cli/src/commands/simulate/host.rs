//! Keeps this host's own network stack out of a simulated station's way.

use std::fs;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, UdpSocket};

use anyhow::bail;
use petriwire_sim::CLIENT_PORT;
use petriwire_sim::frames::rpc::SERVER_PORT;
use petriwire_sim::frames::{Address, Ip};

/// Holds the station's UDP ports, if the host has the same IP address. The kernel then has somewhere
/// to put its copies of the calls, and does not answer them with "port unreachable".
pub struct Ports {
    pub ip: Ip,
    sockets: Vec<UdpSocket>,
}

impl Ports {
    pub fn hold(ip: Ip) -> anyhow::Result<Self> {
        let (address, mut sockets) = (Ipv4Addr::from(ip), Vec::new());
        for port in [SERVER_PORT, CLIENT_PORT].into_iter().filter(|_| !address.is_unspecified()) {
            match UdpSocket::bind((address, port)) {
                Ok(socket) => sockets.push(socket),
                Err(error) if error.kind() == ErrorKind::AddrInUse && port == SERVER_PORT => bail!(
                    "another PROFINET program on this machine listens at {address}: \
                     stop it, or choose another address with --ip"
                ),
                Err(_) => {}
            }
        }
        Ok(Self { ip, sockets })
    }

    /// Then the kernel answers ARP requests for it.
    pub fn is_host_address(&self) -> bool {
        !self.sockets.is_empty()
    }
}

/// A host that routes would pass on, or refuse, datagrams that come to its MAC address for a foreign
/// IP address. There the station takes a locally administered MAC address of its own.
pub fn station_address(interface: &str, mut own: Address) -> anyhow::Result<Address> {
    let read = |path: String| fs::read_to_string(path).unwrap_or_default();
    let forwards = read(format!("/proc/sys/net/ipv4/conf/{interface}/forwarding")).trim() == "1";
    let has_routes = read("/proc/net/route".into()).lines().count() > 1;
    if forwards && has_routes && !Ports::hold(own.ip)?.is_host_address() {
        own.mac[0] = (own.mac[0] | 0x02) ^ 0x04;
    }
    Ok(own)
}
