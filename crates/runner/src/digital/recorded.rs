//! Levels beside a capture: those of `--vcd`, or else those that `--record` saved.

use petriwire_engine::{Engine, Level, Needs, Outcome, Stop, Verdict};
use petriwire_ports::capture::{Event, Item, Mark};

use super::Wires;
use super::dump::{Dump, VcdArgs};

pub struct Replayed {
    wires: Wires,
    dump: Option<Dump>,
    /// The time of the first frame.
    origin: Option<i64>,
    /// The tests that had to end while the dump still had changes that they might await.
    cut_short: Vec<usize>,
}

impl Replayed {
    pub fn open(args: &VcdArgs, wires: Wires) -> anyhow::Result<Self> {
        Ok(Self { dump: args.read(&wires)?, wires, origin: None, cut_short: Vec::new() })
    }

    /// Gives the levels that come before this item, with it, or in it.
    #[inline]
    pub fn reach(&mut self, item: &Item, mut give: impl FnMut(i64, &[Level])) {
        match (item, self.dump.is_some()) {
            (Item::Frame(record), true) => {
                self.origin.get_or_insert(record.time);
                self.give_until(record.time, give);
            }
            (Item::Mark(mark), true) => self.give_until(mark.time, give),
            (Item::Mark(Mark { time, event: Event::Level { line, high } }), false) => {
                give(*time, &self.wires.on_line(line, *high));
            }
            (_, false) => {}
        }
    }

    pub fn give_until(&mut self, time: i64, mut give: impl FnMut(i64, &[Level])) {
        while let Some(next) = self.next_time().filter(|next| *next <= time)
            && let Some(dump) = &mut self.dump
        {
            give(next, &dump.take(&self.wires));
        }
    }

    fn next_time(&self) -> Option<i64> {
        Some(self.origin?.saturating_add(self.dump.as_ref()?.next_time()?))
    }

    /// When the dump ends.
    pub fn end(&self) -> Option<i64> {
        Some(self.origin?.saturating_add(self.dump.as_ref()?.end))
    }

    /// A dump may go on after the last frame, at `now`. A test goes on with it for as long as it
    /// needs no frame: whether one came then, the capture cannot tell.
    pub fn run_out(&mut self, engine: &mut Engine, tests: usize, mut now: i64) {
        let Some(end) = self.end() else { return };
        while now < end && !engine.is_idle() {
            for test in 0..tests {
                let Some(needs) = engine.needs(test).filter(|needs| *needs != Needs::Lines) else {
                    continue;
                };
                engine.stop(test, now, Stop::InputEnded);
                if needs == Needs::LinesAndFrames && self.next_time().is_some() {
                    self.cut_short.push(test);
                }
            }
            let next = [self.next_time(), engine.next_deadline()].into_iter().flatten();
            now = next.fold(end, i64::min).max(now + 1);
            self.give_until(now, |time, levels| engine.handle_levels(time, levels));
            engine.handle_time(now);
        }
    }

    /// An edge that may yet come is no failure. `outcomes` are those of all tests, in order.
    pub fn excuse(&self, outcomes: &mut [Outcome]) {
        for (test, outcome) in outcomes.iter_mut().enumerate() {
            if outcome.verdict == Verdict::Fail && self.cut_short.contains(&test) {
                outcome
                    .spoil(format!("the capture ends before the dump does ({})", outcome.reason));
            }
        }
    }
}
