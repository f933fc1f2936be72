//! Looks for a capture that does one thing: depth first, the most promising step first.

use petriwire_petri::{
    AwaitedStep, GameContext, GameResult, Net, StepId, Time, TransitionId, TransitionRole, WatchId,
};
use petriwire_scenario::{Condition, Expr};
use petriwire_wire::{FieldType, Value};

use super::breach::Breach;
use super::rehearsal::{Quantities, Rehearsal};
use super::stage::{START, Stage};
use crate::check::each_expr;

/// Between two frames, where nothing says otherwise.
pub(super) const GAP: Time = 1_000_000;
pub(super) const MAX_FRAMES: u64 = 20_000;
/// Frames that one search may try, and as many more for each frame of its longest capture.
const EFFORT: (usize, usize) = (2500, 20);
/// Frames that all fruitless searches for one scenario may try.
const MAX_WASTE: usize = 300_000;
/// Firings of a step that no loop's bound or deadline calls for.
const MAX_IDLE_REPEATS: u64 = 3;
/// Beyond this, a time would not fit into a capture.
const LATEST: Time = 2 * START;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// Fire this step, if any, and pass.
    Pass(Option<StepId>),
    /// Fire this step, whatever the verdict.
    Reach(StepId),
    Break(WatchId),
}

#[derive(Clone, Copy)]
enum Choice {
    Finish,
    Play { step: StepId, time: Time, take: usize },
    Wait,
}

pub(super) struct Search<'a> {
    pub stage: &'a Stage<'a>,
    pub board: GameContext<Quantities>,
    /// By step: an earlier witness fires it.
    pub covered: Vec<bool>,
    /// By step, once it has been tried: whether a frame could ever be built for it.
    pub is_buildable: Vec<Option<bool>>,
    pub is_too_long: bool,
    to_end: Vec<Option<u32>>,
    waste: usize,
}

impl<'a> Search<'a> {
    pub fn new(stage: &'a Stage<'a>) -> Self {
        let (scenario, net) = (stage.scenario, &stage.scenario.net);
        let all = (0..).map(TransitionId).zip(net.transitions());
        let last = all.filter(|one| one.1.outputs[0].0 == net.end()).map(|one| one.0);
        Self {
            stage,
            board: GameContext::new(net.clone(), Quantities(scenario.clone())),
            covered: vec![false; scenario.steps.len()],
            is_buildable: vec![None; scenario.steps.len()],
            is_too_long: false,
            to_end: net.distances_to(last),
            waste: 0,
        }
    }

