//! Live GPIO inputs: the edges of all lines, sorted by the kernel's timestamps.

use std::collections::VecDeque;

use petriwire_ports::live::{self, DigitalLine, GpioLine, LineEdge};

use super::LineSignals;
use crate::inconclusive::Reason;

/// Limits the time that a bouncing line can keep frames waiting.
const EDGES_PER_POLL: usize = 1024;

/// An edge of a line, or its level at the start.
pub struct LevelChange {
    pub line: String,
    pub time: i64,
    pub high: bool,
    /// Edges before this one were lost.
    pub follows_gap: bool,
}

struct OpenLine {
    line: String,
    port: Box<dyn DigitalLine>,
    /// The kernel's sequence number of the last edge.
    last_edge: u32,
}

/// The GPIO lines of a live session.
#[derive(Default)]
pub struct GpioInputs {
    pub signals: LineSignals,
    lines: Vec<OpenLine>,
    queue: VecDeque<LevelChange>,
    /// The queue holds every edge before this time.
    polled_at: i64,
}

impl GpioInputs {
    /// Opens the lines of these signals. The first change of each line is its present level.
    pub fn open(signals: LineSignals) -> anyhow::Result<Self> {
        let mut inputs = Self::default();
        for signal in &signals.0 {
            if inputs.lines.iter().all(|open| open.line != signal.line) {
                inputs.add(&signal.line, Box::new(GpioLine::open(&signal.line)?))?;
            }
        }
        Ok(Self { signals, ..inputs })
    }

    fn add(&mut self, line: &str, port: Box<dyn DigitalLine>) -> Result<(), Reason> {
        let time = live::now();
        let high = port.is_high().map_err(|cause| unreadable(line, cause))?;
        self.queue.push_back(LevelChange { line: line.into(), time, high, follows_gap: false });
        self.lines.push(OpenLine { line: line.into(), port, last_edge: 0 });
        Ok(())
    }

    /// The next change, if it came no later than `time`. Never waits.
    #[inline]
    pub fn next_until(&mut self, time: i64) -> Result<Option<LevelChange>, Reason> {
        if self.lines.is_empty() {
            return Ok(None);
        }
        if time > self.polled_at {
            self.poll()?;
        }
        Ok(self.queue.pop_front_if(|change| change.time <= time))
    }

    fn poll(&mut self) -> Result<(), Reason> {
        self.polled_at = live::now();
        for OpenLine { line, port, last_edge } in &mut self.lines {
            for _ in 0..EDGES_PER_POLL {
                let edge = port.next_edge().map_err(|cause| unreadable(line, cause))?;
                let Some(LineEdge { time, high, number }) = edge else { break };
                let follows_gap = std::mem::replace(last_edge, number).wrapping_add(1) != number;
                self.queue.push_back(LevelChange { line: line.clone(), time, high, follows_gap });
            }
        }
        self.queue.make_contiguous().sort_by_key(|change| change.time);
        Ok(())
    }
}

fn unreadable(line: &str, cause: std::io::Error) -> Reason {
    Reason::LineUnreadable { line: line.into(), cause: cause.to_string() }
}

#[cfg(test)]
mod tests {
    //! The order of edges, on scripted lines.

    use super::*;

    /// Each edge's time and sequence number.
    struct ScriptedLine(VecDeque<(i64, u32)>);

    impl DigitalLine for ScriptedLine {
        fn is_high(&self) -> std::io::Result<bool> {
            Ok(false)
        }

        fn next_edge(&mut self) -> std::io::Result<Option<LineEdge>> {
            let edge = |(time, number)| LineEdge { time, high: number % 2 == 1, number };
            Ok(self.0.pop_front().map(edge))
        }
    }

    #[test]
    fn edges_are_sorted_by_time_and_a_gap_is_detected() {
        let (mut inputs, later) = (GpioInputs::default(), live::now() + 3_600_000_000_000);
        inputs.add("a", Box::new(ScriptedLine([(later + 1, 1), (later + 5, 4)].into()))).unwrap();
        inputs.add("b", Box::new(ScriptedLine([(later + 2, 1), (later + 9, 2)].into()))).unwrap();
        let changes = std::iter::from_fn(|| inputs.next_until(later + 5).unwrap());
        let seen: Vec<_> =
            changes.map(|one| format!("{} {} {}", one.line, one.high, one.follows_gap)).collect();
        let expected =
            ["a false false", "b false false", "a true false", "b true false", "a false true"];
        assert_eq!(seen, expected);
    }
}
