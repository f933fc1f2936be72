//! Fires `when`, `force` and `release` steps, and adds what signals mean for the verdict.

use std::sync::Arc;

use petriwire_petri::{StepId, Time, WatchKind};
use petriwire_scenario::{Scenario, SignalSource, StepKind, number_of};
use petriwire_signals::{CyclicDecoder, RawValue};
use smallvec::SmallVec;

use super::TestRun;
use super::outbox::{Decision, Outbox};
use super::outcome::{Outcome, Verdict};
use crate::intake::PROFINET;
use crate::matching::{Incoming, SignalEvent};
use crate::signals::{LineLevel, SignalChange, SignalValues, signal_scope};

const MAX_CHANGES: usize = 100_000;
/// Without a limit, a loop of `when` and short waits runs for the whole length of a long pause.
const MAX_FIRINGS_BETWEEN_FRAMES: u32 = 1_000_000;

/// The kind of input that a running test is waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NeededInput {
    /// It waits for no digital line.
    Frames,
    /// It waits for a digital line, but frames matter too.
    LinesAndFrames,
    /// It waits only for digital lines. No frame would make a difference.
    Lines,
}

#[derive(Clone, Copy)]
pub(super) struct Force {
    pub signal: usize,
    pub step: StepId,
    pub raw: RawValue,
    since: Time,
}

pub(super) struct SignalState {
    scenario: Arc<Scenario>,
    pub values: SignalValues,
    pub forces: SmallVec<[Force; 2]>,
    /// The signals that are locked or unlocked.
    pub lock_signals: Vec<usize>,
    /// A forced signal that was released before any frame had contained it.
    never_forced: Option<usize>,
    /// Enough to get through all `when`, `force` and `release` steps at one instant.
    rounds: usize,
    firings_since_frame: u32,
    changes: Option<Vec<SignalChange>>,
}

impl SignalState {
    /// `None` for a scenario that has nothing to do with signals.
    pub fn new(
        scenario: &Arc<Scenario>,
        needs_layouts: bool,
        keeps_changes: bool,
    ) -> Option<Box<Self>> {
        let rounds = scenario.steps.iter().filter(|step| !step.is_message()).count();
        let all = || scenario.signals.iter().enumerate();
        (needs_layouts || rounds > 0 || all().any(|(_, signal)| signal.is_used)).then(|| {
            Box::new(Self {
                scenario: scenario.clone(),
                values: SignalValues::new(scenario, |_, signal| signal.is_used),
                forces: SmallVec::new(),
                lock_signals: all()
                    .filter(|(_, one)| one.is_locked || one.is_unlocked)
                    .map(|(index, _)| index)
                    .collect(),
                never_forced: None,
                rounds,
                firings_since_frame: 0,
                changes: keeps_changes.then(Vec::new),
            })
        })
    }

    /// Whether the last update changed anything.
    pub fn note_changes(&mut self, frame: u64, time: Time) -> bool {
        for position in 0..self.values.changed.len() {
            self.note(self.values.changed[position], frame, time);
        }
        !self.values.changed.is_empty()
    }

    fn note(&mut self, signal: usize, frame: u64, time: Time) {
        let Some(changes) = self.changes.as_mut().filter(|changes| changes.len() < MAX_CHANGES)
        else {
            return;
        };
        let force = self.forces.iter().find(|force| force.signal == signal);
        let forced =
            force.and_then(|force| number_of(&self.scenario.signals[signal].value_of(force.raw)));
        let value = self.values.current[signal].as_ref().and_then(number_of);
        changes.push(SignalChange { signal, frame, time, value, forced });
    }

    fn was_never_applied(&self, force: &Force, now: Time) -> bool {
        now > force.since && !self.values.is_found[force.signal]
    }
}

impl TestRun {
    pub(super) fn handle_with_signals(
        &mut self,
        mut signals: Box<SignalState>,
        layouts: Option<&mut CyclicDecoder>,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        self.last_frame = incoming.number();
        signals.firings_since_frame = 0;
        let layouts = layouts.filter(|_| incoming.packet.traffic_class().0 == PROFINET);
        let decision =
            layouts.and_then(|layouts| self.handle_cyclic(&mut signals, layouts, incoming, outbox));
        let decision = decision.unwrap_or_else(|| {
            let incoming = Incoming { signals: Some(&signals.values), ..*incoming };
            let (decision, now) = (self.handle_message(&incoming, outbox), incoming.now);
            self.fire_signal_steps(&mut signals, false, now);
            decision
        });
        self.signals = Some(signals);
        decision
    }

