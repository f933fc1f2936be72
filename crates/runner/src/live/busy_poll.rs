//! When the forwarder spins, and when it sleeps.
//!
//! Spinning saves the time of a wake-up, which matters in a quick cycle. But where the processor
//! is shared, the scheduler takes it from a spinner for milliseconds, and favours a sleeper.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

use petriwire_ports::live;

const MILLISECOND: i64 = 1_000_000;
/// Diverted frames this close together are a cycle worth spinning for.
const QUICK_CYCLE: i64 = 5 * MILLISECOND;
/// A turn of the loop that takes this long was interrupted by another task.
const STALL: i64 = MILLISECOND;
const STALL_WINDOW: i64 = 100 * MILLISECOND;
const STALLS_WHEN_BUSY: u32 = 3;
const REST_WHEN_BUSY: i64 = 1000 * MILLISECOND;
const LONGEST_REST: i64 = 256 * REST_WHEN_BUSY;

/// Whether a processor is free to spin on. The clerk looks, and the forwarder asks.
#[derive(Default)]
pub struct Crowding {
    /// A bit for each of the last looks, set if no processor was left for the forwarder.
    looks: AtomicU8,
    is_spinning: AtomicBool,
}

impl Crowding {
    pub fn look(&self) {
        let ours = i64::from(self.is_spinning.load(Relaxed));
        let is_full = live::spare_processors().is_some_and(|spare| spare + ours < 1);
        self.looks.store(self.looks.load(Relaxed) << 1 | u8::from(is_full), Relaxed);
    }

    pub fn is_crowded(&self) -> bool {
        self.looks.load(Relaxed).count_ones() >= 3
    }

    /// To be called by the forwarder, whose priority follows.
    pub fn set_spinning(&self, is_spinning: bool) {
        if self.is_spinning.load(Relaxed) != is_spinning {
            self.is_spinning.store(is_spinning, Relaxed);
            live::raise_priority(!is_spinning);
        }
    }
}

#[derive(Default)]
pub struct Pace {
    last_diverted: i64,
    spin_until: i64,
    last_spin: Option<i64>,
    first_stall: i64,
    stalls: u32,
    rest: i64,
    rest_until: i64,
}

impl Pace {
    pub fn note_diverted(&mut self, time: i64) {
        if time - self.last_diverted < QUICK_CYCLE {
            self.spin_until = time + QUICK_CYCLE;
        }
        self.last_diverted = time;
    }

    /// To be asked whenever there is nothing to do.
    pub fn should_spin(&mut self, now: i64, may_spin: bool) -> bool {
        if self.last_spin.is_some_and(|last| now - last > STALL) {
            self.note_stall(now);
        }
        self.last_spin =
            (may_spin && (self.rest_until..self.spin_until).contains(&now)).then_some(now);
        self.last_spin.is_some()
    }

    fn note_stall(&mut self, now: i64) {
        if now - self.first_stall > STALL_WINDOW {
            (self.first_stall, self.stalls) = (now, 0);
        }
        self.stalls += 1;
        if self.stalls >= STALLS_WHEN_BUSY {
            // Each try that fails has held frames up, so the tries get rarer.
            let has_failed_soon = now - self.rest_until < REST_WHEN_BUSY;
            self.rest = if has_failed_soon { self.rest.saturating_mul(4) } else { 0 };
            self.rest = self.rest.clamp(REST_WHEN_BUSY, LONGEST_REST);
            self.rest_until = now + self.rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether it spins after 20 frames that are `gap` apart, with no turn of the loop between.
    fn spins(gap: i64, is_armed: bool) -> bool {
        let mut pace = Pace::default();
        let turn = |_, n: i64| {
            pace.note_diverted(REST_WHEN_BUSY + n * gap);
            pace.should_spin(REST_WHEN_BUSY + n * gap, is_armed)
        };
        (0..20).fold(false, turn)
    }

    #[test]
    fn it_spins_only_for_an_action_on_a_quick_cycle_and_a_free_processor() {
        assert!(spins(MILLISECOND / 4, true));
        assert!(!spins(MILLISECOND / 4, false));
        assert!(!spins(8 * MILLISECOND, true));
        assert!(!spins(3 * MILLISECOND, true));
    }
}
