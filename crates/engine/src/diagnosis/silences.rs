//! The spans in which no frame at all was captured.

use std::collections::VecDeque;

use petriwire_petri::Time;

/// No data-hold time is shorter.
const SHORTEST: Time = 90_000;
const MAX_KEPT: usize = 256;

#[derive(Default)]
pub(super) struct Silences {
    last_frame: Option<Time>,
    /// The end and the length of each one that is longer than all after it.
    kept: VecDeque<(Time, Time)>,
}

impl Silences {
    #[inline]
    pub fn note_frame(&mut self, now: Time) {
        let length = now.saturating_sub(self.last_frame.replace(now).unwrap_or(now));
        if length >= SHORTEST {
            while self.kept.back().is_some_and(|kept| kept.1 <= length) {
                self.kept.pop_back();
            }
            if self.kept.len() == MAX_KEPT {
                self.kept.pop_front();
            }
            self.kept.push_back((now, length));
        }
    }

    pub fn longest_since(&self, since: Time) -> Time {
        self.kept.iter().find(|kept| kept.0 > since).map_or(0, |kept| kept.1)
    }
}
