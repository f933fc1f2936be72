//! When each replayed test starts and ends: with the capture, or at a recording's marks.

use petriwire_engine::{Engine, Outcome, StopReason};
use petriwire_ports::capture::{EndReason, Mark, MarkEvent};
use petriwire_scenario::Suite;

use crate::inconclusive::Reason;
use crate::stop_reason;

#[derive(Clone, Copy, Default, PartialEq)]
enum ReplayedTest {
    #[default]
    AwaitsFirstFrame,
    AwaitsStartMark,
    AwaitsEndMark,
    /// No mark concerns it any more.
    Started,
}

/// One test of the suite.
#[derive(Default)]
pub struct ScheduledTest {
    name: String,
    state: ReplayedTest,
    /// Taken from the engine at the test's end mark.
    outcome: Option<Outcome>,
    /// Is applied to the outcome at the end of the replay.
    pub downgrade: Option<Reason>,
}

/// Starts and stops the tests of a replay.
pub struct ReplaySchedule {
    pub tests: Vec<ScheduledTest>,
    /// Whether marks start some test. The engine then needs the frames between tests too.
    pub follows_marks: bool,
    /// The time of the last frame or mark.
    pub now: i64,
    has_seen_frame: bool,
}

impl ReplaySchedule {
    pub fn new(suite: &Suite) -> Self {
        let tests = (suite.tests().iter())
            .map(|test| ScheduledTest { name: test.name().into(), ..Default::default() });
        Self { tests: tests.collect(), follows_marks: false, now: 0, has_seen_frame: false }
    }

    /// Call it before the engine gets a frame.
    #[inline]
    pub fn before_frame(&mut self, time: i64, engine: &mut Engine) {
        self.now = time;
        if !self.has_seen_frame {
            self.has_seen_frame = true;
            self.start_unmarked(engine);
        }
    }

    fn start_unmarked(&mut self, engine: &mut Engine) {
        for (index, test) in self.tests.iter_mut().enumerate() {
            if test.state == ReplayedTest::AwaitsFirstFrame {
                engine.start(index, self.now);
                test.state = ReplayedTest::Started;
            }
        }
    }

    /// Finds the first test of this name in the state `from`, and changes its state to `to`.
    fn change_state(&mut self, name: &str, from: ReplayedTest, to: ReplayedTest) -> Option<usize> {
        let index = self.tests.iter().position(|test| test.name == name && test.state == from)?;
        self.tests[index].state = to;
        Some(index)
    }

    /// Starts or ends the test that a mark names. Marks of other tests are ignored.
    pub fn handle_mark(&mut self, Mark { time, event }: Mark, engine: &mut Engine) {
        use ReplayedTest::*;
        self.now = time;
        match event {
            MarkEvent::Plan { tests } => {
                for name in tests {
                    let planned = self.change_state(&name, AwaitsFirstFrame, AwaitsStartMark);
                    self.follows_marks |= planned.is_some();
                }
            }
            MarkEvent::Start { test } => {
                if let Some(index) = self.change_state(&test, AwaitsStartMark, AwaitsEndMark) {
                    engine.start(index, time);
                }
            }
            MarkEvent::End { test, ending } => {
                if let Some(index) = self.change_state(&test, AwaitsEndMark, Started) {
                    self.end_test(index, ending, engine);
                }
            }
            MarkEvent::Level { .. } => {}
        }
    }

    fn end_test(&mut self, index: usize, ending: EndReason, engine: &mut Engine) {
        engine.handle_time(self.now);
        let was_running = engine.is_running(index);
        if was_running {
            engine.stop(index, self.now, stop_reason(&ending));
        }
        self.tests[index].outcome = engine.take_outcome(index);
        self.tests[index].downgrade = match ending {
            EndReason::Inconclusive(text) => Some(Reason::Reported(text)),
            EndReason::Verdict if was_running => Some(Reason::OtherScenario),
            EndReason::Verdict | EndReason::Timeout => None,
        };
    }

    /// Stops the tests that still run, and returns all outcomes.
    pub fn finish(mut self, engine: &mut Engine) -> Vec<Outcome> {
        self.start_unmarked(engine);
        let mut outcomes = Vec::new();
        for (index, mut test) in self.tests.into_iter().enumerate() {
            if test.state == ReplayedTest::AwaitsStartMark {
                engine.start(index, self.now);
                test.downgrade = Some(Reason::NeverStarted);
            } else if test.state == ReplayedTest::AwaitsEndMark && engine.is_running(index) {
                test.downgrade = Some(Reason::RecordingEndsEarly);
            }
            engine.stop(index, self.now, StopReason::InputEnded);
            let mut outcome = test.outcome.or_else(|| engine.take_outcome(index));
            if let (Some(outcome), Some(reason)) = (&mut outcome, test.downgrade) {
                reason.apply(outcome);
            }
            outcomes.extend(outcome);
        }
        outcomes
    }
}
