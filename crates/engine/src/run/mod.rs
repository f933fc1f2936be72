//! One run of one scenario, from its start to a verdict.

mod actions;
mod failure_analysis;
mod forcing;
mod fragment_buffer;
mod fragments;
mod layouts;
mod locks;
mod outbox;
mod outcome;
mod reasons;
mod recent_frames;
mod resolved_actions;
mod segments;
mod signal_steps;
mod tcp_edits;
mod trace;
mod verdict;

use std::sync::Arc;

use petriwire_petri::{Event, FailureCause, Game, GameContext, GameResult, Match, StepId, Time};
use petriwire_scenario::{ParticipantRef, Scenario};
use petriwire_signals::CyclicDecoder;
use petriwire_wire::Problem;

use self::fragment_buffer::FragmentBuffer;
pub(crate) use self::layouts::{ForwardedFrames, LayoutAssignment};
pub(crate) use self::outbox::Outbox;
pub use self::outbox::{Decision, StepNote, Transmit};
pub use self::outcome::{BridgeCounters, FiredStep, NearMiss, Outcome, Verdict};
use self::recent_frames::RecentFrames;
pub use self::resolved_actions::{FieldChange, ResolvedActions};
use self::segments::SegmentActions;
pub use self::signal_steps::NeededInput;
use self::signal_steps::SignalState;
use self::tcp_edits::TcpEdits;
use self::trace::TraceRecorder;
pub use self::trace::{Trace, TracedFrame};
use crate::intake::{MAX_STATION_ENTRIES, Stations, is_whole};
use crate::matching::{Incoming, Memory, NearMatches, QuantityEvaluator, StepMatcher};
use crate::participants::ParticipantMap;

const MAX_UNSUPPORTED_KINDS: usize = 16;

/// Frames in a format that we cannot read.
struct UnreadableFrames {
    what: String,
    count: u64,
    /// One came from the sender of a step that was enabled.
    from_awaited: bool,
}

pub(crate) struct TestRun {
    scenario: Arc<Scenario>,
    has_actions: bool,
    context: GameContext<QuantityEvaluator>,
    game: Game<Memory>,
    participants: ParticipantMap,
    near_matches: NearMatches,
    recent: RecentFrames,
    fragments: FragmentBuffer,
    tcp_edits: TcpEdits,
    /// Set between the messages of one TCP segment.
    segment_actions: Option<SegmentActions>,
    started: Time,
    ended: Option<Time>,
    /// How the caller ended it, as the start of a reason: "the input ended".
    stop: &'static str,
    /// If set, the verdict is inconclusive, whatever the result of the game.
    inconclusive_reason: Option<String>,
    last_frame: u64,
    /// The step that missed its deadline. We go on looking for its frame, to say how late it was.
    overdue: Option<StepId>,
    late_frame: Option<(u64, Time)>,
    unsupported: Vec<UnreadableFrames>,
    trace: Option<TraceRecorder>,
    signals: Option<Box<SignalState>>,
}

impl TestRun {
    /// `last_frame` is the number of the latest frame before it.
    pub fn start(
        scenario: Arc<Scenario>,
        now: Time,
        last_frame: u64,
        has_layouts: bool,
        keeps_trace: bool,
    ) -> Self {
        let mut context =
            GameContext::new(scenario.net.clone(), QuantityEvaluator(scenario.clone()));
        let mut test = Self {
            has_actions: scenario.has_actions(),
            game: Game::new(&mut context, Memory::default(), now),
            context,
            participants: ParticipantMap::new(&scenario.participants),
            near_matches: NearMatches::new(&scenario),
            recent: RecentFrames::default(),
            fragments: FragmentBuffer::default(),
            tcp_edits: TcpEdits::default(),
            segment_actions: None,
            started: now,
            ended: None,
            stop: "the input ended",
            inconclusive_reason: None,
            last_frame,
            overdue: None,
            late_frame: None,
            unsupported: Vec::new(),
            trace: keeps_trace.then(|| TraceRecorder::new(scenario.steps.len())),
            signals: SignalState::new(&scenario, has_layouts, keeps_trace),
            scenario,
        };
        test.check_end(now);
        test
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.ended.is_none()
    }

