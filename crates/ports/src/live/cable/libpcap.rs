//! The back end on libpcap. It has a queue for each port, and merges them by time.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

use pcap::{Active, Capture, Direction, Precision};

use super::{Driver, ReceivedFrame, mark_as_ours};
use crate::live::{Error, Interface, clock, offload, sys};

/// libpcap gives every frame a slot of the snapshot length, so this holds some 80,000 frames.
const QUEUE_BYTES: i32 = 128 << 20;
const HEADERS_AND_TAGS: i32 = 26;

struct Port {
    capture: RefCell<Capture<Active>>,
    /// The port's oldest frame, with its bytes in `bytes`.
    next: Option<ReceivedFrame>,
    bytes: Vec<u8>,
    dropped: u32,
}

struct Libpcap {
    ports: [Port; 2],
    frame: Vec<u8>,
}

pub fn open([a, b]: &[Interface; 2]) -> Result<Box<dyn Driver>, Error> {
    let open = |interface: &Interface| {
        Port::open(interface).map_err(|cause| {
            Error::system(format!("open {} with libpcap", interface.name), io::Error::other(cause))
        })
    };
    Ok(Box::new(Libpcap { ports: [open(a)?, open(b)?], frame: Vec::new() }))
}

impl Port {
    fn open(interface: &Interface) -> Result<Self, pcap::Error> {
        let capture = Capture::from_device(interface.name.as_str())?
            .snaplen(interface.mtu as i32 + HEADERS_AND_TAGS)
            .buffer_size(QUEUE_BYTES)
            .immediate_mode(true)
            .precision(Precision::Nano)
            .open()?
            .setnonblock()?;
        capture.direction(Direction::In)?;
        let port = Self { capture: capture.into(), next: None, bytes: Vec::new(), dropped: 0 };
        mark_as_ours(port.socket());
        // Else our own frames take up room in the queue before libpcap throws them away.
        let _ = sys::set_option(port.socket(), libc::SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, &1);
        Ok(port)
    }

    fn socket(&self) -> BorrowedFd<'_> {
        // SAFETY: the capture keeps its socket open as long as it lives.
        unsafe { BorrowedFd::borrow_raw(self.capture.borrow().as_raw_fd()) }
    }

    /// An error is an empty queue or a link that is down; the health of the ports tells of that.
    fn look_ahead(&mut self, port: usize) {
        if self.next.is_none()
            && let Ok(packet) = self.capture.get_mut().next_packet()
        {
            packet.data.clone_into(&mut self.bytes);
            let stamp = libc::timespec {
                tv_sec: packet.header.ts.tv_sec,
                tv_nsec: packet.header.ts.tv_usec,
            };
            let (time, original_len) = (clock::from_wall(sys::nanos(stamp)), packet.header.len);
            self.next = Some(ReceivedFrame { port, time, original_len, is_diverted: true });
        }
    }
}

impl Driver for Libpcap {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        // A frame of the second port may be given only once the first has been asked after it.
        for port in [0, 1, 0] {
            self.ports[port].look_ahead(port);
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
        sys::wait_readable(self.ports.each_ref().map(Port::socket), timeout);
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
        // libpcap keeps only the words of an error, but leaves its number standing.
        Some(sent.map_err(|_| io::Error::last_os_error()))
    }
}
