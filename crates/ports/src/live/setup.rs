//! Sets an interface up as a port of the bridge, and restores its settings afterwards.

use std::net::IpAddr;
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::{fs, io};

use super::ethtool::OffloadFeature;
use super::{Error, Interface, bpf, netlink};

/// Offloads that merge received frames, or append bytes to them.
const FRAME_CHANGING_FEATURES: [&str; 4] = ["rx-gro", "rx-gro-hw", "rx-lro", "rx-fcs"];

enum Undo {
    EnableFeature(OffloadFeature),
    ClearFlag(libc::c_int),
    EnableIpv6,
}

/// An interface that is set up for the bridge until this is dropped.
pub struct PortSetup {
    interface: Interface,
    undo: Vec<Undo>,
    /// The links of the eBPF programs that isolate the host.
    filters: Vec<OwnedFd>,
    _lock: Option<UnixDatagram>,
}

impl PortSetup {
    /// Fails if the interface is in use or cannot be brought up. Other failures are warnings.
    pub fn new(interface: &Interface) -> Result<Self, Error> {
        let name = &interface.name;
        let (undo, filters, _lock) = (Vec::new(), Vec::new(), lock(interface)?);
        let mut port = Self { interface: interface.clone(), undo, filters, _lock };
        if let Err(cause) = port.isolate_host() {
            tracing::warn!("cannot keep this machine silent on {name}: {cause}");
        }
        if let Err(cause) = port.disable_offloads() {
            tracing::warn!("cannot switch off the offloads of {name}: {cause}");
        }
        port.set_flag(libc::IFF_UP)
            .map_err(|cause| Error::system(format!("switch {name} on"), cause))?;
        Ok(port)
    }

    fn isolate_host(&mut self) -> io::Result<()> {
        match bpf::isolate_host(self.interface.index) {
            Ok(links) => {
                self.filters = links;
                Ok(())
            }
            Err(cause) => {
                tracing::debug!("no tcx filter on {}: {cause}", self.interface.name);
                self.disable_arp_and_ipv6()
            }
        }
    }

    /// The fallback without eBPF. Programs can still send from an address that the interface has,
    /// so such an address is reported as an error.
    fn disable_arp_and_ipv6(&mut self) -> io::Result<()> {
        self.set_flag(libc::IFF_NOARP)?;
        let mut addresses = self.interface.addresses();
        addresses.retain(|ip| !matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local()));
        // Switching IPv6 off would delete the addresses that the user has set.
        if !addresses.iter().any(IpAddr::is_ipv6)
            && fs::read_to_string(self.ipv6_sysctl()).is_ok_and(|value| value.trim() == "0")
        {
            fs::write(self.ipv6_sysctl(), "1")?;
            self.undo.push(Undo::EnableIpv6);
        }
        match addresses.first() {
            Some(address) => Err(io::Error::other(format!("it has the address {address}"))),
            None => Ok(()),
        }
    }

    fn disable_offloads(&mut self) -> io::Result<()> {
        // A virtual interface has no NIC to complete checksums, so the kernel must do it.
        let is_virtual = !self.interface.kind.is_empty();
        for feature in OffloadFeature::all_requested(&self.interface.name)? {
            let name = feature.name.as_str();
            let is_virtual_checksum = is_virtual && name.starts_with("tx-checksum-ip");
            if FRAME_CHANGING_FEATURES.contains(&name) || is_virtual_checksum {
                feature.set(&self.interface.name, false)?;
                self.undo.push(Undo::EnableFeature(feature));
            }
        }
        Ok(())
    }

    fn set_flag(&mut self, flag: libc::c_int) -> io::Result<()> {
        if self.interface.flags & flag == 0 {
            netlink::set_link_flag(self.interface.index, flag, true)?;
            self.undo.push(Undo::ClearFlag(flag));
        }
        Ok(())
    }

    fn ipv6_sysctl(&self) -> String {
        format!("/proc/sys/net/ipv6/conf/{}/disable_ipv6", self.interface.name)
    }
}

impl Drop for PortSetup {
    fn drop(&mut self) {
        let Interface { name, index, .. } = &self.interface;
        for undo in self.undo.iter().rev() {
            let undone = match undo {
                Undo::EnableFeature(feature) => feature.set(name, true),
                Undo::ClearFlag(flag) => netlink::set_link_flag(*index, *flag, false),
                Undo::EnableIpv6 => fs::write(self.ipv6_sysctl(), "0"),
            };
            // An interface that has been removed has no settings to restore.
            if let Err(cause) = undone
                && Interface::named(name).is_ok()
            {
                tracing::warn!("cannot put a setting of {name} back: {cause}");
            }
        }
    }
}

/// Locks the interface with an abstract Unix socket. Its name is local to the network namespace,
/// and it is released when the process ends.
fn lock(interface: &Interface) -> Result<Option<UnixDatagram>, Error> {
    let address = SocketAddr::from_abstract_name(format!("petriwire-port-{}", interface.index));
    match address.and_then(|address| UnixDatagram::bind_addr(&address)) {
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
            Err(Error::Refused(format!("{} is in use by another petriwire bridge", interface.name)))
        }
        bound => Ok(bound.ok()),
    }
}
