//! Time as the nets see it: it never runs backwards, whatever a capture says.

use petriwire_petri::Time;

/// A longer step back means that the capturing clock was set, or that files were joined. A shorter
/// one is frames of two ports out of order, and must not add up.
const RESET: Time = 1_000_000_000;

#[derive(Clone)]
pub(crate) struct Clock {
    now: Time,
    /// Our time less the driver's.
    offset: Time,
    resets: u64,
}

impl Clock {
    pub fn new() -> Self {
        Self { now: Time::MIN, offset: 0, resets: 0 }
    }

    /// The time of a frame.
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

    /// What a result should say if the capturing clock was set back.
    pub fn note(&self) -> Option<String> {
        let resets = self.resets;
        (resets > 0)
            .then(|| format!("time jumped back {resets} time(s); each jump was counted as no time"))
    }

    /// One of our times, as the driver counts.
    pub fn to_driver(&self, time: Time) -> Time {
        time.saturating_sub(self.offset)
    }
}
