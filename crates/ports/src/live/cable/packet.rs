//! The packet back end: one `AF_PACKET` socket receives from all ports. It needs no eBPF.

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use super::{Driver, ReceivedFrame};
use crate::live::socket::{CaptureDirection, ReceiveSocket};
use crate::live::{Error, Interface, sys};

struct PacketDriver {
    socket: ReceiveSocket,
    is_forwarding: bool,
}

/// With `is_forwarding`, every frame is reported as diverted.
pub fn open(
    interfaces: &[Interface],
    direction: CaptureDirection,
    is_forwarding: bool,
) -> Result<Box<dyn Driver>, Error> {
    let indices = interfaces.iter().map(|interface| interface.index).collect();
    let socket = ReceiveSocket::open(indices, direction)
        .map_err(|cause| Error::system("open a packet socket", cause))?;
    Ok(Box::new(PacketDriver { socket, is_forwarding }))
}

impl Driver for PacketDriver {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        let is_diverted = self.is_forwarding;
        Ok(self.socket.receive()?.map(|frame| ReceivedFrame { is_diverted, ..frame }))
    }

    fn frame(&self) -> &[u8] {
        self.socket.frame()
    }

    fn wait(&self, timeout: Duration) {
        sys::wait_readable([self.socket.fd.as_fd()], timeout);
    }

    fn take_missed(&mut self) -> u64 {
        self.socket.take_drops()
    }
}
