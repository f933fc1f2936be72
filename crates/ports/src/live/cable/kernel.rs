//! The kernel back end: eBPF forwards every frame that is not diverted to user space.

use std::io;
use std::ops::RangeInclusive;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

use super::{Driver, ReceivedFrame};
use crate::live::bpf::{self, ControlMap, RingBuffer, RingRecord, keys};
use crate::live::frame::FrameBuffer;
use crate::live::{Error, clock, sys};

struct KernelDriver {
    _links: [OwnedFd; 2],
    control: Arc<ControlMap>,
    ring: RingBuffer,
    buffer: FrameBuffer,
    /// The class of the current frame, if it is diverted. The frame counts as pending in that
    /// class until the next `receive`.
    pending_class: Option<u32>,
}

pub fn open(indices: [u32; 2]) -> Result<(Box<dyn Driver>, DivertFilter), Error> {
    let failed = |cause| Error::system("forward in the kernel (Linux 6.6 or later)", cause);
    let control = Arc::new(ControlMap::new().map_err(failed)?);
    let ring = RingBuffer::new().map_err(failed)?;
    let _links = bpf::forward(indices, &control, &ring).map_err(failed)?;
    let filter = DivertFilter { control: Some(control.clone()), diverted: Vec::new() };
    let buffer = FrameBuffer::new();
    Ok((Box::new(KernelDriver { _links, control, ring, buffer, pending_class: None }), filter))
}

impl Driver for KernelDriver {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        if let Some(class) = self.pending_class.take() {
            self.control.get(class).fetch_sub(1, SeqCst);
        }
        Ok(self.ring.take(|bytes| {
            let record = RingRecord::parse(bytes);
            self.buffer.space()[..record.bytes.len()].copy_from_slice(record.bytes);
            let original_len = self.buffer.set_frame(record.original_len, record.tag);
            self.buffer.finish_checksum();
            self.pending_class = record.diverted_class;
            ReceivedFrame {
                port: record.port,
                time: clock::from_monotonic(record.monotonic_time),
                original_len,
                is_diverted: record.diverted_class.is_some(),
            }
        }))
    }

    fn frame(&self) -> &[u8] {
        self.buffer.frame()
    }

    /// No wake-up is lost: if the program read `READER_ASLEEP` as 0, it had already reserved its
    /// record, so the poll returns at once.
    fn wait(&self, timeout: Duration) {
        self.control.get(keys::READER_ASLEEP).store(1, SeqCst);
        sys::wait_readable([self.ring.fd.as_fd()], timeout);
        self.control.get(keys::READER_ASLEEP).store(0, Relaxed);
    }

    fn take_missed(&mut self) -> u64 {
        self.control.get(keys::MISSED).swap(0, Relaxed)
    }
}

/// Selects the frames that the kernel diverts to user space instead of forwarding them.
///
/// A change applies to every frame with a timestamp after the call. At first, nothing is
/// diverted. The other back ends divert every frame; for them, and in the default value, the
/// methods do nothing.
#[derive(Default)]
pub struct DivertFilter {
    control: Option<Arc<ControlMap>>,
    diverted: Vec<RangeInclusive<u32>>,
}

impl DivertFilter {
    /// Adds the frames of one EtherType. For PROFINET, `selector` is a range of frame IDs; for
    /// IPv4, of protocol numbers; otherwise it is ignored. Frames with more than four VLAN tags
    /// cannot be classified, so they are diverted too.
    pub fn divert(&mut self, ether_type: u16, selector: RangeInclusive<u16>) {
        self.divert_classes(keys::classes(ether_type, selector));
        self.divert_classes(keys::UNCLASSIFIED..=keys::UNCLASSIFIED);
    }

    /// Diverts every frame, until [`clear`](Self::clear).
    pub fn divert_all(&mut self) {
        self.divert_classes(0..=keys::UNCLASSIFIED);
    }

    /// Stops diverting. To keep the order of frames, the kernel resumes forwarding a class only
    /// after its pending frames have been received and sent.
    pub fn clear(&mut self) {
        let Some(control) = &self.control else { return };
        for class in self.diverted.drain(..).flatten() {
            control.get(class).fetch_and(!keys::DIVERT_BIT, SeqCst);
        }
    }

    fn divert_classes(&mut self, classes: RangeInclusive<u32>) {
        let Some(control) = &self.control else { return };
        for class in classes.clone() {
            control.get(class).fetch_or(keys::DIVERT_BIT, SeqCst);
        }
        self.diverted.push(classes);
    }
}
