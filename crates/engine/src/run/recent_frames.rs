//! A ring buffer of the latest frames, which failure analysis searches.

use petriwire_scenario::Scenario;

use super::trace::TracedFrame;
use crate::intake::{PROFINET, is_periodic};
use crate::matching::Incoming;

const CAPACITY: usize = 64;

#[derive(Default)]
pub(super) struct RecentFrames {
    frames: Vec<TracedFrame>,
    /// The position of the oldest frame.
    oldest: usize,
}

impl RecentFrames {
    /// Keeps a copy of the frame if it is PROFINET or the scenario reads its protocol. Periodic
    /// frames are left out.
    #[inline]
    pub fn push(&mut self, scenario: &Scenario, incoming: &Incoming) {
        let (ether_type, selector) = incoming.packet.traffic_class();
        if is_periodic(incoming.packet)
            || !(ether_type == PROFINET
                || scenario.observed_traffic().contains(ether_type, selector))
        {
            return;
        }
        if self.frames.len() < CAPACITY {
            self.frames.push(TracedFrame::default());
        }
        self.frames[self.oldest].fill(incoming, None);
        self.oldest = (self.oldest + 1) % CAPACITY;
    }

    /// Oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &TracedFrame> {
        let (newer, older) = self.frames.split_at(self.oldest);
        older.iter().chain(newer)
    }
}