    /// Lines have these levels from `now` on.
    pub fn handle_levels<'a>(&mut self, levels: impl Iterator<Item = LineLevel<'a>>, now: Time) {
        let Some(mut signals) = self.signals.take_if(|_| self.ended.is_none()) else { return };
        signals.values.update_levels(levels);
        signals.note_changes(self.last_frame, now);
        signals.firings_since_frame = 0;
        self.signals = Some(signals);
        self.check_signal_steps(now);
    }

    /// Fires the steps that time, a line level or the start of the test has enabled.
    pub(super) fn check_signal_steps(&mut self, now: Time) {
        let Some(mut signals) = self.signals.take() else { return };
        self.fire_signal_steps(&mut signals, true, now);
        self.signals = Some(signals);
        self.check_end(now);
    }

    pub(super) fn fire_signal_steps(
        &mut self,
        signals: &mut SignalState,
        has_changed: bool,
        now: Time,
    ) {
        let mut has_progress = signals.values.has_matched.take() || has_changed;
        for _ in 0..signals.rounds {
            if !has_progress || self.inconclusive_reason.is_some() {
                break;
            }
            for is_for_forces in [false, true] {
                let mut event = SignalEvent {
                    scenario: &self.scenario,
                    values: Some(&signals.values),
                    frame: self.last_frame,
                    time: now,
                    is_for_forces,
                };
                if let Some(step) = self.game.handle_event(&mut self.context, &mut event) {
                    let error = self.apply_signal_step(signals, step, now).err();
                    self.inconclusive_reason = self.inconclusive_reason.take().or(error);
                }
            }
            has_progress = signals.values.has_matched.take();
            signals.firings_since_frame += u32::from(has_progress);
            if signals.firings_since_frame > MAX_FIRINGS_BETWEEN_FRAMES {
                self.inconclusive_reason = Some(format!(
                    "the limit of {MAX_FIRINGS_BETWEEN_FRAMES} firings between two frames was reached"
                ));
            }
        }
    }

    fn apply_signal_step(
        &self,
        signals: &mut SignalState,
        step: StepId,
        now: Time,
    ) -> Result<(), String> {
        let (signal, raw) = match &self.scenario.step(step).kind {
            StepKind::Message | StepKind::When(_) => return Ok(()),
            StepKind::Release { signal } => (*signal, None),
            StepKind::Force { signal, value } => {
                let memory = self.game.memory_after(self.last_frame);
                let labels = memory.map_or(&[][..], |memory| &memory.labels);
                let scope = signal_scope(Some(&signals.values)).with_labels(labels);
                let refuse =
                    |cause| format!("`{}` cannot be applied: {cause}", self.scenario.title(step));
                let value =
                    value.first(&scope).ok_or_else(|| refuse("what it reads has no value yet"))?;
                let raw = self.scenario.signals[*signal].raw_of(&value);
                (*signal, Some(raw.ok_or_else(|| refuse("the signal cannot hold the value"))?))
            }
        };
        if let Some(at) = signals.forces.iter().position(|force| force.signal == signal) {
            let ended = signals.forces.remove(at);
            signals.never_forced =
                signals.never_forced.or(signals.was_never_applied(&ended, now).then_some(signal));
        }
        signals.forces.extend(raw.map(|raw| Force { signal, step, raw, since: now }));
        signals.note(signal, self.last_frame, now);
        Ok(())
    }

    pub fn needed_input(&self, now: Time) -> NeededInput {
        let (scenario, net) = (&self.scenario, &self.scenario.net);
        let is_line =
            |&index: &usize| matches!(scenario.signals[index].source, SignalSource::Line(_));
        let reads_only_lines = |step: StepId| {
            let step = scenario.step(step);
            matches!(step.kind, StepKind::When(_)) && step.signals.iter().all(is_line)
        };
        let is_watched = |&step: &StepId| {
            let branch = net.root_of_step(step);
            net.watches().iter().any(|watch| match watch.kind {
                WatchKind::Neg(forbidden) => branch == forbidden,
                WatchKind::Strict => watch.steps.contains(&step),
            })
        };
        let steps = (0..scenario.steps.len() as u32).map(StepId);
        // A step may become enabled before the game's next deadline.
        let instants = [now, self.game.next_wakeup().unwrap_or(Time::MAX - 1)];
        let awaited =
            || instants.into_iter().flat_map(|time| self.game.enabled(time)).map(|(step, _)| step);
        let needs_no_frames = steps.clone().any(reads_only_lines)
            && !self.is_forcing()
            && steps.filter(is_watched).chain(awaited()).all(reads_only_lines);
        if needs_no_frames {
            NeededInput::Lines
        } else if awaited().any(reads_only_lines) {
            NeededInput::LinesAndFrames
        } else {
            NeededInput::Frames
        }
    }

    pub(super) fn is_forcing(&self) -> bool {
        self.signals.as_ref().is_some_and(|signals| !signals.forces.is_empty())
    }

    /// Makes a verdict inconclusive if it depends on a signal that was never found. `missed` are
    /// the steps that did not fire.
    pub(super) fn add_signals(&self, outcome: &mut Outcome, missed: &[StepId]) {
        let Some(signals) = &self.signals else { return };
        let values = &signals.values;
        outcome.signals = signals.changes.clone().unwrap_or_default();
        if outcome.signals.len() == MAX_CHANGES {
            outcome
                .notes
                .push(format!("only the first {MAX_CHANGES} changes of signals are shown"));
        }
        if self.inconclusive_reason.is_some() || self.is_running() {
            return;
        }
        let has_passed = outcome.verdict == Verdict::Pass;
        let was_missing = |signal: usize| values.was_missing[signal].get();
        let mut needed: Vec<usize> = if has_passed {
            (0..values.current.len()).filter(|&signal| was_missing(signal)).collect()
        } else {
            let read = missed.iter().flat_map(|&step| &self.scenario.step(step).signals);
            read.copied().filter(|&signal| was_missing(signal) || values.is_found[signal]).collect()
        };
        needed.sort_unstable();
        needed.dedup();
        let unapplied = signals
            .forces
            .iter()
            .filter(|force| signals.was_never_applied(force, outcome.ended))
            .map(|force| force.signal);
        let unapplied = unapplied
            .chain(signals.never_forced)
            .find(|_| has_passed || values.has_seen_cyclic_data);
        if let Some(signal) =
            needed.iter().copied().find(|&signal| !values.is_found[signal]).or(unapplied)
        {
            outcome.mark_inconclusive(values.why_missing(signal, &outcome.stations));
        } else if !has_passed {
            outcome.notes.extend(needed.iter().map(|&index| {
                let signal = &self.scenario.signals[index];
                match &values.current[index] {
                    Some(value) => format!("`{}` was {}", signal.name, signal.format(value)),
                    None => format!(
                        "`{}` had no value, as while its provider status is bad",
                        signal.name
                    ),
                }
            }));
        }
    }
}
