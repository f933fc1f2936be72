//! The back end that works everywhere: one packet socket for all ports.

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use super::{Driver, ReceivedFrame};
use crate::live::socket::{Direction, Receiver};
use crate::live::{Error, sys};

struct Packet {
    receiver: Receiver,
    indices: Vec<u32>,
    is_forwarding: bool,
}

pub fn forwarding(indices: [u32; 2]) -> Result<Box<dyn Driver>, Error> {
    open(indices.to_vec(), Direction::In, true)
}

pub fn listening(indices: Vec<u32>, direction: Direction) -> Result<Box<dyn Driver>, Error> {
    open(indices, direction, false)
}

fn open(
    indices: Vec<u32>,
    direction: Direction,
    is_forwarding: bool,
) -> Result<Box<dyn Driver>, Error> {
    let receiver = Receiver::open(&indices, direction)
        .map_err(|cause| Error::system("open a packet socket", cause))?;
    Ok(Box::new(Packet { receiver, indices, is_forwarding }))
}

impl Driver for Packet {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        Ok(self.receiver.receive()?.map(|received| ReceivedFrame {
            port: self.indices.iter().position(|index| *index == received.index).unwrap_or(0),
            time: received.time,
            original_len: received.original_len as u32,
            is_diverted: self.is_forwarding,
        }))
    }

    fn frame(&self) -> &[u8] {
        self.receiver.frame()
    }

    fn wait(&self, timeout: Duration) {
        sys::wait_readable([self.receiver.as_fd()], timeout);
    }

    fn take_missed(&mut self) -> u64 {
        self.receiver.take_drops()
    }
}