    /// Whether a frame could still change its outcome, or get an action from it.
    pub fn wants_frames(&self) -> bool {
        self.is_running() || self.overdue.is_some() || self.has_pending_actions()
    }

    /// Whether the rest of a message that this test erased, or a retransmission of one that it
    /// modified, may still come.
    pub fn has_pending_actions(&self) -> bool {
        !self.fragments.is_empty() || self.tcp_edits.is_active() || self.segment_actions.is_some()
    }

    /// Stops the search for a late frame, so that only the pending actions remain.
    pub fn into_finishing(self) -> Self {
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
        if self.fragments.is_empty() && !self.tcp_edits.is_holding() {
            return None;
        }
        self.fragments.next_due().into_iter().chain(self.tcp_edits.next_due()).min()
    }

    /// Handles all deadlines before `now`.
    #[inline]
    pub fn advance(&mut self, now: Time, outbox: &mut Outbox) {
        while let Some(wake) =
            self.game.next_wakeup().filter(|&wake| wake < now && self.is_running())
        {
            self.check_signal_steps(wake);
            self.game.advance(&mut self.context, wake + 1);
            self.check_end(wake);
        }
        if !self.fragments.is_empty()
            || self.tcp_edits.is_holding() && self.segment_actions.is_none()
        {
            let due = if self.is_running() { now.saturating_sub(1) } else { Time::MAX };
            self.release_held(due, outbox);
        }
    }

    /// Sends the held fragments and segments that must not wait beyond `due`.
    pub fn release_held(&mut self, due: Time, outbox: &mut Outbox) {
        self.fragments.release_due(due, outbox);
        self.tcp_edits.release_due(due, outbox);
    }

    #[inline]
    pub fn handle(
        &mut self,
        incoming: &Incoming,
        layouts: Option<&mut CyclicDecoder>,
        outbox: &mut Outbox,
    ) -> Decision {
        if incoming.traffic.stations.is_full {
            let reason = format!(
                "the limit of {MAX_STATION_ENTRIES} remembered stations' addresses and names was reached"
            );
            self.mark_inconclusive(reason, incoming.now);
        }
        self.advance(incoming.now, outbox);
        self.participants.refresh(&incoming.traffic.stations);
        if let Some(problem) = incoming.packet.problem().filter(|_| self.is_running()) {
            self.check_problem(problem, incoming);
        }
        let decision = match self.signals.take_if(|_| self.ended.is_none()) {
            Some(signals) => self.handle_with_signals(signals, layouts, incoming, outbox),
            None => self.handle_message(incoming, outbox),
        };
        if let Some(step) = self.overdue {
            self.look_for_late_frame(step, incoming);
        }
        self.check_end(incoming.now);
        decision
    }

    #[inline]
    fn handle_message(&mut self, incoming: &Incoming, outbox: &mut Outbox) -> Decision {
        if let Some(segment) = incoming.packet.segment() {
            return self.handle_segment(segment, incoming, outbox);
        }
        match incoming.packet.fragment() {
            Some(fragment) => self.handle_fragment(fragment, incoming, outbox),
            None if self.is_running() => self.handle_whole(incoming, outbox),
            None => Decision::Forward,
        }
    }

    #[inline]
    fn fire_step(&mut self, incoming: &Incoming) -> Option<StepId> {
        self.recent.push(&self.scenario, incoming);
        let mut matcher = StepMatcher::new(incoming, &self.scenario, &self.participants);
        matcher.near_matches = Some(&mut self.near_matches);
        self.last_frame = matcher.number();
        let fired = self.game.handle_event(&mut self.context, &mut matcher);
        fired.inspect(|&step| self.near_matches.forget(step))
    }

