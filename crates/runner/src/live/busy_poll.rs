//! Decides whether the forwarder busy-polls (spins) or sleeps while no frame is waiting.
//!
//! Spinning saves the time of a wake-up, which matters for a short cycle. But on a shared CPU the
//! scheduler suspends a spinning thread for milliseconds, and prefers a thread that has slept.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

use petriwire_ports::live;

use super::MILLISECOND;

/// Diverted frames this close together are a cycle worth spinning for.
const SHORT_CYCLE: i64 = 5 * MILLISECOND;
/// An iteration of the polling loop that takes this long was preempted by another task.
const STALL: i64 = MILLISECOND;
const STALL_WINDOW: i64 = 100 * MILLISECOND;
const STALLS_BEFORE_BACKOFF: u32 = 3;
const MIN_BACKOFF: i64 = 1000 * MILLISECOND;
const MAX_BACKOFF: i64 = 256 * MIN_BACKOFF;

/// Whether a CPU is free for spinning. The background worker writes it, and the forwarder reads it.
#[derive(Default)]
pub struct CpuLoad {
    /// One bit for each of the last 8 samples, set if no CPU was left for the forwarder.
    samples: AtomicU8,
    is_spinning: AtomicBool,
}

impl CpuLoad {
    /// Reads the load of the machine, which is too slow for the forwarder.
    pub fn sample(&self) {
        let used_by_us = i64::from(self.is_spinning.load(Relaxed));
        let is_full = live::idle_cpu_count().is_some_and(|idle| idle + used_by_us < 1);
        self.samples.store(self.samples.load(Relaxed) << 1 | u8::from(is_full), Relaxed);
    }

    /// Whether at least 3 of the last 8 samples found no free CPU.
    pub fn is_high(&self) -> bool {
        self.samples.load(Relaxed).count_ones() >= 3
    }

    /// Call it from the forwarder: that thread has real-time priority only while it does not spin.
    pub fn set_spinning(&self, is_spinning: bool) {
        if self.is_spinning.load(Relaxed) != is_spinning {
            self.is_spinning.store(is_spinning, Relaxed);
            live::raise_priority(!is_spinning);
        }
    }
}

/// Allows spinning during a short cycle, and backs off when the thread is preempted.
#[derive(Default)]
pub struct BusyPoll {
    last_diverted: i64,
    spin_until: i64,
    last_spin: Option<i64>,
    first_stall: i64,
    stalls: u32,
    backoff: i64,
    backoff_end: i64,
}

impl BusyPoll {
    /// Call it with the arrival time of each diverted frame.
    pub fn note_diverted(&mut self, time: i64) {
        if time - self.last_diverted < SHORT_CYCLE {
            self.spin_until = time + SHORT_CYCLE;
        }
        self.last_diverted = time;
    }

    /// Call it whenever no frame is waiting.
    pub fn should_spin(&mut self, now: i64, may_spin: bool) -> bool {
        if self.last_spin.is_some_and(|last| now - last > STALL) {
            self.note_stall(now);
        }
        self.last_spin =
            (may_spin && (self.backoff_end..self.spin_until).contains(&now)).then_some(now);
        self.last_spin.is_some()
    }

    fn note_stall(&mut self, now: i64) {
        if now - self.first_stall > STALL_WINDOW {
            (self.first_stall, self.stalls) = (now, 0);
        }
        self.stalls += 1;
        if self.stalls >= STALLS_BEFORE_BACKOFF {
            // Each failed attempt has delayed frames, so the back-off grows.
            let has_failed_soon = now - self.backoff_end < MIN_BACKOFF;
            self.backoff = if has_failed_soon { self.backoff.saturating_mul(4) } else { 0 };
            self.backoff = self.backoff.clamp(MIN_BACKOFF, MAX_BACKOFF);
            self.backoff_end = now + self.backoff;
        }
    }
}

#[cfg(test)]
mod tests {
    //! The conditions for spinning.

    use super::*;

    /// Whether it spins after 20 frames that are `gap` apart, with one poll after each.
    fn spins(gap: i64, is_armed: bool) -> bool {
        let mut busy_poll = BusyPoll::default();
        let poll = |_, n: i64| {
            busy_poll.note_diverted(MIN_BACKOFF + n * gap);
            busy_poll.should_spin(MIN_BACKOFF + n * gap, is_armed)
        };
        (0..20).fold(false, poll)
    }

    #[test]
    fn it_spins_only_for_an_action_on_a_short_cycle_and_a_free_cpu() {
        assert!(spins(MILLISECOND / 4, true));
        assert!(!spins(MILLISECOND / 4, false));
        assert!(!spins(8 * MILLISECOND, true));
        assert!(!spins(3 * MILLISECOND, true));
    }
}
