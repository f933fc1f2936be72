//! The libpcap back end. Each port has its own queue, and the queues are merged by timestamp.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

use pcap::{Active, Capture, Direction, Precision};

use super::{Driver, ReceivedFrame, set_bridge_fwmark};
use crate::live::{Error, Interface, clock, offload, sys};

/// libpcap gives every frame a slot of the snapshot length, so this holds about 80,000 frames.
const QUEUE_BYTES: i32 = 128 << 20;
/// An Ethernet header with three VLAN tags.
const MAX_HEADER_LEN: i32 = 26;

struct PcapPort {
    capture: RefCell<Capture<Active>>,
    /// The port's oldest frame, with its bytes in `bytes`.
    next: Option<ReceivedFrame>,
    bytes: Vec<u8>,
    dropped: u32,
}

struct PcapDriver {
    ports: [PcapPort; 2],
    frame: Vec<u8>,
}

pub fn open([a, b]: &[Interface; 2]) -> Result<Box<dyn Driver>, Error> {
    let open = |interface: &Interface| {
        PcapPort::open(interface).map_err(|cause| {
            Error::system(format!("open {} with libpcap", interface.name), io::Error::other(cause))
        })
    };
    Ok(Box::new(PcapDriver { ports: [open(a)?, open(b)?], frame: Vec::new() }))
}

impl PcapPort {
    fn open(interface: &Interface) -> Result<Self, pcap::Error> {
        let capture = Capture::from_device(interface.name.as_str())?
            .snaplen(interface.mtu as i32 + MAX_HEADER_LEN)
            .buffer_size(QUEUE_BYTES)
            .immediate_mode(true)
            .precision(Precision::Nano)
            .open()?
            .setnonblock()?;
        capture.direction(Direction::In)?;
        let port = Self { capture: capture.into(), next: None, bytes: Vec::new(), dropped: 0 };
        set_bridge_fwmark(port.socket());
        // Otherwise the frames that we send fill the queue before libpcap discards them.
        let _ = sys::set_option(port.socket(), libc::SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, &1);
        Ok(port)
    }

    fn socket(&self) -> BorrowedFd<'_> {
        // SAFETY: the capture keeps its socket open as long as it lives.
        unsafe { BorrowedFd::borrow_raw(self.capture.borrow().as_raw_fd()) }
    }

    /// Errors are ignored. They mean an empty queue, or a lost link, which `PortStatus` shows.
    fn read_ahead(&mut self, port: usize) {
        if self.next.is_none()
            && let Ok(packet) = self.capture.get_mut().next_packet()
        {
            packet.data.clone_into(&mut self.bytes);
            // With nanosecond precision, `tv_usec` holds nanoseconds.
            let pcap::PacketHeader { ts, len: original_len, .. } = *packet.header;
            let time = clock::from_wall(clock::nanos(ts.tv_sec, ts.tv_usec));
            self.next = Some(ReceivedFrame { port, time, original_len, is_diverted: true });
        }
    }
}

impl Driver for PcapDriver {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        // Port 0 is read again, in case an earlier frame arrived there while port 1 was read.
        for port in [0, 1, 0] {
            self.ports[port].read_ahead(port);
        }
        let waiting = self.ports.iter_mut().filter(|port| port.next.is_some());
        let Some(oldest) = waiting.min_by_key(|port| port.next.map(|next| next.time)) else {
            return Ok(None);
        };
        std::mem::swap(&mut self.frame, &mut oldest.bytes);
        offload::finish_checksum(&mut self.frame);
        Ok(oldest.next.take())
    }

    fn frame(&self) -> &[u8] {
        &self.frame
    }

    fn wait(&self, timeout: Duration) {
        sys::wait_readable(self.ports.each_ref().map(PcapPort::socket), timeout);
    }

    fn take_missed(&mut self) -> u64 {
        let missed = self.ports.iter_mut().map(|port| {
            let dropped =
                port.capture.get_mut().stats().map_or(port.dropped, |stats| stats.dropped);
            u64::from(dropped.wrapping_sub(std::mem::replace(&mut port.dropped, dropped)))
        });
        missed.sum()
    }

    fn send(&self, port: usize, frame: &[u8]) -> Option<io::Result<()>> {
        let sent = self.ports[port].capture.borrow_mut().sendpacket(frame);
        // libpcap returns only a message, but `errno` still holds the error.
        Some(sent.map_err(|_| io::Error::last_os_error()))
    }
}
