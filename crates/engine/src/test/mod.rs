//! One run of one scenario.

mod actions;
mod forcing;
mod hindsight;
mod segments;
mod signals;
mod verdict;

use std::sync::Arc;

use petriwire_petri::{Event, FailureCause, Game, GameContext, GameResult, Match, StepId, Time};
use petriwire_scenario::Scenario;
use petriwire_signals::CyclicDecoder;
use petriwire_wire::Problem;

use self::segments::Wishes;
use self::signals::Signals;
use crate::cast::Cast;
use crate::engine::{Decision, StepNote};
use crate::fragments::Fragments;
use crate::judge::{Arrival, Judge, Memory, Quantities};
use crate::miss::Misses;
use crate::outbox::Outbox;
use crate::stations::Stations;
use crate::streams::Streams;
use crate::trace::Tracer;
use crate::treatment::ResolvedActions;

const MAX_UNSUPPORTED_KINDS: usize = 16;

/// Where a test puts what it has for the driver.
#[derive(Default)]
pub(crate) struct Output {
    pub outbox: Outbox,
    pub notes: Option<std::collections::VecDeque<StepNote>>,
}

/// Frames in a format that we cannot read.
struct Unsupported {
    what: String,
    count: u64,
    /// One came from the sender of a step that was enabled.
    from_awaited: bool,
}

pub(crate) struct Test {
    scenario: Arc<Scenario>,
    has_actions: bool,
    board: GameContext<Quantities>,
    game: Game<Memory>,
    cast: Cast,
    misses: Misses,
    fragments: Fragments,
    streams: Streams,
    /// Set between the messages of one TCP segment.
    wishes: Option<Wishes>,
    started: Time,
    ended: Option<Time>,
    /// How the driver ended it: "the input ended".
    stop: &'static str,
    /// Why it is inconclusive, whatever the game says.
    spoiled: Option<String>,
    last_frame: u64,
    /// The step that missed its deadline, until its frame has been seen after all.
    overdue: Option<StepId>,
    late_frame: Option<(u64, Time)>,
    unsupported: Vec<Unsupported>,
    trace: Option<Tracer>,
    signals: Option<Box<Signals>>,
}

impl Test {
    /// `last_frame` is the number of the latest frame before it.
    pub fn start(
        scenario: Arc<Scenario>,
        now: Time,
        last_frame: u64,
        has_layouts: bool,
        keeps_trace: bool,
    ) -> Self {
        let mut board = GameContext::new(scenario.net.clone(), Quantities(scenario.clone()));
        let mut test = Self {
            has_actions: scenario.has_actions(),
            game: Game::new(&mut board, Memory::default(), now),
            board,
            cast: Cast::new(&scenario.participants),
            misses: Misses::new(&scenario),
            fragments: Fragments::default(),
            streams: Streams::default(),
            wishes: None,
            started: now,
            ended: None,
            stop: "the input ended",
            spoiled: None,
            last_frame,
            overdue: None,
            late_frame: None,
            unsupported: Vec::new(),
            trace: keeps_trace.then(|| Tracer::new(scenario.steps.len())),
            signals: Signals::new(&scenario, has_layouts, keeps_trace),
            scenario,
        };
        test.note_end(now);
        test
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.ended.is_none()
    }

    /// Whether any frame could still change its outcome or be touched by it.
    pub fn wants_frames(&self) -> bool {
        self.is_running() || self.overdue.is_some() || self.has_leftover()
    }

    /// Whether the rest of a message that this ended test erased, or a repeat of one that it
    /// modified, may still come.
    pub fn has_leftover(&self) -> bool {
        !self.fragments.is_empty() || self.streams.is_active() || self.wishes.is_some()
    }

    /// The ended test, for those messages alone.
    pub fn into_leftover(self) -> Self {
        Self { overdue: None, ..self }
    }

    pub fn is_armed(&self, now: Time) -> bool {
        let acts = |(step, _)| self.scenario.step(step).changes_traffic();
        self.is_running() && (self.is_forcing() || self.game.enabled(now).any(acts))
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let wake = self.game.next_wakeup().filter(|_| self.is_running());
        [wake, self.next_release()].into_iter().flatten().min()
    }

    /// When the next held fragment goes out at the latest.
    pub fn next_release(&self) -> Option<Time> {
        if self.fragments.is_empty() && !self.streams.is_holding() {
            return None;
        }
        self.fragments.next_due().into_iter().chain(self.streams.next_due()).min()
    }

    /// Lets all time before `now` pass.
    #[inline]
    pub fn advance(&mut self, now: Time, outbox: &mut Outbox) {
        while let Some(wake) =
            self.game.next_wakeup().filter(|&wake| wake < now && self.is_running())
        {
            self.look_at_signals(wake);
            self.game.advance(&mut self.board, wake + 1);
            self.note_end(wake);
        }
        if !self.fragments.is_empty() || self.streams.is_holding() && self.wishes.is_none() {
            let due = if self.is_running() { now.saturating_sub(1) } else { Time::MAX };
            self.release_held(due, outbox);
        }
    }

    /// Sends the held fragments and segments that must not wait beyond `due`.
    pub fn release_held(&mut self, due: Time, outbox: &mut Outbox) {
        self.fragments.release_due(due, outbox);
        self.streams.release_due(due, outbox);
    }

