//! Making an interface fit to be one end of a cable, and putting it back afterwards.

use std::net::IpAddr;
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::{fs, io};

use super::ethtool::Feature;
use super::{Error, Interface, bpf, netlink};

/// These merge frames, or add to them.
const HARMFUL_FEATURES: [&str; 4] = ["rx-gro", "rx-gro-hw", "rx-lro", "rx-fcs"];

enum Undo {
    Feature(Feature),
    ClearFlag(libc::c_int),
    EnableIpv6,
}

/// An interface that is set up for the bridge until this is dropped.
pub struct Prepared {
    interface: Interface,
    undo: Vec<Undo>,
    muzzle: Vec<OwnedFd>,
    _claim: Option<UnixDatagram>,
}

impl Prepared {
    /// What cannot be set is a warning, except for switching the interface on.
    pub fn new(interface: &Interface) -> Result<Self, Error> {
        let name = &interface.name;
        let (undo, muzzle, _claim) = (Vec::new(), Vec::new(), claim(interface)?);
        let mut port = Self { interface: interface.clone(), undo, muzzle, _claim };
        if let Err(cause) = port.silence_host() {
            tracing::warn!("cannot keep this machine silent on {name}: {cause}");
        }
        if let Err(cause) = port.switch_off_offloads() {
            tracing::warn!("cannot switch off the offloads of {name}: {cause}");
        }
        port.set_flag(libc::IFF_UP)
            .map_err(|cause| Error::system(format!("switch {name} on"), cause))?;
        Ok(port)
    }

    fn silence_host(&mut self) -> io::Result<()> {
        match bpf::muzzle(self.interface.index) {
            Ok(links) => {
                self.muzzle = links;
                Ok(())
            }
            Err(cause) => {
                tracing::debug!("no tcx filter on {}: {cause}", self.interface.name);
                self.silence_by_settings()
            }
        }
    }

    /// Without BPF, ARP and IPv6 can be switched off, but programs that use an address cannot.
    fn silence_by_settings(&mut self) -> io::Result<()> {
        self.set_flag(libc::IFF_NOARP)?;
        let is_automatic = |ip: &IpAddr| matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
        let mut addresses = self.interface.addresses();
        addresses.retain(|address| !is_automatic(address));
        // Switching IPv6 off would delete the addresses that the user has set.
        if !addresses.iter().any(IpAddr::is_ipv6)
            && fs::read_to_string(self.ipv6_switch()).is_ok_and(|value| value.trim() == "0")
        {
            fs::write(self.ipv6_switch(), "1")?;
            self.undo.push(Undo::EnableIpv6);
        }
        match addresses.first() {
            Some(address) => Err(io::Error::other(format!("it has the address {address}"))),
            None => Ok(()),
        }
    }

    fn switch_off_offloads(&mut self) -> io::Result<()> {
        // A virtual port has no card to finish checksums, so the kernel must be made to.
        let is_virtual = !self.interface.kind.is_empty();
        for feature in Feature::all_requested(&self.interface.name)? {
            let name = feature.name.as_str();
            if HARMFUL_FEATURES.contains(&name) || is_virtual && name.starts_with("tx-checksum-ip")
            {
                feature.set(&self.interface.name, false)?;
                self.undo.push(Undo::Feature(feature));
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

    fn ipv6_switch(&self) -> String {
        format!("/proc/sys/net/ipv6/conf/{}/disable_ipv6", self.interface.name)
    }
}

impl Drop for Prepared {
    fn drop(&mut self) {
        let Interface { name, index, .. } = &self.interface;
        for undo in self.undo.iter().rev() {
            let undone = match undo {
                Undo::Feature(feature) => feature.set(name, true),
                Undo::ClearFlag(flag) => netlink::set_link_flag(*index, *flag, false),
                Undo::EnableIpv6 => fs::write(self.ipv6_switch(), "0"),
            };
            if let Err(cause) =
                undone.or_else(|cause| Interface::named(name).map_or(Ok(()), |_| Err(cause)))
            {
                tracing::warn!("cannot put a setting of {name} back: {cause}");
            }
        }
    }
}

/// A lock that belongs to the network namespace, and ends with the process.
fn claim(interface: &Interface) -> Result<Option<UnixDatagram>, Error> {
    let address = SocketAddr::from_abstract_name(format!("petriwire-port-{}", interface.index));
    match address.and_then(|address| UnixDatagram::bind_addr(&address)) {
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
            Err(Error::Refused(format!("{} is in use by another petriwire bridge", interface.name)))
        }
        bound => Ok(bound.ok()),
    }
}
