//! Depth-first search for a capture that meets one objective, the most promising step first.

use petriwire_petri::{
    AwaitedStep, GameResult, StepId, Time, TransitionId, TransitionRole, WatchId,
};

use super::neg_violation::ViolationSearch;
use super::setup::WitnessSetup;
use super::trace_builder::TraceBuilder;
use super::{Witness, WitnessFrame};

pub(super) const MAX_FRAMES: u64 = 20_000;
/// Frames that one search may try.
const BASE_EFFORT: usize = 2500;
/// It may try this many more for each frame of its longest capture.
const EFFORT_PER_FRAME: usize = 20;
/// Frames that all failed searches for one scenario may try together.
const MAX_FAILED_EFFORT: usize = 300_000;
/// Firings of a step that no loop's bound or deadline calls for.
const MAX_IDLE_REPEATS: u64 = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Objective {
    /// Fire this step, if any, and pass.
    Pass(Option<StepId>),
    /// Fire this step, whatever the verdict.
    Reach(StepId),
    /// Violate this `neg`.
    Violate(WatchId),
}

#[derive(Clone, Copy)]
enum Choice {
    Finish,
    Send { step: StepId, time: Time, variant: usize },
    Wait,
}

/// Turns frames into a witness if the engine agrees that they meet the objective.
type Confirm<'a> = &'a dyn Fn(Vec<WitnessFrame>, Objective) -> Option<Witness>;

pub(super) struct WitnessSearch<'a> {
    setup: &'a WitnessSetup<'a>,
    confirm: Confirm<'a>,
    /// What a capture must do to be confirmed.
    objective: Objective,
    pub captures: Vec<Witness>,
    /// By step, whether one of the `captures` fires it.
    pub covered: Vec<bool>,
    /// By step, once it has been tried: whether a frame could ever be built for it.
    pub is_buildable: Vec<Option<bool>>,
    pub is_too_long: bool,
    /// By place, the distance to the end.
    to_end: Vec<Option<u32>>,
    failed_effort: usize,
}

impl<'a> WitnessSearch<'a> {
    pub fn new(setup: &'a WitnessSetup<'a>, confirm: Confirm<'a>) -> Self {
        let net = &setup.scenario.net;
        let all = (0..).map(TransitionId).zip(net.transitions());
        let last = all.filter(|one| one.1.outputs[0].0 == net.end()).map(|one| one.0);
        Self {
            setup,
            confirm,
            objective: Objective::Pass(None),
            captures: Vec::new(),
            covered: vec![false; net.steps().len()],
            is_buildable: vec![None; net.steps().len()],
            is_too_long: false,
            to_end: net.distances_to(last),
            failed_effort: 0,
        }
    }

    /// Adds a capture for the objective unless one meets it already. Returns whether one does now.
    pub fn meet(&mut self, objective: Objective) -> bool {
        if let Objective::Pass(Some(step)) | Objective::Reach(step) = objective
            && self.covered[step.index()]
        {
            return true;
        }
        self.objective = objective;
        let has_periods =
            self.setup.scenario.net.steps().iter().any(|step| !step.periods.is_empty());
        let dense = has_periods.then_some((false, false));
        let cyclic_first = self.setup.pair.map(|_| (true, true));
        for (is_sparse, starts_cyclic) in
            [(true, false)].into_iter().chain(dense).chain(cyclic_first)
        {
            let start = TraceBuilder::new(self.setup, starts_cyclic);
            let before = self.setup.effort.get();
            if let Some(witness) = self.depth_first(start, objective, is_sparse) {
                witness.steps.iter().for_each(|step| self.covered[step.index()] = true);
                self.captures.push(witness);
                return true;
            }
            self.failed_effort += self.setup.effort.get() - before;
        }
        false
    }

    pub fn confirm(&self, trace: &TraceBuilder) -> Option<Witness> {
        (self.confirm)(trace.capture(), self.objective)
    }

