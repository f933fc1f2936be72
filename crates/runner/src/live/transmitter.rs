//! The forwarder's sending side, which counts all that comes in and all that fails to go out.

use std::sync::Arc;

use petriwire_engine::Transmit;
use petriwire_ports::live::{self, Arrival, Cable, SendError};

use super::doubt::Hold;
use super::journal::Entry;
use super::session::Shared;
use super::tally::Tally;

/// Far fewer than any queue holds, so a miss is noticed before its place in the stream is reached.
const FRAMES_PER_CHECK: u32 = 32;
/// A frame that waits less than this cannot trip a watchdog.
const NOTABLE_DELAY: i64 = 1_000_000;

pub struct Outlet {
    shared: Arc<Shared>,
    tally: Tally,
    frames_in_all: Vec<u64>,
    lost_in_all: u64,
    frames_unchecked: u32,
    /// Frames are missing somewhere before this time.
    last_miss_noticed: i64,
    is_near_miss: bool,
    has_warned_of_size: bool,
}

impl Outlet {
    pub fn new(shared: Arc<Shared>) -> Self {
        let frames_in_all = vec![0; shared.ports.interfaces().len()];
        Self {
            shared,
            tally: Tally::default(),
            frames_in_all,
            lost_in_all: 0,
            frames_unchecked: 0,
            last_miss_noticed: 0,
            is_near_miss: false,
            has_warned_of_size: false,
        }
    }

    /// Sends what the engine has `released`, and then the frame in hand unless it is withheld.
    pub fn pass_on(
        &mut self,
        cable: &Cable,
        arrival: Arrival,
        number: u64,
        is_withheld: bool,
        released: impl Iterator<Item = Transmit>,
    ) {
        let Arrival { port, time, original_len, is_diverted } = arrival;
        let mut goes_out = !is_withheld;
        // Nothing can take the place of a frame that the kernel has forwarded.
        for transmit in released.filter(|transmit| is_diverted || transmit.number != number) {
            goes_out |= transmit.number == number;
            self.send(cable, transmit.port.into(), &transmit.bytes);
        }
        if self.shared.backend.is_some() && !is_withheld {
            let (frame, len) = (cable.frame(), original_len as usize);
            match is_diverted {
                true if frame.len() == len => self.send(cable, port, frame),
                false if !cable.is_oversize(1 - port, frame) => {}
                _ => self.count_oversize(1 - port, len),
            }
        }
        if is_diverted && goes_out {
            let sent = live::now();
            self.tally.delays.add(sent - time);
            if sent - time >= NOTABLE_DELAY {
                self.shared.journal.add(Entry::Held(Hold { port, arrived: time, sent }));
            }
        }
        self.tally.diverted += u64::from(is_diverted);
        self.tally.frames[port.min(1)] += 1;
        self.frames_in_all[port] += 1;
        self.frames_unchecked += 1;
        if self.is_near_miss {
            self.shared.journal.add(Entry::Gap(0));
            self.is_near_miss = time <= self.last_miss_noticed;
        }
    }

    /// Sends a frame out of the port opposite to where it came in.
    pub fn send(&mut self, cable: &Cable, from: usize, frame: &[u8]) {
        match cable.send(1 - from, frame) {
            Ok(()) => {}
            Err(SendError::Oversize) => self.count_oversize(1 - from, frame.len()),
            Err(SendError::Other(_)) => self.count_unsent(),
        }
    }

    /// To be called after each frame, and whenever none is waiting.
    pub fn mind_misses(&mut self, cable: &mut Cable, is_idle: bool) {
        if self.frames_unchecked >= if is_idle { 1 } else { FRAMES_PER_CHECK } {
            self.count_missed(cable);
        }
    }

    fn count_missed(&mut self, cable: &mut Cable) {
        self.frames_unchecked = 0;
        let missed = cable.take_missed();
        if missed > 0 {
            self.tally.missed += missed;
            self.lost_in_all += missed;
            (self.last_miss_noticed, self.is_near_miss) = (live::now(), true);
            self.shared.journal.add(Entry::Gap(missed));
        }
    }

    /// Starts the counts of a test that began at `time`. A miss has no time of its own, so it
    /// counts against the test unless it was noticed before.
    pub fn start_tally(&mut self, time: i64) {
        let missed = if self.last_miss_noticed < time { 0 } else { self.tally.missed };
        self.tally = Tally { missed, ..Tally::default() };
    }

    pub fn take_tally(&mut self, cable: &mut Cable) -> Tally {
        self.count_missed(cable);
        std::mem::take(&mut self.tally)
    }

    pub fn closing_entry(&mut self, cable: &mut Cable) -> Entry {
        self.count_missed(cable);
        Entry::Closed { frames: self.frames_in_all.clone(), lost: self.lost_in_all }
    }

    fn count_unsent(&mut self) {
        self.tally.unsent += 1;
        self.lost_in_all += 1;
    }

    fn count_oversize(&mut self, port: usize, len: usize) {
        self.count_unsent();
        if !std::mem::replace(&mut self.has_warned_of_size, true) {
            let live::Interface { name, mtu, .. } = &self.shared.ports.interfaces()[port];
            self.shared.journal.add(Entry::Warning(format!(
                "an oversize frame of {len} bytes is too long for {name} (MTU {mtu}); \
                 such frames count as lost"
            )));
        }
    }
}
