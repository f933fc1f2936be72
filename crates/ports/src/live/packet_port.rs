//! Raw Ethernet on one interface, for the simulator and for tests.

use std::net::IpAddr;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use super::socket::{CaptureDirection, ReceiveSocket, SendSocket};
use super::{Error, Interface, interrupt, sys};
use crate::Record;

/// Sends and receives Ethernet frames, including their VLAN tags. It receives every incoming
/// frame, whatever its destination, and no frame that this host sends.
pub struct PacketPort {
    interface: Interface,
    sender: SendSocket,
    receiver: ReceiveSocket,
    frame_count: u64,
}

impl PacketPort {
    /// Needs `CAP_NET_RAW`. The interface is promiscuous until this is dropped.
    pub fn open(name: &str) -> Result<Self, Error> {
        let interface = Interface::named(name)?;
        let failed = |cause| Error::system(format!("open {name}"), cause);
        Ok(Self {
            sender: SendSocket::open(interface.index).map_err(failed)?,
            receiver: ReceiveSocket::open(vec![interface.index], CaptureDirection::In)
                .map_err(failed)?,
            frame_count: 0,
            interface,
        })
    }

    /// The interface's MAC address when it was opened.
    pub fn mac(&self) -> [u8; 6] {
        self.interface.mac
    }

    /// The interface's first IPv4 address when it was opened, if it had one.
    pub fn ipv4(&self) -> Option<[u8; 4]> {
        self.interface.addresses().into_iter().find_map(|address| match address {
            IpAddr::V4(address) => Some(address.octets()),
            IpAddr::V6(_) => None,
        })
    }

    /// Sends `frame` unchanged, without blocking. It must start with the destination address.
    pub fn send(&self, frame: &[u8]) -> Result<(), Error> {
        self.sender
            .send(frame)
            .map_err(|cause| Error::system(format!("send on {}", self.interface.name), cause))
    }

    /// The next frame, or `None` when `timeout` expires or an [`interrupt`] is requested.
    pub fn receive(&mut self, timeout: Duration) -> Result<Option<Record<'_>>, Error> {
        let start = Instant::now();
        loop {
            let received = self.receiver.receive();
            let failed =
                |cause| Error::system(format!("receive on {}", self.interface.name), cause);
            if let Some(received) = received.map_err(failed)? {
                self.frame_count += 1;
                return Ok(Some(Record {
                    number: self.frame_count,
                    original_len: received.original_len,
                    ..Record::ethernet(received.time, self.receiver.frame())
                }));
            }
            let elapsed = start.elapsed();
            if elapsed > timeout || interrupt::is_requested() {
                return Ok(None);
            }
            sys::wait_readable([self.receiver.fd.as_fd()], timeout - elapsed);
        }
    }
}
