//! The test engine: takes frames and time, and returns decisions, frames to send, and outcomes.

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Scenario, Suite};
use petriwire_wire::Frame;

use crate::intake::{IPV4, Intake, IntakeSettings};
use crate::matching::Incoming;
use crate::run::{
    Decision, ForwardedFrames, LayoutAssignment, NeededInput, Outbox, Outcome, StepNote, TestRun,
    Transmit,
};
use crate::signals::LineLevel;

/// Why the caller ends a test that has no verdict yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StopReason {
    /// There are no more frames. The test is judged as it stands.
    InputEnded,
    /// The test's time limit is reached. The test is judged as it stands.
    Timeout,
    /// The test is inconclusive, for this reason.
    Inconclusive(String),
}

/// Builds an outcome. It can be sent to another thread and called there.
pub type DeferredOutcome = Box<dyn FnOnce() -> Outcome + Send>;

/// Runs the tests of a suite, which are numbered as in [`Suite::tests`].
///
/// Give it every frame in order, also between tests, and drain [`Engine::poll_transmit`] after each
/// call. Give it a time only after all frames up to that time: a frame at exactly a deadline is in
/// time. Times are nanoseconds, on the same clock as the frames.
pub struct Engine {
    scenarios: Vec<Arc<Scenario>>,
    intake: Intake,
    /// The started tests with their numbers, until their outcomes are taken.
    tests: Vec<(usize, TestRun)>,
    /// Tests whose outcomes are taken, but which still erase or edit the rest of a message.
    finishing: Vec<(usize, TestRun)>,
    outbox: Outbox,
    keeps_trace: bool,
    layouts: LayoutAssignment,

    /// Name, line and latest value of each digital line, for the tests that start later.
    levels: Vec<(String, String, Option<f64>)>,

    /// Still set afterwards if a panic interrupted [`Engine::handle_frame`].
    is_handling_frame: bool,
}

impl Engine {
    /// An engine in which no test runs yet.
    pub fn new(suite: &Suite) -> Self {
        let (scenarios, table) = (suite.tests().to_vec(), suite.fields());
        let layouts = LayoutAssignment::new(&scenarios, table);
        let wanted = scenarios.iter().flat_map(|scenario| scenario.fields()).copied();
        let intake = Intake::with_settings(table, wanted, IntakeSettings::TESTS)
            .with_layouts(layouts.decoder_count());
        let mut outbox = Outbox::default();
        outbox.copies = (!intake.layouts.is_empty()).then(Vec::new);
        Self {
            scenarios,
            intake,
            tests: Vec::new(),
            finishing: Vec::new(),
            outbox,
            keeps_trace: false,
            layouts,
            levels: Vec::new(),
            is_handling_frame: false,
        }
    }

    /// Makes the engine usable again after one of its methods has panicked.
    ///
    /// All tests are dropped without an outcome, and decoding starts anew. Delayed frames keep
    /// their times, and held frames go out at once. Stations, layouts, line levels and settings
    /// stay. If the panic interrupted [`Engine::handle_frame`], nothing is sent for that frame: the
    /// caller must forward it.
    pub fn restart(&mut self) {
        let outbox = &mut self.outbox;
        for (_, mut test) in self.tests.drain(..).chain(self.finishing.drain(..)) {
            test.release_held(Time::MAX, outbox);
        }
        let was_interrupted = std::mem::take(&mut self.is_handling_frame);
        outbox.recover(was_interrupted.then_some(self.intake.traffic.last_frame));
        self.intake.reset_decoder();
    }

    /// Makes [`Engine::poll_note`] return the steps that fire.
    pub fn keep_notes(&mut self, on: bool) {
        self.outbox.notes = on.then(Default::default);
    }

    /// Makes the tests that start from now on keep their frames, for [`Outcome::trace`].
    pub fn keep_trace(&mut self, on: bool) {
        self.keeps_trace = on;
    }

