//! Runs tests on a capture.

mod output;
mod schedule;
mod signals;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;
use petriwire_engine::{Engine, NeededInput, Outcome, StopReason};
use petriwire_ports::capture::{CaptureItem, Writer};
use petriwire_scenario::Suite;
pub use signals::SignalReplay;

use self::output::OutputCapture;
use self::schedule::ReplaySchedule;
use crate::digital::{LineSignals, RecordedLevels};
use crate::frame_of;
use crate::inconclusive::Reason;

/// Runs all tests of a suite on one capture, side by side.
///
/// Call [`Replay::handle`] for each item of the capture, and then [`Replay::finish`]. A test sees
/// the whole capture, unless a recording's marks give the start and end of a test of its name.
pub struct Replay {
    engine: Engine,
    schedule: ReplaySchedule,
    levels: RecordedLevels,
    output: Option<OutputCapture>,
}

impl Replay {
    /// `engine` must have been made for `suite`. `vcd` is a value change dump with the levels of
    /// digital lines, and the time from the capture's first frame to that file's time 0.
    pub fn new(suite: &Suite, engine: Engine, vcd: Option<(&Path, i64)>) -> Result<Self> {
        let levels = RecordedLevels::open(LineSignals::used_by(suite), vcd)?;
        Ok(Self { engine, schedule: ReplaySchedule::new(suite), levels, output: None })
    }

    /// Saves the frames as the receivers would get them after the actions. For a suite of one test.
    pub fn write_to(&mut self, writer: Writer) {
        self.output = Some(OutputCapture::new(writer));
    }

    /// Handles the next frame or mark. Fails only if the output capture cannot be written.
    #[inline]
    pub fn handle(&mut self, item: CaptureItem) -> Result<()> {
        let Self { engine, schedule, levels, output } = self;
        levels.advance(&item, |time, levels| engine.handle_levels(time, levels));
        match item {
            CaptureItem::Frame(record) => {
                schedule.before_frame(record.time, engine);
                if let Some(output) = output {
                    output.handle_frame(record, engine)?;
                } else if !engine.is_idle() || schedule.follows_marks {
                    engine.handle_frame(frame_of(record), 0);
                    while engine.poll_transmit().is_some() {}
                }
            }
            CaptureItem::Mark(mark) => schedule.handle_mark(mark, engine),
        }
        Ok(())
    }

    /// The number and the present state of the first test that is running.
    pub(crate) fn snapshot(&self) -> Option<(usize, Outcome)> {
        let test = (0..self.schedule.tests.len()).find(|&test| self.engine.is_running(test))?;
        Some((test, self.engine.snapshot(test)?))
    }

    /// Ends all tests, and returns their outcomes in the order of the suite.
    pub fn finish(mut self) -> Result<Vec<Outcome>> {
        self.play_rest_of_vcd();
        let outcomes = self.schedule.finish(&mut self.engine);
        self.output.map(|output| output.finish(&mut self.engine)).transpose()?;
        Ok(outcomes)
    }

    /// A VCD file may continue after the last frame. A test continues with it only while it needs
    /// no frame, because the capture cannot show whether a frame came in that time.
    fn play_rest_of_vcd(&mut self) {
        let Self { engine, schedule, levels, .. } = self;
        let (Some(end), mut now) = (levels.end(), schedule.now) else { return };
        while now < end && !engine.is_idle() {
            for (index, test) in schedule.tests.iter_mut().enumerate() {
                let needed = engine.needed_input(index);
                if needed.is_some_and(|needed| needed != NeededInput::Lines) {
                    engine.stop(index, now, StopReason::InputEnded);
                }
                if needed == Some(NeededInput::LinesAndFrames) && levels.next_time().is_some() {
                    test.downgrade = Some(Reason::CaptureEndsBeforeVcd);
                }
            }
            let next = [levels.next_time(), engine.next_deadline()].into_iter().flatten();
            now = next.fold(end, i64::min).max(now + 1);
            levels.emit_until(now, |time, levels| engine.handle_levels(time, levels));
            engine.handle_time(now);
        }
    }
}
