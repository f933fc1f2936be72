//! The queue from the forwarder to the clerk. Adding to it takes no system call.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use petriwire_engine::LaterOutcome;
use petriwire_ports::capture::{Ending, Mark, Record};
use petriwire_ports::live::Health;

use super::doubt::Hold;
use super::tally::Tally;

/// How much may wait for a slow disk: 6 s of the smallest frames at 100 Mbit/s.
const MAX_FRAMES: usize = 1 << 20;
const MAX_BYTES: usize = 128 << 20;

pub enum Entry {
    /// The record's bytes are these of the page.
    Frame {
        record: Record<'static>,
        bytes: Range<usize>,
        notes: Vec<String>,
    },
    /// As in [`Observer::gap`](super::Observer::gap).
    Gap(u64),
    Held(Hold),
    /// The level of a line.
    Mark(Mark),
    Started {
        test: usize,
        time: i64,
    },
    Ended(Box<Ended>),
    Skipped {
        test: usize,
        reason: String,
    },
    Warning(String),
    /// The last entry, with the frames that came in on each port, and those lost, in the whole run.
    Closed {
        frames: Vec<u64>,
        lost: u64,
    },
}

/// A test that has its verdict from the engine.
pub struct Ended {
    pub test: usize,
    pub time: i64,
    pub ending: Ending,
    /// `None` if the engine crashed.
    pub outcome: Option<LaterOutcome>,
    pub tally: Tally,
    pub health_at_start: Vec<Health>,
}

#[derive(Default)]
pub struct Page {
    pub entries: Vec<Entry>,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Journal(Mutex<Page>);

impl Journal {
    pub fn add(&self, entry: Entry) {
        let entries = &mut self.page().entries;
        match (entry, entries.last_mut()) {
            (Entry::Gap(more), Some(Entry::Gap(count))) => *count += more,
            (Entry::Held(_), Some(Entry::Gap(1..))) => {}
            (entry, _) => entries.push(entry),
        }
    }

    pub fn add_frame(&self, record: Record, notes: Vec<String>) {
        let Page { entries, bytes } = &mut *self.page();
        if entries.len() < MAX_FRAMES && bytes.len() < MAX_BYTES {
            let start = bytes.len();
            bytes.extend_from_slice(record.bytes);
            let record = Record { bytes: &[], ..record };
            entries.push(Entry::Frame { record, bytes: start..bytes.len(), notes });
        } else if let Some(Entry::Gap(count)) = entries.last_mut() {
            *count += 1;
        } else {
            entries.push(Entry::Gap(1));
        }
    }

    /// Takes all that was added, in exchange for a used page whose memory is used again.
    pub fn turn(&self, used: &mut Page) {
        used.entries.clear();
        used.bytes.clear();
        std::mem::swap(used, &mut self.page());
    }

    fn page(&self) -> MutexGuard<'_, Page> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
