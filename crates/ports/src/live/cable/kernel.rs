//! The back end in which the kernel forwards all that no action could touch.

use std::io;
use std::ops::{Range, RangeInclusive};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

use super::{Driver, ReceivedFrame};
use crate::live::bpf::{self, Copied, Ring, Slot, Table};
use crate::live::offload::{self, ROOM, TAG};
use crate::live::{Error, clock, sys};

struct Kernel {
    _links: Vec<OwnedFd>,
    table: Arc<Table>,
    ring: Ring,
    room: Vec<u8>,
    frame: Range<usize>,
    /// The slot that counts the frame in hand as not yet sent.
    in_hand: Option<u32>,
}

pub fn open(indices: [u32; 2]) -> Result<(Box<dyn Driver>, DivertFilter), Error> {
    let attach = || {
        let (table, ring) = (Table::new()?, Ring::new()?);
        Ok((bpf::forward(indices, &table, &ring)?, Arc::new(table), ring))
    };
    let (_links, table, ring) = attach()
        .map_err(|cause| Error::system("forward in the kernel (Linux 6.6 or later)", cause))?;
    let split = DivertFilter { table: Some(table.clone()), diverted: Vec::new() };
    let driver = Kernel { _links, table, ring, room: vec![0; ROOM], frame: 0..0, in_hand: None };
    Ok((Box::new(driver), split))
}

impl Driver for Kernel {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        if let Some(slot) = self.in_hand.take() {
            self.table.get(slot).fetch_sub(1, SeqCst);
        }
        Ok(self.ring.take(|record| {
            let copied = Copied::parse(record);
            self.frame = TAG..TAG + copied.bytes.len();
            self.room[self.frame.clone()].copy_from_slice(copied.bytes);
            if let Some((tag_type, control)) = copied.tag {
                offload::insert_tag(&mut self.room, tag_type, control);
                self.frame.start = 0;
            }
            offload::finish_checksum(&mut self.room[self.frame.clone()]);
            self.in_hand = copied.diverted_by;
            ReceivedFrame {
                port: copied.port,
                time: clock::from_monotonic(copied.monotonic_time),
                original_len: (copied.original_len + TAG - self.frame.start) as u32,
                is_diverted: copied.diverted_by.is_some(),
            }
        }))
    }

    fn frame(&self) -> &[u8] {
        &self.room[self.frame.clone()]
    }

    /// A frame that found us still awake has its record already, and so the poll returns at once.
    fn wait(&self, timeout: Duration) {
        self.table.get(Slot::ASLEEP).store(1, SeqCst);
        sys::wait_readable([self.ring.as_fd()], timeout);
        self.table.get(Slot::ASLEEP).store(0, Relaxed);
    }

    fn take_missed(&mut self) -> u64 {
        self.table.get(Slot::MISSED).swap(0, Relaxed)
    }
}

/// Chooses which frames the kernel leaves to us. Other back ends leave us all, whatever it says.
///
/// A choice holds for every frame that is stamped after the call.
#[derive(Default)]
pub struct DivertFilter {
    table: Option<Arc<Table>>,
    diverted: Vec<RangeInclusive<u32>>,
}

impl DivertFilter {
    /// Also diverts the frames of an EtherType whose PROFINET frame ID or IPv4 protocol, if they
    /// have one, is in `selector`.
    pub fn divert(&mut self, ether_type: u16, selector: RangeInclusive<u16>) {
        self.divert_slots(Slot::of(ether_type, selector));
        self.divert_slots(Slot::UNKNOWN..=Slot::UNKNOWN);
    }

    pub fn divert_all(&mut self) {
        self.divert_slots(0..=Slot::UNKNOWN);
    }

    /// Gives each class back to the kernel, as soon as we have sent its waiting frames.
    pub fn clear(&mut self) {
        let Some(table) = &self.table else { return };
        for slot in self.diverted.drain(..).flatten() {
            table.get(slot).fetch_and(!Slot::DIVERT, SeqCst);
        }
    }

    fn divert_slots(&mut self, slots: RangeInclusive<u32>) {
        let Some(table) = &self.table else { return };
        for slot in slots.clone() {
            table.get(slot).fetch_or(Slot::DIVERT, SeqCst);
        }
        self.diverted.push(slots);
    }
}
