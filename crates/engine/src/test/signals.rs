//! Fires `when`, `force` and `release`, and says what signals mean for a verdict.

use std::sync::Arc;

use petriwire_petri::{StepId, Time, WatchKind};
use petriwire_scenario::{EvalContext, Scenario, SignalSource, StepKind, number_of};
use petriwire_signals::{CyclicDecoder, RawValue};
use smallvec::SmallVec;

use super::{Output, Test};
use crate::engine::Decision;
use crate::judge::Arrival;
use crate::outcome::{Outcome, SignalChange, Verdict};
use crate::signals::{LineLevel, Moment, NeededInput, Values};

const MAX_CHANGES: usize = 100_000;
/// A loop of `when` and short waits would else run for as long as a capture is silent.
const MAX_FIRINGS_BETWEEN_FRAMES: u32 = 1_000_000;
const PROFINET: u16 = 0x8892;

#[derive(Clone, Copy)]
pub(super) struct Force {
    pub signal: usize,
    pub step: StepId,
    pub raw: RawValue,
    since: Time,
}

pub(super) struct Signals {
    scenario: Arc<Scenario>,
    pub values: Values,
    pub forces: SmallVec<[Force; 2]>,
    /// The signals that are locked or unlocked.
    pub guarded: Vec<usize>,
    /// One that was released before any frame had shown it.
    never_forced: Option<usize>,
    /// Enough to get through all `when`, `force` and `release` steps at one instant.
    rounds: usize,
    firings_since_frame: u32,
    changes: Option<Vec<SignalChange>>,
}

impl Signals {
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
                values: Values::new(scenario, |signal| signal.is_used),
                forces: SmallVec::new(),
                guarded: all()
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

    fn is_in_vain(&self, force: &Force, now: Time) -> bool {
        now > force.since && !self.values.is_found[force.signal]
    }
}

impl Test {
    pub(super) fn handle_with_signals(
        &mut self,
        mut signals: Box<Signals>,
        layouts: Option<&mut CyclicDecoder>,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        self.last_frame = arrival.packet.frame().number;
        signals.firings_since_frame = 0;
        let layouts = layouts.filter(|_| arrival.packet.traffic_class().0 == PROFINET);
        let decision =
            layouts.and_then(|layouts| self.handle_cyclic(&mut signals, layouts, arrival, output));
        let decision = decision.unwrap_or_else(|| {
            let decision = self
                .handle_message(&Arrival { signals: Some(&signals.values), ..*arrival }, output);
            self.fire_signal_steps(&mut signals, false, arrival.now);
            decision
        });
        self.signals = Some(signals);
        decision
    }

