//! When the forwarder spins, and when it sleeps.
//!
//! Spinning saves the time of a wake-up, which matters in a quick cycle. But where the processor
//! is shared, the scheduler takes it from a spinner for milliseconds, and favours a sleeper.

const MILLISECOND: i64 = 1_000_000;
/// Diverted frames this close together are a cycle worth spinning for.
const QUICK_CYCLE: i64 = 5 * MILLISECOND;
/// A turn of the loop that takes this long was interrupted by another task.
const STALL: i64 = MILLISECOND;
const STALL_WINDOW: i64 = 100 * MILLISECOND;
const STALLS_WHEN_BUSY: u32 = 3;
const REST_WHEN_BUSY: i64 = 1000 * MILLISECOND;

#[derive(Default)]
pub struct Pace {
    last_diverted: i64,
    spin_until: i64,
    last_spin: Option<i64>,
    first_stall: i64,
    stalls: u32,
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
    pub fn should_spin(&mut self, now: i64, is_armed: bool) -> bool {
        if self.last_spin.is_some_and(|last| now - last > STALL) {
            self.note_stall(now);
        }
        self.last_spin =
            (is_armed && (self.rest_until..self.spin_until).contains(&now)).then_some(now);
        self.last_spin.is_some()
    }

    fn note_stall(&mut self, now: i64) {
        if now - self.first_stall > STALL_WINDOW {
            (self.first_stall, self.stalls) = (now, 0);
        }
        self.stalls += 1;
        if self.stalls >= STALLS_WHEN_BUSY {
            self.rest_until = now + REST_WHEN_BUSY;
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
