//! Turns a time that was measured once into a limit that later runs also meet.

/// How far a limit is from the measured time.
#[derive(Clone, Copy, Debug)]
pub struct Margin {
    /// A share of the measured time: 100 doubles an upper limit.
    pub percent: u32,
}

impl Margin {
    /// A limit above `seen`, by `at_least` if the percentage is less.
    pub(crate) fn above(self, seen: i64, at_least: i64) -> i64 {
        let limit = seen.saturating_add(self.share(seen).max(at_least));
        let rounding_step = rounding_step(limit);
        limit.saturating_add(rounding_step - 1) / rounding_step * rounding_step
    }

    /// A limit below `seen`, by `at_least` if the percentage is less. It may be zero.
    pub(crate) fn below(self, seen: i64, at_least: i64) -> i64 {
        let limit = (seen - self.share(seen).max(at_least)).max(0);
        limit / rounding_step(limit) * rounding_step(limit)
    }

    fn share(self, seen: i64) -> i64 {
        (seen / 100).saturating_mul(self.percent.into())
    }
}

/// Limits have two significant digits.
fn rounding_step(time: i64) -> i64 {
    10_i64.pow(time.max(10).ilog10() - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: i64 = 1_000_000;

    #[test]
    fn limits_are_round_and_on_the_safe_side() {
        let margin = Margin { percent: 100 };
        assert_eq!(margin.above(636 * MS, 100 * MS), 1300 * MS);
        assert_eq!(margin.above(MS / 4, 100 * MS), 110 * MS);
        assert_eq!(margin.above(0, 0), 0);
        assert_eq!(Margin { percent: 10 }.below(636 * MS, 0), 570 * MS);
        assert_eq!(Margin { percent: 10 }.below(32 * MS, 64 * MS), 0);
        assert!(margin.above(i64::MAX / 2, 0) > i64::MAX / 2);
    }
}
