//! A monotonic clock: it never runs backwards, even if the times in a capture do.

use petriwire_petri::Time;

/// A longer step back means that the capturing clock was set, or that files were joined. A shorter
/// step comes from two ports whose frames are out of order, and such steps must not add up.
const RESET: Time = 1_000_000_000;

#[derive(Clone)]
pub(crate) struct Clock {
    now: Time,
    /// This clock's time minus the caller's.
    offset: Time,
    resets: u64,
}

impl Clock {
    pub fn new() -> Self {
        Self { now: Time::MIN, offset: 0, resets: 0 }
    }

    /// Advances to a frame's time, and detects a reset of the capturing clock.
    #[inline]
    pub fn stamp(&mut self, time: Time) -> Time {
        if time.saturating_add(self.offset) < self.now.saturating_sub(RESET) {
            self.offset = self.now.saturating_sub(time);
            self.resets += 1;
        }
        self.advance(time)
    }

    #[inline]
    pub fn advance(&mut self, time: Time) -> Time {
        self.now = self.now.max(time.saturating_add(self.offset));
        self.now
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// A note for the result, if the capturing clock was set back.
    pub fn note(&self) -> Option<String> {
        let resets = self.resets;
        (resets > 0)
            .then(|| format!("time jumped back {resets} time(s); each jump was counted as no time"))
    }

    /// Converts a time of this clock to the caller's clock.
    pub fn to_caller(&self, time: Time) -> Time {
        time.saturating_sub(self.offset)
    }
}
