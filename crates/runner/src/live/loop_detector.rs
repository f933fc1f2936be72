//! Noticing that both ports are on one segment, without sending anything of our own.
//!
//! There, a broadcast comes in on both ports, and then circles in both directions for ever.

use std::hash::{DefaultHasher, Hasher};

const REMEMBERED: usize = 1024;
const COMPARED_BYTES: usize = 128;
const WINDOW: i64 = 1_000_000_000;
/// No station sends one and the same frame to both sides, by turns, this often.
const TURNS_OF_A_LOOP: u32 = 200;

#[derive(Clone, Copy, Default)]
struct Seen {
    hash: u64,
    since: i64,
    port: usize,
    turns: u32,
}

pub struct StormWatch(Vec<Seen>);

impl StormWatch {
    pub fn new() -> Self {
        Self(vec![Seen::default(); REMEMBERED])
    }

    pub fn is_looping(&mut self, port: usize, time: i64, frame: &[u8]) -> bool {
        let mut hasher = DefaultHasher::new();
        hasher.write(&frame[..frame.len().min(COMPARED_BYTES)]);
        let hash = hasher.finish();
        let seen = &mut self.0[hash as usize % REMEMBERED];
        if seen.hash != hash || time - seen.since > WINDOW {
            *seen = Seen { hash, since: time, port, turns: 0 };
        }
        seen.turns += u32::from(std::mem::replace(&mut seen.port, port) != port);
        seen.turns >= TURNS_OF_A_LOOP
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_quick_to_and_fro_of_one_frame_is_a_loop() {
        let loops = |step: i64, port: fn(i64) -> i64, byte: fn(i64) -> i64| {
            let mut watch = StormWatch::new();
            (0..5000).any(|n| watch.is_looping(port(n) as usize, n * step, &[byte(n) as u8; 60]))
        };
        assert!(loops(500_000, |n| n % 2, |_| 0));
        assert!(!loops(1000, |n| n / 2500, |_| 0), "a flood each way");
        assert!(!loops(1000, |n| n % 2, |n| n % 2), "a quick dialogue");
        assert!(!loops(10_000_000, |n| n % 2, |_| 0), "a slow echo");
    }
}
