//! Frame counters and forwarding delays.

/// Each doubling of a delay is split into 2^5 buckets, so a quantile is right within 3 %.
const FINE_BITS: u32 = 5;
const BUCKETS: usize = 64 << FINE_BITS;

/// What the bridge counted during one test.
#[derive(Default)]
pub struct Counters {
    /// Frames that came in on the first port, and on any other.
    pub frames: [u64; 2],
    /// Frames that were dropped because the receive queue was full.
    pub missed: u64,
    /// Frames that could not be sent.
    pub unsent: u64,
    /// Frames that went through user space.
    pub diverted: u64,
    pub delays: DelayHistogram,
}

/// Nanoseconds from a diverted frame's arrival until it was sent, in constant memory.
pub struct DelayHistogram {
    buckets: Vec<u64>,
    count: u64,
    longest: u64,
}

impl Default for DelayHistogram {
    fn default() -> Self {
        Self { buckets: vec![0; BUCKETS], count: 0, longest: 0 }
    }
}

impl DelayHistogram {
    /// Counts one frame.
    pub fn add(&mut self, nanos: i64) {
        let nanos = nanos.max(1) as u64;
        let shift = nanos.ilog2().saturating_sub(FINE_BITS);
        self.buckets[((shift as usize) << FINE_BITS) + (nanos >> shift) as usize] += 1;
        self.count += 1;
        self.longest = self.longest.max(nanos);
    }

    /// The delay in microseconds that this share of the frames did not exceed. `None` if empty.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let (rank, mut seen) = (((self.count as f64 * share).ceil() as u64).max(1), 0);
        let bucket = self.buckets.iter().position(|count| {
            seen += count;
            seen >= rank
        })?;
        let shift = (bucket >> FINE_BITS).saturating_sub(1);
        let top = ((bucket - (shift << FINE_BITS) + 1) as u64) << shift;
        Some((top - 1).min(self.longest) as f64 / 1e3)
    }
}

#[cfg(test)]
mod tests {
    //! The accuracy of the histogram.

    use super::*;

    #[test]
    fn quantiles_are_close_and_the_maximum_is_exact() {
        let mut delays = DelayHistogram::default();
        assert_eq!(delays.quantile(0.5), None);
        (1..=1000).for_each(|micros| delays.add(micros * 1000));
        for (share, exact) in [(0.001, 1.0), (0.5, 500.0), (0.99, 990.0)] {
            let found = delays.quantile(share).unwrap();
            assert!((exact..exact * 1.04).contains(&found), "{found} for {exact}");
        }
        assert_eq!(delays.quantile(1.0), Some(1000.0));
        delays.add(i64::MAX);
        assert_eq!(delays.quantile(1.0), Some(i64::MAX as f64 / 1e3));
    }
}
