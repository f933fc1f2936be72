//! Takes frames and time; gives decisions, frames to send, its next deadline, and outcomes.

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Scenario, Suite};
use petriwire_wire::{Decoder, FieldTable, Frame, MessageDelivery};

use crate::clock::Clock;
use crate::judge::Arrival;
use crate::outbox::Transmit;
use crate::outcome::Outcome;
use crate::signals::{IPV4, LineLevel, Surveys};
use crate::stations::{MAX_ENTRIES, Stations};
use crate::test::{Output, Test};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Send the frame on as it is.
    Forward,
    /// Do not: what takes its place comes from [`Engine::poll_transmit`].
    Withhold,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StopReason {
    InputEnded,
    Timeout,
    Inconclusive(String),
}

pub type DeferredOutcome = Box<dyn FnOnce() -> Outcome + Send>;

/// The step that a frame fired, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepNote {
    pub frame: u64,
    pub text: String,
}

/// Runs the tests of a suite, which are numbered as in [`Suite::tests`].
///
/// Give it every frame in order, also between tests, and drain [`Engine::poll_transmit`] after each
/// call. Give it a time only after all frames up to then: a frame at exactly a deadline is in time.
pub struct Engine {
    scenarios: Vec<Arc<Scenario>>,
    fields: Arc<FieldTable>,
    decoder: Decoder,
    stations: Stations,
    clock: Clock,
    /// Those that have been started, each with its number, until its outcome is taken.
    tests: Vec<(usize, Test)>,
    /// Those that have ended, but still erase the rest of a message.
    leftovers: Vec<(usize, Test)>,
    output: Output,
    keeps_trace: bool,
    surveys: Surveys,
    /// Reads the capture that layouts are taken from.
    earlier: Option<Decoder>,
    /// Name, line and value.
    levels: Vec<(String, String, Option<f64>)>,
    last_frame: u64,
    /// The number of the frame that is being handled, in case a panic interrupts that.
    frame_in_progress: Option<u64>,
}

impl Engine {
    pub fn new(suite: &Suite) -> Self {
        let (scenarios, fields) = (suite.tests().to_vec(), suite.fields().clone());
        let stations = Stations::new(&fields);
        let decoder = decoder_for(&scenarios, &fields, &stations);
        let surveys = Surveys::new(&scenarios, &fields);
        let mut output = Output::default();
        output.outbox.copies = (!surveys.is_empty()).then(Vec::new);
        Self {
            surveys,
            earlier: None,
            levels: Vec::new(),
            last_frame: 0,
            frame_in_progress: None,
            scenarios,
            fields,
            decoder,
            stations,
            clock: Clock::new(),
            tests: Vec::new(),
            leftovers: Vec::new(),
            output,
            keeps_trace: false,
        }
    }

    /// Makes the engine usable again after one of its methods has panicked.
    ///
    /// All tests are dropped without an outcome, and decoding starts anew. Delayed frames keep
    /// their times, and held frames go out unchanged. Stations, layouts, line levels and settings
    /// stay. If the panic interrupted [`Engine::handle_frame`], nothing is sent for that frame:
    /// the caller must forward it.
    pub fn restart(&mut self) {
        let outbox = &mut self.output.outbox;
        for (_, mut test) in self.tests.drain(..).chain(self.leftovers.drain(..)) {
            test.release_held(Time::MAX, outbox);
        }
        outbox.recover(self.frame_in_progress.take());
        self.decoder = decoder_for(&self.scenarios, &self.fields, &self.stations);
    }

    /// Makes [`Engine::poll_note`] give the steps that fire.
    pub fn keep_notes(&mut self, on: bool) {
        self.output.notes = on.then(Default::default);
    }

    /// Makes the tests that start from now on keep their frames, for [`Outcome::trace`].
    pub fn keep_trace(&mut self, on: bool) {
        self.keeps_trace = on;
    }

