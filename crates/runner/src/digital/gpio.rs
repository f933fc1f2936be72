//! The edges of all watched lines, in the order of the kernel's timestamps.

use std::collections::VecDeque;

use petriwire_ports::live::{self, DigitalLine, GpioLine};

use super::Wires;

/// A chattering line must not keep the frames waiting.
const EDGES_PER_POLL: usize = 1024;

#[derive(Debug, PartialEq)]
pub struct Sensed {
    pub line: String,
    pub time: i64,
    pub high: bool,
    /// Edges before this one are missing.
    pub follows_gap: bool,
}

struct Watched {
    line: String,
    port: Box<dyn DigitalLine>,
    edges: u32,
}

#[derive(Default)]
pub struct Inputs {
    pub wires: Wires,
    watched: Vec<Watched>,
    queue: VecDeque<Sensed>,
    /// The queue holds every edge before this time.
    polled_at: i64,
}

impl Inputs {
    /// Claims the lines of these wires. Their first levels are the first that is sensed.
    pub fn open(wires: Wires) -> anyhow::Result<Self> {
        let mut inputs = Self::default();
        for wire in &wires.0 {
            if inputs.watched.iter().all(|watched| watched.line != wire.line) {
                inputs.watch(&wire.line, Box::new(GpioLine::open(&wire.line)?))?;
            }
        }
        Ok(Self { wires, ..inputs })
    }

    fn watch(&mut self, line: &str, port: Box<dyn DigitalLine>) -> anyhow::Result<()> {
        let time = live::now();
        let high = port.is_high().map_err(|cause| anyhow::anyhow!(unreadable(line, &cause)))?;
        self.queue.push_back(Sensed { line: line.into(), time, high, follows_gap: false });
        self.watched.push(Watched { line: line.into(), port, edges: 0 });
        Ok(())
    }

    /// The next level, if it came no later than `time`. Never waits.
    #[inline]
    pub fn next_until(&mut self, time: i64) -> Result<Option<Sensed>, String> {
        if self.watched.is_empty() {
            return Ok(None);
        }
        if time > self.polled_at {
            self.poll()?;
        }
        Ok(self.queue.pop_front_if(|sensed| sensed.time <= time))
    }

    fn poll(&mut self) -> Result<(), String> {
        self.polled_at = live::now();
        for Watched { line, port, edges } in &mut self.watched {
            for _ in 0..EDGES_PER_POLL {
                let edge = port.next_edge().map_err(|cause| unreadable(line, &cause))?;
                let Some(live::Edge { time, high, number }) = edge else { break };
                let follows_gap = std::mem::replace(edges, number).wrapping_add(1) != number;
                self.queue.push_back(Sensed { line: line.clone(), time, high, follows_gap });
            }
        }
        self.queue.make_contiguous().sort_by_key(|sensed| sensed.time);
        Ok(())
    }
}

fn unreadable(line: &str, cause: &std::io::Error) -> String {
    format!("cannot read the line `{line}`: {cause}")
}

#[cfg(test)]
mod tests {
    use super::*;

    impl DigitalLine for Script {
        fn is_high(&self) -> std::io::Result<bool> {
            Ok(false)
        }

        fn next_edge(&mut self) -> std::io::Result<Option<live::Edge>> {
            let edge = |(time, number)| live::Edge { time, high: number % 2 == 1, number };
            Ok(self.0.pop_front().map(edge))
        }
    }

    struct Script(VecDeque<(i64, u32)>);

    #[test]
    fn edges_come_by_their_stamps_and_a_gap_is_noticed() {
        let (mut inputs, later) = (Inputs::default(), live::now() + 3_600_000_000_000);
        inputs.watch("a", Box::new(Script([(later + 1, 1), (later + 5, 4)].into()))).unwrap();
        inputs.watch("b", Box::new(Script([(later + 2, 1), (later + 9, 2)].into()))).unwrap();
        let sensed = std::iter::from_fn(|| inputs.next_until(later + 5).unwrap());
        let seen: Vec<_> =
            sensed.map(|one| format!("{} {} {}", one.line, one.high, one.follows_gap)).collect();
        let expected =
            ["a false false", "b false false", "a true false", "b true false", "a false true"];
        assert_eq!(seen, expected);
    }
}