    /// Starts a test, in place of any earlier run of it. Panics if the suite has no such test.
    pub fn start(&mut self, test: usize, now: Time) {
        let (scenario, now) = (self.scenarios[test].clone(), self.intake.advance_clock(now));
        let has_layouts = self.layouts.decoder_of(test).is_some();
        let last_frame = self.intake.traffic.last_frame;
        let mut started = TestRun::start(scenario, now, last_frame, has_layouts, self.keeps_trace);
        let levels =
            self.levels.iter().map(|(name, line, value)| LineLevel { name, line, value: *value });
        started.handle_levels(levels, now);
        self.tests.retain(|entry| entry.0 != test);
        self.tests.push((test, started));
    }

    /// Learns stations and the layout of cyclic data from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.intake.learn_layout(frame);
    }

    /// Sets digital lines to these levels from `now` on. Give lines that change together in one
    /// call.
    pub fn handle_levels(&mut self, now: Time, levels: &[LineLevel]) {
        let now = self.intake.advance_clock(now);
        for &LineLevel { name, line, value } in levels {
            match self.levels.iter_mut().find(|known| known.0 == name && known.1 == line) {
                Some(known) => known.2 = value,
                None => self.levels.push((name.into(), line.into(), value)),
            }
        }
        for (_, test) in &mut self.tests {
            test.advance(now, &mut self.outbox);
            test.handle_levels(levels.iter().copied(), now);
        }
    }

    fn now(&self) -> Time {
        self.intake.traffic.clock.now()
    }

    fn test(&self, test: usize) -> Option<&TestRun> {
        self.tests.iter().find(|entry| entry.0 == test).map(|entry| &entry.1)
    }

    /// Whether the test has been started and has no verdict yet.
    pub fn is_running(&self, test: usize) -> bool {
        self.test(test).is_some_and(TestRun::is_running)
    }

    /// Which kind of input a test is waiting for. `None` if it is not running.
    pub fn needed_input(&self, test: usize) -> Option<NeededInput> {
        self.test(test).filter(|test| test.is_running()).map(|test| test.needed_input(self.now()))
    }

    /// Whether a step with an action is enabled, or a signal is forced.
    pub fn is_armed(&self) -> bool {
        self.tests.iter().any(|(_, test)| test.is_armed(self.now()))
    }

    /// Whether no further frame could make a difference to the tests that have been started.
    pub fn is_idle(&self) -> bool {
        !self.tests.iter().any(|(_, test)| test.wants_frames()) && self.finishing.is_empty()
    }

    /// Handles the deadlines before the frame's time, and then gives the frame to all tests. `port`
    /// is only copied into the [`Transmit`]s that replace the frame.
    #[inline]
    pub fn handle_frame(&mut self, frame: Frame, port: u8) -> Decision {
        let now = self.intake.advance_to(&frame);
        self.outbox.release_due(now);
        self.is_handling_frame = true;
        let mut decision = Decision::Forward;
        let mut may_change_layouts = false;
        let mut forwarded = Vec::new();
        self.intake.decode(frame, |observation, layouts| {
            let incoming = Incoming::new(observation, port);
            may_change_layouts = !layouts.is_empty() && incoming.packet.traffic_class().0 == IPV4;
            for (index, test) in self.tests.iter_mut().chain(&mut self.finishing) {
                if !test.wants_frames() {
                    continue;
                }
                let was_running = test.is_running();
                let layouts = self.layouts.decoder_of(*index).and_then(|at| layouts.get_mut(at));
                let own = test.handle(&incoming, layouts, &mut self.outbox);
                if own == Decision::Withhold {
                    decision = own;
                }
                if may_change_layouts && was_running {
                    let sent = self.outbox.copies.replace(Vec::new()).unwrap_or_default();
                    forwarded.push(ForwardedFrames { test: *index, decision: own, sent });
                }
            }
        });
        if may_change_layouts {
            self.layouts.learn(&mut self.intake.layouts, frame, &forwarded);
        }
        self.is_handling_frame = false;
        decision
    }

    /// Handles all deadlines up to and including `now`.
    #[inline]
    pub fn handle_time(&mut self, now: Time) {
        let now = self.intake.advance_clock(now);
        self.outbox.release_due(now);
        for (_, test) in &mut self.tests {
            test.advance(now.saturating_add(1), &mut self.outbox);
        }
    }

    /// When [`Engine::handle_time`] must be called next. `None` if only a frame can change
    /// anything.
    pub fn next_deadline(&self) -> Option<Time> {
        let tests = self.tests.iter().filter_map(|(_, test)| test.next_deadline());
        let next = tests.chain(self.outbox.next_due()).min()?;
        Some(self.intake.traffic.clock.to_caller(next))
    }

    /// Whether fragments or TCP segments are held until their message is whole.
    pub fn is_holding(&self) -> bool {
        self.tests.iter().any(|(_, test)| test.next_release().is_some())
    }

    /// Ends a test if it still runs. All frames that are held or delayed go out at once, unless
    /// another test is running.
    pub fn stop(&mut self, test: usize, now: Time, stop: StopReason) {
        let now = self.intake.advance_clock(now);
        let outbox = &mut self.outbox;
        let stations = &self.intake.traffic.stations;
        if let Some((_, test)) = self.tests.iter_mut().find(|entry| entry.0 == test) {
            match stop {
                StopReason::InputEnded => test.finish("the input ended", now, stations, outbox),
                StopReason::Timeout => {
                    test.finish("the test's time ran out", now, stations, outbox)
                }
                StopReason::Inconclusive(reason) => test.mark_inconclusive(reason, now),
            }
            test.advance(now, outbox);
        }
        if !self.tests.iter().any(|(_, test)| test.is_running()) {
            outbox.release_due(Time::MAX);
        }
    }

    /// Removes a test that has a verdict, and returns its outcome. A later call can say more about
    /// a message that came too late.
    pub fn take_outcome(&mut self, test: usize) -> Option<Outcome> {
        let ended = self.take_ended(test)?;
        Some(self.outcome_of_ended(test, ended))
    }

    /// Like [`Engine::take_outcome`], for a thread that must not wait: the slow work of explaining
    /// the verdict happens when the returned function is called.
    pub fn take_outcome_deferred(&mut self, test: usize) -> Option<DeferredOutcome> {
        let ended = self.take_ended(test)?;
        if ended.has_pending_actions() {
            let outcome = self.outcome_of_ended(test, ended);
            return Some(Box::new(|| outcome));
        }
        let traffic = self.intake.traffic.clone();
        Some(Box::new(move || ended.outcome(&traffic)))
    }

    fn take_ended(&mut self, test: usize) -> Option<TestRun> {
        let position =
            self.tests.iter().position(|entry| entry.0 == test && !entry.1.is_running())?;
        let (_, mut ended) = self.tests.remove(position);
        ended.advance(self.now(), &mut self.outbox);
        self.finishing.clear();
        Some(ended)
    }

    fn outcome_of_ended(&mut self, test: usize, ended: TestRun) -> Outcome {
        let outcome = ended.outcome(&self.intake.traffic);
        if ended.has_pending_actions() {
            self.finishing.push((test, ended.into_finishing()));
        }
        outcome
    }

    /// The current state of a started test, with or without a verdict. The test goes on.
    pub fn snapshot(&self, test: usize) -> Option<Outcome> {
        Some(self.test(test)?.outcome(&self.intake.traffic))
    }

    /// The next frame to send. Send these before a frame for which the decision was `Forward`.
    #[inline]
    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        self.outbox.poll()
    }

    /// The next step that has fired, if [`Engine::keep_notes`] is on.
    pub fn poll_note(&mut self) -> Option<StepNote> {
        self.outbox.notes.as_mut()?.pop_front()
    }
}
