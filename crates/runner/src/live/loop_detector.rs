//! Detects a forwarding loop without sending any frame.
//!
//! If both ports are on one segment, a broadcast arrives on both, and then circulates for ever.

use std::hash::{DefaultHasher, Hasher};

const TABLE_SIZE: usize = 1024;
const COMPARED_BYTES: usize = 128;
const WINDOW: i64 = 1_000_000_000;
/// No station sends the same frame to the two ports alternately this often within [`WINDOW`].
const MAX_PORT_CHANGES: u32 = 200;

#[derive(Clone, Copy, Default)]
struct RecentFrame {
    hash: u64,
    since: i64,
    port: usize,
    port_changes: u32,
}

/// Counts how often each recent frame has changed its port, in a hash table of fixed size.
pub struct LoopDetector(Vec<RecentFrame>);

impl LoopDetector {
    pub fn new() -> Self {
        Self(vec![RecentFrame::default(); TABLE_SIZE])
    }

    /// Call it for every frame.
    pub fn is_looping(&mut self, port: usize, time: i64, frame: &[u8]) -> bool {
        let mut hasher = DefaultHasher::new();
        hasher.write(&frame[..frame.len().min(COMPARED_BYTES)]);
        let hash = hasher.finish();
        let recent = &mut self.0[hash as usize % TABLE_SIZE];
        if recent.hash != hash || time - recent.since > WINDOW {
            *recent = RecentFrame { hash, since: time, port, port_changes: 0 };
        }
        recent.port_changes += u32::from(std::mem::replace(&mut recent.port, port) != port);
        recent.port_changes >= MAX_PORT_CHANGES
    }
}

#[cfg(test)]
mod tests {
    //! Loops, and traffic that resembles one.

    use super::*;

    #[test]
    fn only_one_frame_that_alternates_quickly_between_the_ports_is_a_loop() {
        let loops = |step: i64, port: fn(i64) -> i64, byte: fn(i64) -> i64| {
            let mut detector = LoopDetector::new();
            (0..5000).any(|n| detector.is_looping(port(n) as usize, n * step, &[byte(n) as u8; 60]))
        };
        assert!(loops(500_000, |n| n % 2, |_| 0));
        assert!(!loops(1000, |n| n / 2500, |_| 0), "a flood each way");
        assert!(!loops(1000, |n| n % 2, |n| n % 2), "a quick dialogue");
        assert!(!loops(10_000_000, |n| n % 2, |_| 0), "a slow echo");
    }
}
