//! The forwarder's sending side, with the counters of received and lost frames.

use std::sync::Arc;

use petriwire_engine::Transmit;
use petriwire_ports::live::{ReceivedFrame, SendError};

use super::MILLISECOND;
use super::counters::Counters;
use super::forwarding_delay::ForwardingDelay;
use super::ports::{PortInfo, Transport};
use super::queue::QueuedEvent;
use super::session::Shared;

/// Far fewer than a receive queue holds, so a drop is detected before its position is reached.
const FRAMES_PER_CHECK: u32 = 32;
/// A shorter delay cannot make a watchdog expire.
const MIN_REPORTED_DELAY: i64 = MILLISECOND;

/// Sends frames, and counts them for the running test and for the whole session.
pub struct Transmitter {
    shared: Arc<Shared>,
    counters: Counters,
    total_frames: Vec<u64>,
    total_lost: u64,
    frames_unchecked: u32,
    /// Frames are missing somewhere before this time.
    last_drop_time: i64,
    /// The missing frames may have come before the next frame.
    is_in_gap: bool,
    has_warned_of_size: bool,
}

impl Transmitter {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            total_frames: vec![0; shared.ports.info.len()],
            shared,
            counters: Counters::default(),
            total_lost: 0,
            frames_unchecked: 0,
            last_drop_time: 0,
            is_in_gap: false,
            has_warned_of_size: false,
        }
    }

    /// Sends what the engine has `released`, and then the received frame unless it is withheld.
    pub fn forward(
        &mut self,
        cable: &impl Transport,
        received: ReceivedFrame,
        number: u64,
        is_withheld: bool,
        released: impl Iterator<Item = Transmit>,
    ) {
        let ReceivedFrame { port, time, original_len, is_diverted } = received;
        let mut is_sent = !is_withheld;
        // Nothing can replace a frame that the kernel has forwarded.
        for transmit in released.filter(|transmit| is_diverted || transmit.number != number) {
            is_sent |= transmit.number == number;
            self.send(cable, transmit.port.into(), &transmit.bytes);
        }
        if self.shared.ports.backend.is_some() && !is_withheld {
            let (frame, len) = (cable.frame(), original_len as usize);
            if is_diverted && frame.len() == len {
                self.send(cable, port, frame);
            } else if is_diverted || cable.is_oversize(1 - port, frame) {
                self.count_oversize(1 - port, len);
            }
        }
        if is_diverted && is_sent {
            let delay = ForwardingDelay { port, arrived: time, sent: cable.now() };
            self.counters.delays.add(delay.sent - time);
            if delay.sent - time >= MIN_REPORTED_DELAY {
                self.shared.queue.push(QueuedEvent::Delay(delay));
            }
        }
        self.counters.diverted += u64::from(is_diverted);
        self.counters.frames[port.min(1)] += 1;
        self.total_frames[port] += 1;
        self.frames_unchecked += 1;
        if self.is_in_gap {
            self.shared.queue.push(QueuedEvent::Gap(0));
            self.is_in_gap = time <= self.last_drop_time;
        }
    }

    /// Sends a frame out of the port opposite to `from`.
    pub fn send(&mut self, cable: &impl Transport, from: usize, frame: &[u8]) {
        match cable.send(1 - from, frame) {
            Ok(()) => {}
            Err(SendError::Oversize) => self.count_oversize(1 - from, frame.len()),
            Err(SendError::Other(_)) => self.count_unsent(),
        }
    }

    /// Looks for frames that the receive queue dropped. Call it after each frame, and when idle.
    pub fn check_missed(&mut self, cable: &mut impl Transport, is_idle: bool) {
        let threshold = if is_idle { 1 } else { FRAMES_PER_CHECK };
        if self.frames_unchecked >= threshold {
            self.count_missed(cable);
        }
    }

    fn count_missed(&mut self, cable: &mut impl Transport) {
        self.frames_unchecked = 0;
        let missed = cable.take_missed();
        if missed > 0 {
            self.counters.missed += missed;
            self.total_lost += missed;
            (self.last_drop_time, self.is_in_gap) = (cable.now(), true);
            self.shared.queue.push(QueuedEvent::Gap(missed));
        }
    }

    /// Starts the counters of a test that began at `time`. A dropped frame has no timestamp, so it
    /// counts for this test unless it was detected before `time`.
    pub fn reset_counters(&mut self, time: i64) {
        let missed = if self.last_drop_time < time { 0 } else { self.counters.missed };
        self.counters = Counters { missed, ..Counters::default() };
    }

    /// Ends the counters of a test.
    pub fn take_counters(&mut self, cable: &mut impl Transport) -> Counters {
        self.count_missed(cable);
        std::mem::take(&mut self.counters)
    }

    /// Queues the session's totals, which ends the worker.
    pub fn close(&mut self, cable: &mut impl Transport) {
        self.count_missed(cable);
        self.shared.queue.push(QueuedEvent::Closed(self.total_frames.clone(), self.total_lost));
    }

    fn count_unsent(&mut self) {
        self.counters.unsent += 1;
        self.total_lost += 1;
    }

    fn count_oversize(&mut self, port: usize, len: usize) {
        self.count_unsent();
        if !std::mem::replace(&mut self.has_warned_of_size, true) {
            let PortInfo { name, mtu, .. } = &self.shared.ports.info[port];
            self.shared.queue.push(QueuedEvent::Warning(format!(
                "an oversize frame of {len} bytes is too long for {name} (MTU {mtu}); \
                 such frames count as lost"
            )));
        }
    }
}