    fn goes_between(
        &self,
        parties: [ParticipantRef; 2],
        memory: &Memory,
        incoming: &Incoming,
    ) -> bool {
        incoming.goes_between(parties, &self.participants, &memory.bindings).is_some()
    }

    /// Tests a step without any effect.
    fn match_step(&self, step: StepId, memory: &Memory, incoming: &Incoming) -> Match<Memory> {
        StepMatcher::new(incoming, &self.scenario, &self.participants).test(step, memory)
    }

    #[inline]
    fn record(
        &mut self,
        incoming: &Incoming,
        step: Option<StepId>,
        actions: &ResolvedActions,
        outbox: &mut Outbox,
    ) {
        if let Some(trace) = &mut self.trace {
            trace.record(incoming, step, actions, &self.near_matches);
        }
        if let (Some(notes), Some(step)) = (&mut outbox.notes, step) {
            let site = &self.scenario.step(step).site;
            let text = format!("{}, line {}: {}", self.scenario.name(), site.line(), site.text());
            notes.push_back(StepNote { frame: incoming.number(), text });
        }
    }

    #[inline]
    fn check_end(&mut self, now: Time) {
        if self.is_running() && (self.game.result().is_some() || self.inconclusive_reason.is_some())
        {
            self.ended = Some(now);
            if let Some(GameResult::Failed(failure)) = self.game.result()
                && let FailureCause::Missed { step, .. } = failure.cause
            {
                self.overdue = self.scenario.step(step).is_message().then_some(step);
            }
        }
    }

    fn look_for_late_frame(&mut self, step: StepId, incoming: &Incoming) {
        let memory = self.game.memory().filter(|_| is_whole(incoming.packet));
        if memory.is_some_and(|memory| {
            matches!(self.match_step(step, memory, incoming), Match::Yes { .. })
        }) {
            self.late_frame = Some((incoming.number(), incoming.now));
            self.overdue = None;
            if let Some(trace) = &mut self.trace {
                trace.record(incoming, Some(step), &ResolvedActions::default(), &self.near_matches);
            }
        }
    }

    /// Notes a frame that could not be read, so that it does not look like a missing message.
    fn check_problem(&mut self, problem: Problem, incoming: &Incoming) {
        let (ether_type, selector) = incoming.packet.traffic_class();
        match problem {
            Problem::Limit { .. } | Problem::Gap
                if self.scenario.observed_traffic().contains(ether_type, selector) =>
            {
                let reason = format!("frame {}: {problem}", incoming.number());
                self.mark_inconclusive(reason, incoming.now);
            }
            Problem::Unsupported { .. } => {
                let from_awaited = self.game.enabled(incoming.now).any(|(step, memory)| {
                    self.goes_between([self.scenario.step(step).sender, None], memory, incoming)
                });
                let what = problem.to_string();
                if let Some(known) = self.unsupported.iter_mut().find(|known| known.what == what) {
                    known.count += 1;
                    known.from_awaited |= from_awaited;
                } else if self.unsupported.len() < MAX_UNSUPPORTED_KINDS {
                    self.unsupported.push(UnreadableFrames { what, count: 1, from_awaited });
                }
            }
            _ => {}
        }
    }

    /// Ends a running test as inconclusive.
    pub fn mark_inconclusive(&mut self, reason: String, now: Time) {
        if self.is_running() {
            self.inconclusive_reason.get_or_insert(reason);
            self.check_end(now);
        }
    }

    /// Ends a running test with the verdict of its best candidate.
    pub fn finish(
        &mut self,
        stop: &'static str,
        now: Time,
        stations: &Stations,
        outbox: &mut Outbox,
    ) {
        self.advance(now, outbox);
        self.participants.refresh(stations);
        if self.is_running() {
            self.check_signal_steps(now);
        }
        if self.is_running() {
            self.stop = stop;
            self.game.finish(&mut self.context, now);
            self.check_end(now);
        }
    }
}
