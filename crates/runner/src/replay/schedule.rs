//! When each test starts and ends: with the capture, or where a recording's marks say.

use petriwire_engine::{Engine, Outcome, Stop, Verdict};
use petriwire_ports::capture::{Ending, Event, Mark};
use petriwire_scenario::Suite;

const NEVER_STARTED: &str = "the recording ends before this test was started";
const CUT_OFF: &str = "the recording ends in the middle of this test";
const OTHER_SCENARIO: &str = "the recorded test of this name ended sooner, so it was another; \
    rename the scenario to judge the whole capture";

enum Stage {
    AwaitsFirstFrame,
    AwaitsMark,
    Started { by_mark: bool },
    Ended(Box<Outcome>),
}

pub struct Schedule {
    tests: Vec<(String, Stage)>,
    has_seen_frame: bool,
    has_marks: bool,
    now: i64,
}

impl Schedule {
    pub fn new(suite: &Suite) -> Self {
        let tests =
            suite.tests().iter().map(|test| (test.name().to_owned(), Stage::AwaitsFirstFrame));
        Self { tests: tests.collect(), has_seen_frame: false, has_marks: false, now: 0 }
    }

    pub fn now(&self) -> i64 {
        self.now
    }

    pub fn has_started_all(&self) -> bool {
        !self.has_marks
    }

    #[inline]
    pub fn before_frame(&mut self, time: i64, engine: &mut Engine) {
        self.now = time;
        if !self.has_seen_frame {
            self.has_seen_frame = true;
            self.start_unmarked(engine);
        }
    }

    fn start_unmarked(&mut self, engine: &mut Engine) {
        for (test, (_, stage)) in self.tests.iter_mut().enumerate() {
            if matches!(stage, Stage::AwaitsFirstFrame) {
                engine.start(test, self.now);
                *stage = Stage::Started { by_mark: false };
            }
        }
    }

    fn find(&self, name: &str, is_wanted: fn(&Stage) -> bool) -> Option<usize> {
        self.tests.iter().position(|test| test.0 == name && is_wanted(&test.1))
    }

    pub fn follow(&mut self, Mark { time, event }: Mark, engine: &mut Engine) {
        self.now = time;
        match event {
            Event::Plan { tests } => {
                for name in tests {
                    if let Some(test) =
                        self.find(&name, |stage| matches!(stage, Stage::AwaitsFirstFrame))
                    {
                        self.tests[test].1 = Stage::AwaitsMark;
                        self.has_marks = true;
                    }
                }
            }
            Event::Start { test } => {
                if let Some(test) = self.find(&test, |stage| matches!(stage, Stage::AwaitsMark)) {
                    engine.start(test, time);
                    self.tests[test].1 = Stage::Started { by_mark: true };
                }
            }
            Event::End { test, ending } => {
                if let Some(test) =
                    self.find(&test, |stage| matches!(stage, Stage::Started { by_mark: true }))
                {
                    self.end(test, ending, engine);
                }
            }
            Event::Level { .. } => {}
        }
    }

    fn end(&mut self, test: usize, ending: Ending, engine: &mut Engine) {
        engine.handle_time(self.now);
        let stop = match &ending {
            Ending::Verdict => Stop::InputEnded,
            Ending::Timeout => Stop::Timeout,
            Ending::Inconclusive(reason) => Stop::Inconclusive(reason.clone()),
        };
        let was_running = engine.is_running(test);
        if was_running {
            engine.stop(test, self.now, stop);
        }
        if let Some(mut outcome) = engine.take_outcome(test) {
            match ending {
                Ending::Inconclusive(reason) => outcome.spoil(reason),
                Ending::Verdict if was_running => excuse(&mut outcome, OTHER_SCENARIO),
                Ending::Verdict | Ending::Timeout => {}
            }
            self.tests[test].1 = Stage::Ended(outcome.into());
        }
    }

    pub fn finish(mut self, engine: &mut Engine) -> Vec<Outcome> {
        self.start_unmarked(engine);
        let mut outcomes = Vec::new();
        for (test, (_, stage)) in self.tests.into_iter().enumerate() {
            let never_ran = matches!(stage, Stage::AwaitsMark);
            if never_ran {
                engine.start(test, self.now);
            }
            let is_cut_off =
                matches!(stage, Stage::Started { by_mark: true }) && engine.is_running(test);
            engine.stop(test, self.now, Stop::InputEnded);
            let mut outcome = if let Stage::Ended(outcome) = stage {
                Some(*outcome)
            } else {
                engine.take_outcome(test)
            };
            match &mut outcome {
                Some(outcome) if never_ran => outcome.spoil(NEVER_STARTED),
                Some(outcome) if is_cut_off => excuse(outcome, CUT_OFF),
                _ => {}
            }
            outcomes.extend(outcome);
        }
        outcomes
    }
}

/// A message that never came is no failure if the test did not get its full time.
fn excuse(outcome: &mut Outcome, why: &str) {
    if outcome.verdict == Verdict::Fail {
        outcome.spoil(format!("{why} ({})", outcome.reason));
    }
}