    fn net(&self) -> &'a Net {
        &self.stage.scenario.net
    }

    /// The first rehearsal that meets the aim and that `confirm` makes something of.
    pub fn find<T>(&mut self, aim: Aim, confirm: &dyn Fn(&Rehearsal) -> Option<T>) -> Option<T> {
        let has_periods = self.net().steps().iter().any(|step| !step.periods.is_empty());
        let has_signals = self.stage.pair.is_some();
        let styles = [
            Some((true, false)),
            has_periods.then_some((false, false)),
            has_signals.then_some((true, true)),
        ];
        styles.into_iter().flatten().find_map(|(dawdles, starts_cyclic)| {
            let start = Rehearsal::new(self.stage, &mut self.board, starts_cyclic);
            let before = self.stage.lens.effort.get();
            let found = self.descend(start, aim, dawdles, confirm);
            self.waste += if found.is_none() { self.stage.lens.effort.get() - before } else { 0 };
            found
        })
    }

    /// With `dawdles`, a loop's period is filled with as few frames as its deadlines allow.
    pub fn descend<T>(
        &mut self,
        start: Rehearsal,
        aim: Aim,
        dawdles: bool,
        confirm: &dyn Fn(&Rehearsal) -> Option<T>,
    ) -> Option<T> {
        let net = self.net();
        let (target, breach) = match aim {
            Aim::Pass(step) => (step.map(|step| net.step(step).transition), None),
            Aim::Reach(step) => (Some(net.step(step).transition), None),
            Aim::Break(watch) => (Some(net.watch(watch).entry), Some(Breach::new(net, watch))),
        };
        let to_target = net.distances_to(target);
        let choices = self.choices(&start, target, &to_target, dawdles);
        let effort = &self.stage.lens.effort;
        let (before, mut longest) = (effort.get(), 0);
        let mut path = vec![(start, choices)];
        while let Some((here, choices)) = path.last_mut() {
            effort.update(|effort| effort + 1);
            longest = longest.max(here.frame_count as usize);
            if effort.get() - before > EFFORT.0 + EFFORT.1 * longest || self.waste > MAX_WASTE {
                return None;
            }
            let Some(choice) = choices.pop() else {
                path.pop();
                continue;
            };
            let mut next = here.clone();
            let has_moved = match (choice, &breach) {
                (Choice::Finish, Some(breach)) => match breach.commit(self, &next, confirm) {
                    Some(found) => return Some(found),
                    None => false,
                },
                (Choice::Finish, None) => {
                    next.game.finish(&mut self.board, next.now);
                    let has_passed = matches!(next.game.result(), Some(GameResult::Passed));
                    if has_passed || matches!(aim, Aim::Reach(_)) {
                        effort.update(|effort| effort + EFFORT.0 / 30 + next.frame_count as usize);
                        if let Some(found) = confirm(&next) {
                            return Some(found);
                        }
                    }
                    false
                }
                (Choice::Play { step, time, take }, _) => self.play(&mut next, step, time, take),
                (Choice::Wait, _) => self.wait(&mut next),
            };
            if has_moved && matches!(next.game.result(), None | Some(GameResult::Passed)) {
                let choices = self.choices(&next, target, &to_target, dawdles);
                path.push((next, choices));
            }
        }
        None
    }

    pub fn play(
        &mut self,
        rehearsal: &mut Rehearsal,
        step: StepId,
        time: Time,
        take: usize,
    ) -> bool {
        rehearsal.wait_until(&mut self.board, time.min(LATEST));
        if rehearsal.game.result().is_some() {
            return false;
        }
        let is_built = rehearsal.play(&mut self.board, step, take).is_some();
        *self.is_buildable[step.index()].get_or_insert(false) |= is_built;
        is_built
    }

    /// Lets the next timer run out, if there is one.
    pub fn wait(&mut self, rehearsal: &mut Rehearsal) -> bool {
        let wake = rehearsal.game.next_wakeup().filter(|&wake| wake < LATEST);
        wake.inspect(|wake| rehearsal.wait_until(&mut self.board, wake + GAP / 1000)).is_some()
    }

    /// The best comes last.
    fn choices(
        &mut self,
        here: &Rehearsal,
        target: Option<TransitionId>,
        to_target: &[Option<u32>],
        dawdles: bool,
    ) -> Vec<Choice> {
        let net = self.net();
        let Some(standing) = here.game.snapshot(net) else { return Vec::new() };
        let counts = standing.history.counts(net.steps().len());
        let (has_fired, is_for_neg) = match target.map(|target| net.transition(target).role) {
            Some(TransitionRole::Step(step)) => (counts[step.index()] > 0, false),
            other => (other.is_none(), other.is_some()),
        };
        let is_ahead =
            standing.marking.tokens().iter().any(|one| to_target[one.place.index()].is_some());
        let finish = (has_fired || is_for_neg).then_some(Choice::Finish);
        let owed =
            standing.marking.tokens().iter().filter(|one| net.place(one.place).name == "owed");
        let owed = owed.map(|one| one.count).max().unwrap_or(0);
        let is_too_long = here.frame_count.saturating_add(owed) > MAX_FRAMES;
        self.is_too_long |= is_too_long;
        if here.game.result().is_some() || is_too_long || !has_fired && !is_ahead {
            return finish.into_iter().collect();
        }
        let mut awaited = standing.awaited.clone();
        awaited.retain(|one| {
            let is_timed = one.deadline.is_some() && !net.step(one.step).periods.is_empty();
            owed > 0 || one.is_needed || is_timed || counts[one.step.index()] < MAX_IDLE_REPEATS
        });
        let is_new =
            |step: StepId| !is_for_neg && !self.covered[step.index()] && counts[step.index()] == 0;
        awaited.sort_by_key(|&AwaitedStep { step, .. }| {
            let transition = net.step(step).transition;
            let after = net.transition(transition).outputs[0].0.index();
            let distance = match has_fired {
                true => self.to_end[after].map_or(0, |far| far + 1),
                false if Some(transition) == target => 0,
                false => to_target[after].map_or(u32::MAX, |far| far + 1),
            };
            let order = if is_new(step) { step.0 } else { distance };
            (distance == u32::MAX, !is_new(step), counts[step.index()], order)
        });
        let plays = |one: &AwaitedStep| {
            let is_filler =
                dawdles && counts[one.step.index()] > 0 && !net.step(one.step).periods.is_empty();
            let since = standing.marking.tokens().iter().map(|token| token.time);
            let mut times = self.times(here, one, since);
            times.extend(one.deadline.filter(|last| !times.contains(last)));
            times.rotate_right(usize::from(is_filler && one.deadline.is_some()));
            let step = one.step;
            times
                .into_iter()
                .flat_map(move |time| [0, 1].map(|take| Choice::Play { step, time, take }))
        };
        let (new, old) =
            awaited.split_at(awaited.iter().take_while(|one| is_new(one.step)).count());
        let is_repeat = |one: &AwaitedStep| dawdles && counts[one.step.index()] > 0;
        let (old, repeats) = old.split_at(old.iter().position(is_repeat).unwrap_or(old.len()));
        let all = new.iter().flat_map(plays).chain(finish).chain(old.iter().flat_map(plays));
        let mut choices: Vec<Choice> =
            all.chain([Choice::Wait]).chain(repeats.iter().flat_map(plays)).collect();
        choices.reverse();
        choices
    }

    /// When to try a step, the most natural time first.
    pub fn times(
        &self,
        here: &Rehearsal,
        awaited: &AwaitedStep,
        since: impl Iterator<Item = Time>,
    ) -> Vec<Time> {
        let step = self.stage.scenario.step(awaited.step);
        let (open, after) = (here.now.max(awaited.opens), here.quantity(step.after));
        let since = since.filter(|_| after > 0).map(|since| since.max(awaited.opens));
        let mut soonest: Vec<Time> =
            since.chain([open]).map(|since| open.max(since.saturating_add(after))).collect();
        soonest.sort_unstable();
        // A filter on the frame's time may call for any duration that it names.
        for term in step.terms.iter().chain(&step.expectations) {
            let is_time = |&field: &_| self.stage.table.get(field).kind() == FieldType::Time;
            if term.fields.iter().any(is_time) {
                let later =
                    durations(&term.condition).into_iter().map(|time| open.saturating_add(time));
                soonest.extend(later);
            }
        }
        // The first frame starts the run.
        let gap = if here.frame_count == 0 { 0 } else { GAP };
        let last = awaited.deadline.unwrap_or(Time::MAX);
        let mut times = Vec::new();
        for time in soonest.into_iter().flat_map(|time| [time.saturating_add(gap), time]) {
            times.extend(Some(time).filter(|time| *time <= last && !times.contains(time)));
        }
        times
    }
}

fn durations(condition: &Condition) -> Vec<Time> {
    let mut durations = Vec::new();
    each_expr(condition, &mut |expr| {
        if let Expr::Constant(Value::Time(time)) = *expr {
            durations.push(time);
        }
    });
    if let Condition::FieldIn { ranges, .. } = condition {
        durations.extend(ranges.iter().filter_map(|range| Time::try_from(range.0).ok()));
    }
    durations.retain(|&time| time > 0);
    durations
}