    /// Lines have these levels from `now` on.
    pub fn handle_levels<'a>(&mut self, levels: impl Iterator<Item = LineLevel<'a>>, now: Time) {
        let Some(mut signals) = self.signals.take_if(|_| self.ended.is_none()) else { return };
        signals.values.take_levels(levels);
        signals.note_changes(self.last_frame, now);
        signals.firings_since_frame = 0;
        self.signals = Some(signals);
        self.look_at_signals(now);
    }

    /// Fires what the passing of time, or the start, has made possible.
    pub(super) fn look_at_signals(&mut self, now: Time) {
        let Some(mut signals) = self.signals.take() else { return };
        self.fire_signal_steps(&mut signals, true, now);
        self.signals = Some(signals);
        self.note_end(now);
    }

    pub(super) fn fire_signal_steps(
        &mut self,
        signals: &mut Signals,
        has_changed: bool,
        now: Time,
    ) {
        let mut goes_on = signals.values.has_matched.take() || has_changed;
        for _ in 0..signals.rounds {
            if !goes_on || self.spoiled.is_some() {
                break;
            }
            for is_for_forces in [false, true] {
                let mut moment = Moment {
                    scenario: &self.scenario,
                    values: &signals.values,
                    frame: self.last_frame,
                    time: now,
                    is_for_forces,
                };
                if let Some(step) = self.game.handle_event(&mut self.board, &mut moment) {
                    self.spoiled = self.spoiled.take().or(self.carry_out(signals, step, now).err());
                }
            }
            goes_on = signals.values.has_matched.take();
            signals.firings_since_frame += u32::from(goes_on);
            if signals.firings_since_frame > MAX_FIRINGS_BETWEEN_FRAMES {
                self.spoiled = Some(format!(
                    "the limit of {MAX_FIRINGS_BETWEEN_FRAMES} firings between two frames was reached"
                ));
            }
        }
    }

    fn carry_out(&self, signals: &mut Signals, step: StepId, now: Time) -> Result<(), String> {
        let (signal, raw) = match &self.scenario.step(step).kind {
            StepKind::Message | StepKind::When(_) => return Ok(()),
            StepKind::Release { signal } => (*signal, None),
            StepKind::Force { signal, value } => {
                let labels = self
                    .game
                    .memory_after(self.last_frame)
                    .map_or(&[][..], |memory| &memory.labels);
                let scope = EvalContext::default()
                    .with_labels(labels)
                    .with_signals(&signals.values.current);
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
                signals.never_forced.or(signals.is_in_vain(&ended, now).then_some(signal));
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
            let lane = net.root_of_step(step);
            net.watches().iter().any(|watch| match watch.kind {
                WatchKind::Neg(forbidden) => lane == forbidden,
                WatchKind::Strict => watch.steps.contains(&step),
            })
        };
        let steps = (0..scenario.steps.len() as u32).map(StepId);
        // A step may become enabled before the game next wakes.
        let instants = [now, self.game.next_wakeup().unwrap_or(Time::MAX - 1)];
        let awaited =
            || instants.into_iter().flat_map(|time| self.game.enabled(time)).map(|(step, _)| step);
        let needs_no_frames = steps.clone().any(reads_only_lines)
            && !self.is_forcing()
            && steps.filter(is_watched).chain(awaited()).all(reads_only_lines);
        match () {
            () if needs_no_frames => NeededInput::Lines,
            () if awaited().any(reads_only_lines) => NeededInput::LinesAndFrames,
            () => NeededInput::Frames,
        }
    }

    pub(super) fn is_forcing(&self) -> bool {
        self.signals.as_ref().is_some_and(|signals| !signals.forces.is_empty())
    }

    /// A verdict that rests on a signal that we never found is none. `missed` did not come.
    pub(super) fn add_signals(&self, outcome: &mut Outcome, missed: &[StepId]) {
        let Some(signals) = &self.signals else { return };
        let values = &signals.values;
        outcome.signals = signals.changes.clone().unwrap_or_default();
        if outcome.signals.len() == MAX_CHANGES {
            outcome
                .notes
                .push(format!("only the first {MAX_CHANGES} changes of signals are shown"));
        }
        if self.spoiled.is_some() || self.is_running() {
            return;
        }
        let has_passed = outcome.verdict == Verdict::Pass;
        let mut needed: Vec<usize> = match has_passed {
            true => (0..values.current.len())
                .filter(|&signal| values.was_lacking[signal].get())
                .collect(),
            false => missed
                .iter()
                .flat_map(|&step| &self.scenario.step(step).signals)
                .copied()
                .filter(|&signal| values.was_lacking[signal].get() || values.is_found[signal])
                .collect(),
        };
        needed.sort_unstable();
        needed.dedup();
        let in_vain = signals
            .forces
            .iter()
            .filter(|force| signals.is_in_vain(force, outcome.ended))
            .map(|force| force.signal);
        let in_vain =
            in_vain.chain(signals.never_forced).find(|_| has_passed || values.has_seen_cyclic_data);
        if let Some(signal) =
            needed.iter().copied().find(|&signal| !values.is_found[signal]).or(in_vain)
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