    #[inline]
    pub fn handle(
        &mut self,
        arrival: &Arrival,
        layouts: Option<&mut CyclicDecoder>,
        output: &mut Output,
    ) -> Decision {
        self.advance(arrival.now, &mut output.outbox);
        self.cast.refresh(arrival.stations);
        if let Some(problem) = arrival.packet.problem().filter(|_| self.is_running()) {
            if problem == Problem::BadFcs {
                return Decision::Forward;
            }
            self.mind(problem, arrival);
        }
        let decision = match self.signals.take_if(|_| self.ended.is_none()) {
            Some(signals) => self.handle_with_signals(signals, layouts, arrival, output),
            None => self.handle_message(arrival, output),
        };
        if let Some(step) = self.overdue {
            self.look_for_late_frame(step, arrival);
        }
        self.note_end(arrival.now);
        decision
    }

    #[inline]
    fn handle_message(&mut self, arrival: &Arrival, output: &mut Output) -> Decision {
        if let Some(segment) = arrival.packet.segment() {
            return self.handle_segment(segment, arrival, output);
        }
        match arrival.packet.fragment() {
            Some(fragment) => self.handle_fragment(fragment, arrival, output),
            None if self.is_running() => self.handle_whole(arrival, output),
            None => Decision::Forward,
        }
    }

    #[inline]
    fn offer(&mut self, arrival: &Arrival) -> Option<StepId> {
        self.misses.remember(&self.scenario, arrival);
        let mut judge = Judge {
            arrival,
            scenario: &self.scenario,
            cast: &self.cast,
            misses: Some(&mut self.misses),
        };
        self.last_frame = judge.number();
        let fired = self.game.handle_event(&mut self.board, &mut judge);
        fired.inspect(|&step| self.misses.forget(step))
    }

    /// Tests a step without any effect.
    fn peek(&self, step: StepId, memory: &Memory, arrival: &Arrival) -> Match<Memory> {
        Judge { arrival, scenario: &self.scenario, cast: &self.cast, misses: None }
            .test(step, memory)
    }

    #[inline]
    fn record(
        &mut self,
        arrival: &Arrival,
        step: Option<StepId>,
        treatment: &ResolvedActions,
        output: &mut Output,
    ) {
        if let Some(trace) = &mut self.trace {
            trace.record(arrival, step, treatment, &self.misses);
        }
        if let (Some(notes), Some(step)) = (&mut output.notes, step) {
            let site = &self.scenario.step(step).site;
            let text = format!("{}, line {}: {}", self.scenario.name(), site.line(), site.text());
            notes.push_back(StepNote { frame: arrival.packet.frame().number, text });
        }
    }

    #[inline]
    fn note_end(&mut self, now: Time) {
        if self.is_running() && (self.game.result().is_some() || self.spoiled.is_some()) {
            self.ended = Some(now);
            if let Some(GameResult::Failed(failure)) = self.game.result()
                && let FailureCause::Missed { step, .. } = failure.cause
            {
                self.overdue = self.scenario.step(step).is_message().then_some(step);
            }
        }
    }

    fn look_for_late_frame(&mut self, step: StepId, arrival: &Arrival) {
        let is_whole = arrival.packet.fragment().is_none_or(|fragment| fragment.completes);
        let memory = self.game.memory().filter(|_| is_whole);
        if memory
            .is_some_and(|memory| matches!(self.peek(step, memory, arrival), Match::Yes { .. }))
        {
            self.late_frame = Some((arrival.packet.frame().number, arrival.now));
            self.overdue = None;
            if let Some(trace) = &mut self.trace {
                trace.record(arrival, Some(step), &ResolvedActions::default(), &self.misses);
            }
        }
    }

    /// A frame that we could not read must not look like a message that was never sent.
    fn mind(&mut self, problem: Problem, arrival: &Arrival) {
        let (ether_type, selector) = arrival.packet.traffic_class();
        match problem {
            Problem::Limit { .. } | Problem::Gap
                if self.scenario.observed_traffic().contains(ether_type, selector) =>
            {
                self.mark_inconclusive(
                    format!("frame {}: {problem}", arrival.packet.frame().number),
                    arrival.now,
                );
            }
            Problem::Unsupported { .. } => {
                let from_awaited = self.game.enabled(arrival.now).any(|(step, memory)| {
                    let parties = [self.scenario.step(step).sender, None];
                    self.cast
                        .fit(parties, &arrival.ends, &memory.bindings, arrival.stations)
                        .is_some()
                });
                let what = problem.to_string();
                if let Some(known) = self.unsupported.iter_mut().find(|known| known.what == what) {
                    known.count += 1;
                    known.from_awaited |= from_awaited;
                } else if self.unsupported.len() < MAX_UNSUPPORTED_KINDS {
                    self.unsupported.push(Unsupported { what, count: 1, from_awaited });
                }
            }
            _ => {}
        }
    }

    /// Ends a running test as inconclusive.
    pub fn mark_inconclusive(&mut self, reason: String, now: Time) {
        if self.is_running() {
            self.spoiled.get_or_insert(reason);
            self.note_end(now);
        }
    }

    /// Ends a running test with the verdict of its best reading.
    pub fn finish(
        &mut self,
        stop: &'static str,
        now: Time,
        stations: &Stations,
        outbox: &mut Outbox,
    ) {
        self.advance(now, outbox);
        self.cast.refresh(stations);
        if self.is_running() {
            self.look_at_signals(now);
        }
        if self.is_running() {
            self.stop = stop;
            self.game.finish(&mut self.board, now);
            self.note_end(now);
        }
    }
}
