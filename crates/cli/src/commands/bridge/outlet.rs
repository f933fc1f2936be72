//! The forwarder's sending side, which counts all that comes in and all that fails to go out.

use std::sync::Arc;

use petriwire_engine::Transmit;
use petriwire_ports::live::{self, Arrival, Cable, SendError};

use super::journal::Entry;
use super::session::Shared;
use super::tally::Tally;

pub struct Outlet {
    shared: Arc<Shared>,
    tally: Tally,
    frames_in_all: Vec<u64>,
    lost_in_all: u64,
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
            self.tally.delays.add(live::now() - time);
        }
        self.tally.diverted += u64::from(is_diverted);
        self.tally.frames[port.min(1)] += 1;
        self.frames_in_all[port] += 1;
    }

    /// Sends a frame out of the port opposite to where it came in.
    pub fn send(&mut self, cable: &Cable, from: usize, frame: &[u8]) {
        match cable.send(1 - from, frame) {
            Ok(()) => {}
            Err(SendError::Oversize) => self.count_oversize(1 - from, frame.len()),
            Err(SendError::Other(_)) => self.tally.unsent += 1,
        }
    }

    /// The counts since the last call.
    pub fn take_tally(&mut self, cable: &mut Cable) -> Tally {
        self.tally.missed = cable.take_missed();
        self.lost_in_all += self.tally.missed + self.tally.unsent;
        std::mem::take(&mut self.tally)
    }

    pub fn closing_entry(&self) -> Entry {
        Entry::Closed { frames: self.frames_in_all.clone(), lost: self.lost_in_all }
    }

    fn count_oversize(&mut self, port: usize, len: usize) {
        self.tally.unsent += 1;
        if !std::mem::replace(&mut self.has_warned_of_size, true) {
            let live::Interface { name, mtu, .. } = &self.shared.ports.interfaces()[port];
            self.shared.journal.add(Entry::Warning(format!(
                "an oversize frame of {len} bytes is too long for {name} (MTU {mtu}); \
                 such frames count as lost"
            )));
        }
    }
}