    pub fn start(&mut self, test: usize, now: Time) {
        let (scenario, now) = (self.scenarios[test].clone(), self.clock.advance(now));
        let has_layouts = self.surveys.of(test).is_some();
        let mut started =
            Test::start(scenario, now, self.last_frame, has_layouts, self.keeps_trace);
        let levels =
            self.levels.iter().map(|(name, line, value)| LineLevel { name, line, value: *value });
        started.handle_levels(levels, now);
        self.tests.retain(|entry| entry.0 != test);
        self.tests.push((test, started));
    }

    /// Takes stations and the layout of cyclic data from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        let decoder = self
            .earlier
            .get_or_insert_with(|| Decoder::new(self.fields.clone(), self.stations.fields()));
        self.stations.learn(&decoder.decode(frame));
        self.surveys.learn_everywhere(frame);
    }

    /// Lines have these levels from `now` on. Give those that change together in one call.
    pub fn handle_levels(&mut self, now: Time, levels: &[LineLevel]) {
        let now = self.clock.advance(now);
        for &LineLevel { name, line, value } in levels {
            match self.levels.iter_mut().find(|known| known.0 == name && known.1 == line) {
                Some(known) => known.2 = value,
                None => self.levels.push((name.into(), line.into(), value)),
            }
        }
        for (_, test) in &mut self.tests {
            test.advance(now, &mut self.output.outbox);
            test.handle_levels(levels.iter().copied(), now);
        }
    }

    fn test(&self, test: usize) -> Option<&Test> {
        self.tests.iter().find(|entry| entry.0 == test).map(|entry| &entry.1)
    }

    pub fn is_running(&self, test: usize) -> bool {
        self.test(test).is_some_and(Test::is_running)
    }

    /// What can take a running test on from here.
    pub fn needed_input(&self, test: usize) -> Option<crate::NeededInput> {
        self.test(test)
            .filter(|test| test.is_running())
            .map(|test| test.needed_input(self.clock.now()))
    }

    /// Whether a step with an action is enabled.
    pub fn is_armed(&self) -> bool {
        self.tests.iter().any(|(_, test)| test.is_armed(self.clock.now()))
    }

    /// Whether no further frame could make a difference to the tests that have been started.
    pub fn is_idle(&self) -> bool {
        !self.tests.iter().any(|(_, test)| test.wants_frames()) && self.leftovers.is_empty()
    }

    #[inline]
    pub fn handle_frame(&mut self, frame: Frame, port: u8) -> Decision {
        self.frame_in_progress = Some(frame.number);
        let now = self.clock.stamp(frame.time);
        self.output.outbox.release_due(now);
        let mut packet = self.decoder.decode(frame);
        let ends = self.stations.learn(&packet);
        self.last_frame = frame.number;
        let mut decision = Decision::Forward;
        let is_surveyed = !self.surveys.is_empty() && packet.traffic_class().0 == IPV4;
        let mut treated = Vec::new();
        loop {
            let arrival = Arrival {
                packet: &packet,
                port,
                now,
                ends,
                stations: &self.stations,
                signals: None,
            };
            for (index, test) in self.tests.iter_mut().chain(&mut self.leftovers) {
                if self.stations.is_overfull {
                    test.mark_inconclusive(format!("the limit of {MAX_ENTRIES} remembered stations' addresses and names was reached"), now);
                }
                if !test.wants_frames() {
                    continue;
                }
                let was_running = test.is_running();
                let own = test.handle(&arrival, self.surveys.of(*index), &mut self.output);
                if own == Decision::Withhold {
                    decision = own;
                }
                if is_surveyed && was_running {
                    let sent = self.output.outbox.copies.replace(Vec::new()).unwrap_or_default();
                    treated.push((*index, sent, own));
                }
            }
            if !packet.has_more() {
                break;
            }
            packet = self.decoder.next_message(frame);
        }
        if is_surveyed {
            self.surveys.learn(frame, &treated);
        }
        self.frame_in_progress = None;
        decision
    }

    /// Lets time pass, up to and including `now`.
    #[inline]
    pub fn handle_time(&mut self, now: Time) {
        let now = self.clock.advance(now);
        self.output.outbox.release_due(now);
        for (_, test) in &mut self.tests {
            test.advance(now.saturating_add(1), &mut self.output.outbox);
        }
    }

    /// When [`Engine::handle_time`] next has something to do.
    pub fn next_deadline(&self) -> Option<Time> {
        let tests = self.tests.iter().filter_map(|(_, test)| test.next_deadline());
        tests.chain(self.output.outbox.next_due()).min().map(|time| self.clock.to_driver(time))
    }

    /// Whether fragments are being held until their message is whole.
    pub fn is_holding(&self) -> bool {
        self.tests.iter().any(|(_, test)| test.next_release().is_some())
    }

    /// Ends a test if it still runs. All frames that are held or delayed go out at once, unless
    /// another test is running.
    pub fn stop(&mut self, test: usize, now: Time, stop: StopReason) {
        let now = self.clock.advance(now);
        let outbox = &mut self.output.outbox;
        for (_, test) in self.tests.iter_mut().filter(|entry| entry.0 == test) {
            match &stop {
                StopReason::InputEnded => {
                    test.finish("the input ended", now, &self.stations, outbox)
                }
                StopReason::Timeout => {
                    test.finish("the test's time ran out", now, &self.stations, outbox)
                }
                StopReason::Inconclusive(reason) => test.mark_inconclusive(reason.clone(), now),
            }
            test.advance(now, outbox);
        }
        if !self.tests.iter().any(|(_, test)| test.is_running()) {
            outbox.release_due(Time::MAX);
        }
    }

    /// A test's outcome, once it has a verdict. The later it is taken, the more it can say about a
    /// message that came too late.
    pub fn take_outcome(&mut self, test: usize) -> Option<Outcome> {
        let ended = self.take_ended(test)?;
        Some(self.conclude(test, ended))
    }

    /// The same for a thread that cannot wait: explaining a verdict is left to the function.
    pub fn take_outcome_deferred(&mut self, test: usize) -> Option<DeferredOutcome> {
        let ended = self.take_ended(test)?;
        if ended.has_leftover() {
            let outcome = self.conclude(test, ended);
            return Some(Box::new(|| outcome));
        }
        let (fields, stations) = (self.fields.clone(), self.stations.clone());
        let clock = self.clock.clone();
        Some(Box::new(move || outcome_of(&ended, &fields, &stations, &clock)))
    }

    fn take_ended(&mut self, test: usize) -> Option<Test> {
        let position =
            self.tests.iter().position(|entry| entry.0 == test && !entry.1.is_running())?;
        let (_, mut ended) = self.tests.remove(position);
        ended.advance(self.clock.now(), &mut self.output.outbox);
        self.leftovers.clear();
        Some(ended)
    }

    fn conclude(&mut self, test: usize, ended: Test) -> Outcome {
        let outcome = outcome_of(&ended, &self.fields, &self.stations, &self.clock);
        if ended.has_leftover() {
            self.leftovers.push((test, ended.into_leftover()));
        }
        outcome
    }

    /// How a test stands, with or without a verdict.
    pub fn snapshot(&self, test: usize) -> Option<Outcome> {
        Some(outcome_of(self.test(test)?, &self.fields, &self.stations, &self.clock))
    }

    #[inline]
    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        self.output.outbox.poll()
    }

    pub fn poll_note(&mut self) -> Option<StepNote> {
        self.output.notes.as_mut()?.pop_front()
    }
}

fn decoder_for(
    scenarios: &[Arc<Scenario>],
    fields: &Arc<FieldTable>,
    stations: &Stations,
) -> Decoder {
    let wanted = scenarios.iter().flat_map(|scenario| scenario.fields()).copied();
    let mut decoder = Decoder::new(fields.clone(), wanted.chain(stations.fields()));
    decoder.preview_fragments(true);
    decoder.set_message_delivery(MessageDelivery::ApartWithRepeats);
    decoder
}

fn outcome_of(
    test: &Test,
    fields: &Arc<FieldTable>,
    stations: &Stations,
    clock: &Clock,
) -> Outcome {
    let mut outcome = test.outcome(fields, stations, clock.now());
    outcome.notes.extend(clock.note());
    outcome
}
