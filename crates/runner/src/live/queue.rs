//! The queue from the forwarder to the background worker. A push needs no system call.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use petriwire_engine::DeferredOutcome;
use petriwire_ports::capture::{EndReason, Mark, Record};
use petriwire_ports::live::PortStatus;

use super::counters::Counters;
use super::forwarding_delay::ForwardingDelay;

/// How much may wait for a slow disk: 6 s of the smallest frames at 100 Mbit/s.
const MAX_FRAMES: usize = 1 << 20;
const MAX_BYTES: usize = 128 << 20;

/// One entry of the queue.
pub enum QueuedEvent {
    /// A frame, the position of its bytes in [`Batch::bytes`], and the steps that it fired.
    Frame(Record<'static>, Range<usize>, Vec<String>),
    /// As [`SessionEvent::Gap`](super::SessionEvent::Gap).
    Gap(u64),
    Delay(ForwardingDelay),
    Level(Mark),
    /// A test, and the time of its start.
    Started(usize, i64),
    Ended(Box<EndedTest>),
    Skipped(usize, EndReason),
    Warning(String),
    /// The last event: the frames received on each port, and the frames lost, in the whole session.
    Closed(Vec<u64>, u64),
}

/// A test that the engine has finished. The worker may still downgrade its verdict.
pub struct EndedTest {
    pub test: usize,
    pub time: i64,
    pub ending: EndReason,
    /// `None` if the engine panicked.
    pub outcome: Option<DeferredOutcome>,
    pub counters: Counters,
    pub status_at_start: Vec<PortStatus>,
}

/// Events, with the bytes of all their frames in one buffer.
#[derive(Default)]
pub struct Batch {
    pub events: Vec<QueuedEvent>,
    pub bytes: Vec<u8>,
}

/// A double buffer: the forwarder fills one batch while the worker handles the other.
#[derive(Default)]
pub struct EventQueue(Mutex<Batch>);

impl EventQueue {
    /// Merges gaps, and drops delays during a gap, so that a full queue does not grow.
    pub fn push(&self, event: QueuedEvent) {
        let events = &mut self.lock().events;
        match (event, events.last_mut()) {
            (QueuedEvent::Gap(more), Some(QueuedEvent::Gap(count))) => *count += more,
            (QueuedEvent::Delay(_), Some(QueuedEvent::Gap(1..))) => {}
            (event, _) => events.push(event),
        }
    }

    /// Adds a copy of the frame, or counts it as a gap if the queue is full.
    pub fn push_frame(&self, record: Record, notes: Vec<String>) {
        let Batch { events, bytes } = &mut *self.lock();
        if events.len() < MAX_FRAMES && bytes.len() < MAX_BYTES {
            let start = bytes.len();
            bytes.extend_from_slice(record.bytes);
            let record = Record { bytes: &[], ..record };
            events.push(QueuedEvent::Frame(record, start..bytes.len(), notes));
        } else if let Some(QueuedEvent::Gap(count)) = events.last_mut() {
            *count += 1;
        } else {
            events.push(QueuedEvent::Gap(1));
        }
    }

    /// Moves all queued events into `batch`, and reuses the memory that `batch` had.
    pub fn swap(&self, batch: &mut Batch) {
        batch.events.clear();
        batch.bytes.clear();
        std::mem::swap(batch, &mut self.lock());
    }

    fn lock(&self) -> MutexGuard<'_, Batch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