    /// Extends `start` towards `goal` until a capture is confirmed. With `is_sparse`, a loop's
    /// period is filled with as few frames as its deadlines allow.
    pub fn depth_first(
        &mut self,
        start: TraceBuilder,
        goal: Objective,
        is_sparse: bool,
    ) -> Option<Witness> {
        let (net, effort) = (&*self.setup.scenario.net, &self.setup.effort);
        let (target, violation) = match goal {
            Objective::Pass(step) => (step.map(|step| net.step(step).transition), None),
            Objective::Reach(step) => (Some(net.step(step).transition), None),
            Objective::Violate(id) => (Some(net.watch(id).entry), ViolationSearch::new(net, id)),
        };
        let to_target = net.distances_to(target);
        let choices = self.choices(&start, target, &to_target, is_sparse);
        let (mut limit, mut path) = (effort.get() + BASE_EFFORT, vec![(start, choices)]);
        let base_limit = limit;
        while let Some((trace, choices)) = path.last_mut() {
            effort.update(|effort| effort + 1);
            limit = limit.max(base_limit + EFFORT_PER_FRAME * trace.frame_count as usize);
            if effort.get() > limit || self.failed_effort > MAX_FAILED_EFFORT {
                return None;
            }
            let Some(choice) = choices.pop() else {
                path.pop();
                continue;
            };
            let mut next = trace.clone();
            let has_moved = match choice {
                Choice::Finish => {
                    let found = match &violation {
                        Some(violation) => violation.try_violate(self, next),
                        None => self.finish(next, goal),
                    };
                    if found.is_some() {
                        return found;
                    }
                    continue;
                }
                Choice::Send { step, time, variant } => {
                    let Some(is_built) = next.send_step(step, time, variant) else { continue };
                    *self.is_buildable[step.index()].get_or_insert(false) |= is_built;
                    is_built
                }
                Choice::Wait => next.wait(),
            };
            if has_moved && matches!(next.game.result(), None | Some(GameResult::Passed)) {
                let choices = self.choices(&next, target, &to_target, is_sparse);
                path.push((next, choices));
            }
        }
        None
    }

    /// Ends the capture here, and has it confirmed if the result suits the goal.
    fn finish(&self, mut trace: TraceBuilder, goal: Objective) -> Option<Witness> {
        trace.finish();
        let has_passed = matches!(trace.game.result(), Some(GameResult::Passed));
        if !has_passed && !matches!(goal, Objective::Reach(_)) {
            return None;
        }
        self.setup.effort.update(|effort| effort + BASE_EFFORT / 30 + trace.frame_count as usize);
        self.confirm(&trace)
    }

    /// What to try next, the most promising last.
    fn choices(
        &mut self,
        trace: &TraceBuilder,
        target: Option<TransitionId>,
        to_target: &[Option<u32>],
        is_sparse: bool,
    ) -> Vec<Choice> {
        let net = &self.setup.scenario.net;
        let Some(snapshot) = trace.game.snapshot(net) else { return Vec::new() };
        let counts = snapshot.history.counts(net.steps().len());
        let (has_fired, is_for_neg) = match target.map(|target| net.transition(target).role) {
            Some(TransitionRole::Step(step)) => (counts[step.index()] > 0, false),
            other => (other.is_none(), other.is_some()),
        };
        let tokens = || snapshot.marking.tokens().iter();
        let is_ahead = tokens().any(|one| to_target[one.place.index()].is_some());
        let finish = (has_fired || is_for_neg).then_some(Choice::Finish);
        let owed = tokens().filter(|one| net.place(one.place).name == "owed");
        let owed = owed.map(|one| one.count).max().unwrap_or(0);
        let is_too_long = trace.frame_count.saturating_add(owed) > MAX_FRAMES;
        self.is_too_long |= is_too_long;
        if trace.game.result().is_some() || is_too_long || !has_fired && !is_ahead {
            return finish.into_iter().collect();
        }
        let mut awaited = snapshot.awaited.clone();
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
        let is_repeat = |one: &AwaitedStep| is_sparse && counts[one.step.index()] > 0;
        let sends = |one: &AwaitedStep| {
            let is_filler = is_repeat(one) && !net.step(one.step).periods.is_empty();
            let mut times = trace.times(one, tokens().map(|token| token.time));
            times.extend(one.deadline.filter(|last| !times.contains(last)));
            times.rotate_right(usize::from(is_filler && one.deadline.is_some()));
            let step = one.step;
            let variants = move |time| [0, 1].map(|variant| Choice::Send { step, time, variant });
            times.into_iter().flat_map(variants)
        };
        let (new, old) =
            awaited.split_at(awaited.iter().take_while(|one| is_new(one.step)).count());
        let (old, repeats) = old.split_at(old.iter().position(is_repeat).unwrap_or(old.len()));
        let all = new.iter().flat_map(sends).chain(finish).chain(old.iter().flat_map(sends));
        let mut choices: Vec<Choice> =
            all.chain([Choice::Wait]).chain(repeats.iter().flat_map(sends)).collect();
        choices.reverse();
        choices
    }
}
