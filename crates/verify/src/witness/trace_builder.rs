//! Builds a capture frame by frame, and runs the token game on it.
//!
//! This is an approximation: the stations are fixed, and a frame fires no other step that has the
//! same actions as the step that it was built for. So it only guides the search, and the engine
//! checks each result.

use std::rc::Rc;

use petriwire_petri::{AwaitedStep, BranchId, Evaluator, Game, QuantityId, StepId, Time};
use petriwire_scenario::{CapturedValues, Condition, Expr};
use petriwire_wire::{FieldType, Value};

use super::WitnessFrame;
use super::events::{
    LabelEvaluator, LabelValues, Stimulus, TraceEvent, capture_labels, fits_direction,
};
use super::frame_solver::{FrameSolver, Requirement};
use super::setup::{START, WitnessSetup, terms_hold};
use super::templates::{ProtocolState, Template};
use crate::scenario_parts::{all_terms, is_in_neg, subexprs};

/// Nanoseconds between two frames, where nothing demands another time.
const GAP: Time = 1_000_000;
/// A later time would not fit into a capture.
const LATEST: Time = 2 * START;
/// The most other steps that a frame is made to differ from.
const MAX_COMPETITORS: usize = 8;

/// The frames so far, the latest first. Clones of a builder share their common frames.
struct FrameList {
    frame: WitnessFrame,
    before: Option<Rc<FrameList>>,
}

impl Drop for FrameList {
    /// Iterative, because a long capture would overflow the stack.
    fn drop(&mut self) {
        while let Some(mut earlier) = self.before.take().and_then(Rc::into_inner) {
            self.before = earlier.before.take();
        }
    }
}

#[derive(Clone)]
pub(super) struct TraceBuilder<'a> {
    setup: &'a WitnessSetup<'a>,
    pub game: Game<LabelValues>,
    pub now: Time,
    pub frame_count: u64,
    /// The body of a `neg` that is shown no frame.
    pub ignored_neg: Option<BranchId>,
    signals: Vec<Option<Value<'static>>>,
    /// As filled by the frames that were built for their steps.
    labels: LabelValues,
    protocol: ProtocolState,
    latest: Option<Rc<FrameList>>,
}

impl<'a> TraceBuilder<'a> {
    /// With `starts_cyclic`, both sides send their idle cyclic data before the first step.
    pub fn new(setup: &'a WitnessSetup<'a>, starts_cyclic: bool) -> Self {
        let labels = vec![CapturedValues::default(); setup.scenario.slots.len()];
        let mut trace = Self {
            setup,
            game: Game::new(&mut setup.ctx.borrow_mut(), labels.clone(), START),
            now: START,
            frame_count: 0,
            ignored_neg: None,
            signals: Vec::new(),
            labels,
            protocol: setup.protocol(),
            latest: None,
        };
        let first = setup.filler_frame().map(|bytes| (bytes, "starts the capture".to_owned()));
        for (bytes, comment) in first.into_iter().chain(setup.startup_frames(&mut trace.protocol)) {
            trace.record(bytes, comment);
        }
        trace.fire_signal_steps();
        for side in [0, 1].into_iter().filter(|_| starts_cyclic) {
            trace.send_cyclic(side, "starts the cyclic data".into());
        }
        trace
    }

    /// The value of a count or a duration; 0 if it has none.
    pub fn quantity(&self, id: Option<QuantityId>) -> Time {
        let evaluator = LabelEvaluator(self.setup.scenario.clone());
        id.and_then(|id| evaluator.quantity(id, &self.labels)).unwrap_or(0)
    }

    /// The frames so far. If time has passed since the last one, a filler frame shows how much.
    pub fn capture(&self) -> Vec<WitnessFrame> {
        let sent = std::iter::successors(self.latest.as_deref(), |sent| sent.before.as_deref());
        let mut frames: Vec<WitnessFrame> = sent.map(|sent| sent.frame.clone()).collect();
        frames.reverse();
        let has_waited = frames.last().is_some_and(|last| last.time < self.now);
        if let Some(bytes) = self.setup.filler_frame().filter(|_| has_waited) {
            frames.push(WitnessFrame { time: self.now, bytes, comment: "ends the capture".into() });
        }
        frames
    }

