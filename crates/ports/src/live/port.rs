//! One interface, for a program that plays a station on it.

use std::net::IpAddr;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use super::socket::{Direction, Receiver, Sender};
use super::{Error, Interface, interrupt, sys};
use crate::Record;

/// Sends and receives whole Ethernet frames, VLAN tags included. It receives every frame that
/// comes in, whoever it is for, and none that this host sends.
pub struct PacketPort {
    interface: Interface,
    sender: Sender,
    receiver: Receiver,
    received: u64,
}

impl PacketPort {
    pub fn open(name: &str) -> Result<Self, Error> {
        let interface = Interface::named(name)?;
        let failed = |cause| Error::system(format!("open {name}"), cause);
        Ok(Self {
            sender: Sender::open(interface.index).map_err(failed)?,
            receiver: Receiver::open(&[interface.index], Direction::In).map_err(failed)?,
            received: 0,
            interface,
        })
    }

    pub fn mac(&self) -> [u8; 6] {
        self.interface.mac
    }

    /// The interface's first IPv4 address.
    pub fn ipv4(&self) -> Option<[u8; 4]> {
        self.interface.addresses().into_iter().find_map(|address| match address {
            IpAddr::V4(address) => Some(address.octets()),
            IpAddr::V6(_) => None,
        })
    }

    pub fn send(&self, frame: &[u8]) -> Result<(), Error> {
        self.sender
            .send(frame)
            .map_err(|cause| Error::system(format!("send on {}", self.interface.name), cause))
    }

    /// The next frame, or `None` once `timeout` is over or an [`interrupt`] is requested.
    pub fn receive(&mut self, timeout: Duration) -> Result<Option<Record<'_>>, Error> {
        let start = Instant::now();
        loop {
            let received = self.receiver.receive();
            let failed =
                |cause| Error::system(format!("receive on {}", self.interface.name), cause);
            if let Some(received) = received.map_err(failed)? {
                self.received += 1;
                return Ok(Some(Record {
                    number: self.received,
                    original_len: received.original_len as u32,
                    ..Record::ethernet(received.time, self.receiver.frame())
                }));
            }
            match timeout.checked_sub(start.elapsed()).filter(|_| !interrupt::is_requested()) {
                Some(left) => sys::wait_readable([self.receiver.as_fd()], left),
                None => return Ok(None),
            }
        }
    }
}