    fn record(&mut self, bytes: Vec<u8>, comment: String) {
        let frame = WitnessFrame { time: self.now, bytes, comment };
        self.latest = Some(Rc::new(FrameList { frame, before: self.latest.take() }));
        self.frame_count += 1;
    }

    fn next_frame(&self) -> FrameSolver<'_> {
        let Self { setup, labels, signals, now, .. } = self;
        let previous = self.latest.as_ref().map_or(START, |sent| sent.frame.time);
        FrameSolver { setup, previous, number: self.frame_count + 1, time: *now, labels, signals }
    }

    /// Ends the input now.
    pub fn finish(&mut self) {
        self.game.finish(&mut self.setup.ctx.borrow_mut(), self.now);
    }

    /// Lets the next timer run out. Returns false if there is none.
    pub fn wait(&mut self) -> bool {
        let wakeup = self.game.next_wakeup().filter(|&wakeup| wakeup < LATEST);
        wakeup.inspect(|wakeup| self.wait_until(wakeup + GAP / 1000)).is_some()
    }

    fn wait_until(&mut self, time: Time) {
        while let Some(wakeup) = self.game.next_wakeup().filter(|&wakeup| wakeup < time) {
            self.now = self.now.max(wakeup);
            self.fire_signal_steps();
            self.game.advance(&mut self.setup.ctx.borrow_mut(), wakeup + 1);
        }
        self.now = self.now.max(time);
    }

    fn fire_signal_steps(&mut self) {
        let (scenario, signals) = (&**self.setup.scenario, &self.signals);
        let (number, time) = (self.frame_count, self.now);
        for _ in scenario.steps.iter().filter(|step| !step.is_message()) {
            let fired = [Stimulus::When, Stimulus::Force].map(|stimulus| {
                let mut event = TraceEvent { stimulus, scenario, signals, number, time };
                self.game.handle_event(&mut self.setup.ctx.borrow_mut(), &mut event)
            });
            if fired == [None; 2] {
                break;
            }
        }
    }

    /// The times at which to try a step, the most natural first. `since` holds the times at which
    /// its `after` may have started.
    pub fn times(&self, awaited: &AwaitedStep, since: impl Iterator<Item = Time>) -> Vec<Time> {
        let step = self.setup.scenario.step(awaited.step);
        let (open, after) = (self.now.max(awaited.opens), self.quantity(step.after));
        let since = since.filter(|_| after > 0).map(|since| since.max(awaited.opens));
        let mut soonest: Vec<Time> =
            since.chain([open]).map(|since| open.max(since.saturating_add(after))).collect();
        soonest.sort_unstable();
        // A filter on the frame's time may call for any duration that it names.
        let is_time = |&field: &_| self.setup.table.get(field).kind() == FieldType::Time;
        for term in all_terms(step).filter(|term| term.fields.iter().any(is_time)) {
            soonest.extend(durations(&term.condition).map(|time| open.saturating_add(time)));
        }
        // The first frame starts the run.
        let gap = if self.frame_count == 0 { 0 } else { GAP };
        let last = awaited.deadline.unwrap_or(Time::MAX);
        let mut times = Vec::new();
        for time in soonest.into_iter().flat_map(|time| [time.saturating_add(gap), time]) {
            times.extend(Some(time).filter(|time| *time <= last && !times.contains(time)));
        }
        times
    }

    /// Waits until `time` and sends what the step needs; `variant` 1 is a second way to do so.
    /// Returns whether anything could be built, or `None` if the game ended before that time.
    pub fn send_step(&mut self, id: StepId, time: Time, variant: usize) -> Option<bool> {
        self.wait_until(time.min(LATEST));
        if self.game.result().is_some() {
            return None;
        }
        let (scenario, step) = (self.setup.scenario, self.setup.scenario.step(id));
        let comment = format!("line {}: {}", step.site.line(), scenario.title(id));
        let frames_before = self.frame_count;
        if !step.is_message() {
            // Variant 1 starts from idle data, so that no earlier value makes a later step true.
            let old = self.protocol.data.clone();
            let kept = |side: usize| old[side].clone().filter(|_| variant == 0);
            let data =
                [0, 1].map(|side| kept(side).or_else(|| Some(self.protocol.idle_data(side))));
            let Some(data) = self.setup.signal_map.satisfy(step, &self.labels, data) else {
                return Some(false);
            };
            for side in (0..2).filter(|&side| data[side] != old[side]) {
                self.protocol.data[side].clone_from(&data[side]);
                self.send_cyclic(side, comment.clone());
            }
        } else if let Some((bytes, protocol)) = self.build_frame(id, variant) {
            self.protocol = protocol;
            self.send(bytes, self.setup.ends(id), Some(id), comment);
        }
        Some(self.frame_count > frames_before)
    }

    fn send_cyclic(&mut self, side: usize, comment: String) {
        let Some(pair) = self.setup.pair else { return };
        let ends = [pair[1 - side], pair[side]];
        let bytes = self.setup.build(&mut self.protocol, Template::Cyclic, ends);
        self.send(bytes, ends, None, comment);
    }

    /// Variant 0 is a frame that no other active step matches, if there is such a frame.
    fn build_frame(&self, id: StepId, variant: usize) -> Option<(Vec<u8>, ProtocolState)> {
        let (setup, scenario, solver) = (self.setup, self.setup.scenario, self.next_frame());
        let ends = setup.ends(id);
        let build = |requirements: &[Requirement]| {
            setup.templates[id.index()].iter().find_map(|&template| {
                let mut protocol = self.protocol.clone();
                let bytes = setup.build(&mut protocol, template, ends);
                Some((solver.satisfy(bytes, requirements)?, protocol))
            })
        };
        let terms = all_terms(scenario.step(id));
        let mut requirements: Vec<_> = terms.map(|term| (&term.condition, true)).collect();
        let plain = build(&requirements)?;
        let enabled: Vec<StepId> = self.game.enabled(self.now).map(|entry| entry.0).collect();
        let mut inseparable = setup.inseparable.borrow_mut();
        let competitors: Vec<(StepId, Condition)> = solver.decode(&plain.0, |_, context| {
            let others = (0..).map(StepId).zip(&scenario.steps).filter(|&(other, step)| {
                other != id
                    && (enabled.contains(&other) || is_in_neg(&scenario.net, other))
                    && !inseparable.contains(&(id, other))
                    && fits_direction(step, ends, &plain.0)
                    && terms_hold(&step.terms, context)
            });
            let filters = others.take(MAX_COMPETITORS).map(|(other, step)| {
                (other, Condition::All(step.terms.iter().map(|it| it.condition.clone()).collect()))
            });
            filters.collect()
        });
        let mut distinct = None;
        for (other, filter) in &competitors {
            requirements.push((filter, false));
            if let Some(frame) = build(&requirements) {
                distinct = Some(frame);
            } else {
                requirements.pop();
                inseparable.insert((id, *other));
            }
        }
        distinct.into_iter().chain([plain]).nth(variant)
    }

    fn send(&mut self, bytes: Vec<u8>, ends: [usize; 2], step: Option<StepId>, comment: String) {
        self.signals = self.setup.signal_map.values(&self.protocol.data);
        let mut game = self.game.clone();
        let (scenario, solver) = (&**self.setup.scenario, self.next_frame());
        let FrameSolver { signals, number, time, .. } = solver;
        let labels = solver.decode(&bytes, |packet, _| {
            let ignored_neg = self.ignored_neg;
            let stimulus = Stimulus::Frame { packet, ends, intended: step, ignored_neg };
            let mut event = TraceEvent { stimulus, scenario, signals, number, time };
            game.handle_event(&mut self.setup.ctx.borrow_mut(), &mut event);
            capture_labels(scenario, step?, packet, &self.labels)
        });
        self.game = game;
        self.labels = labels.unwrap_or_else(|| std::mem::take(&mut self.labels));
        self.record(bytes, comment);
        self.fire_signal_steps();
    }
}

/// The positive durations that a condition names.
fn durations(condition: &Condition) -> impl Iterator<Item = Time> {
    let mut durations = Vec::new();
    for expr in subexprs(condition) {
        if let Expr::Constant(Value::Time(time)) = *expr {
            durations.push(time);
        }
    }
    if let Condition::FieldIn { ranges, .. } = condition {
        durations.extend(ranges.iter().filter_map(|range| Time::try_from(range.0).ok()));
    }
    durations.into_iter().filter(|&time| time > 0)
}
