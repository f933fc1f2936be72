//! An over-approximation of the token game: one candidate, and every move that it may make.
//!
//! A move is ruled out only if no frame at any time could make it. So whatever can happen in a real
//! run can happen here, and what is impossible here is impossible on the cable.

use std::sync::Arc;

use petriwire_petri::analysis::UntimedMove;
use petriwire_petri::{
    FiringSequence, Goal, HaltReason, Marking, Net, QuantityId, StepId, Time, TransitionRole,
    TransitionTiming, WatchId,
};
use petriwire_scenario::{Action, Arithmetic, Block, Expr, Fragment, Scenario};
use petriwire_wire::FieldTable;

use super::blocker::Blocker;
use super::filters::FilterAnalysis;
use super::labels::{LabelWriters, slots_in};
use super::neg_analysis::{NegAnalysis, is_certain};
use super::timing::TimeBounds;
use crate::scenario_parts::{all_terms, watch_span};

/// The chains that have begun: each one's watch, its index, and how many of its steps have fired.
type PartialMatches = Vec<(WatchId, usize, usize)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AbstractState {
    pub marking: Marking,
    /// Progress through the `neg`s that cover a `par`.
    partial: PartialMatches,
}

pub(crate) struct AbstractMove {
    pub sequence: FiringSequence,
    pub outcome: Result<AbstractState, Blocker>,
}

pub(crate) struct AbstractRun<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) filters: FilterAnalysis<'a>,
    /// By transition, why it can never fire, whatever the marking.
    pub(super) dead: Vec<Option<Blocker>>,
    net: Arc<Net>,
    negs: NegAnalysis,
    /// By step, the watches that cover a fragment around it.
    enclosing: Vec<Vec<WatchId>>,
    /// By place, the length of the period that it keeps.
    periods: Vec<Option<Time>>,
    delays_frames: bool,
    /// This many steps come before the first choice, so every candidate is past them.
    linear_prefix: u32,
}

impl<'a> AbstractRun<'a> {
    pub fn new(scenario: &'a Scenario, table: &'a FieldTable) -> Self {
        let net = &scenario.net;
        let mut actions = scenario.steps.iter().flat_map(|step| &step.actions);
        let mut run = Self {
            scenario,
            filters: FilterAnalysis::new(scenario, table),
            dead: vec![None; net.transitions().len()],
            net: net.clone(),
            negs: NegAnalysis::new(scenario),
            enclosing: vec![Vec::new(); scenario.steps.len()],
            periods: vec![None; net.places().len()],
            linear_prefix: linear_prefix(&scenario.outline).unwrap_or_else(|steps| steps),
            delays_frames: actions.any(|action| matches!(action.1, Action::Delay(_))),
        };
        for transition in net.transitions() {
            if let TransitionTiming::StartPeriod(place, length) = transition.timing {
                run.periods[place.index()] = TimeBounds(scenario).constant(Some(length));
            }
        }
        for (watch, id) in net.watches().iter().zip(net.watch_ids()) {
            watch.step_ids().for_each(|step| run.enclosing[step.index()].push(id));
            if run.negs.all[id.index()].is_empty {
                run.dead[watch.entry.index()] = Some(Blocker::EmptyNeg(id));
            }
        }
        let writers = LabelWriters::new(scenario);
        for (step, id) in net.steps().iter().zip((0..).map(StepId)) {
            run.dead[step.transition.index()] = run.static_blocker_of(id, &writers);
        }
        run.block_by_time(&scenario.outline);
        run
    }

    /// Reduces loop bounds to the few iterations that can make a difference.
    pub(super) fn with_small_bounds(mut self) -> Self {
        let chains = self.negs.all.iter().flat_map(|summary| &summary.chains);
        let most = chains.map(Vec::len).fold(2, usize::max);
        self.net = Arc::new(self.net.with_weights_up_to(most as u64));
        self
    }

    fn static_blocker_of(&mut self, id: StepId, writers: &LabelWriters) -> Option<Blocker> {
        let step = self.scenario.step(id);
        let span_of = |at| Some(all_terms(step).nth(at)?.site.clone());
        if let Some(at) = self.filters.contradiction(id, &[]) {
            return Some(Blocker::Contradiction(span_of(at)?, at >= step.terms.len()));
        }
        let slots = all_terms(step).flat_map(|term| slots_in(&term.condition));
        let empty: Vec<usize> = slots.filter(|&slot| writers.is_empty_at(slot, id)).collect();
        if !empty.is_empty()
            && let Some(at) = self.filters.contradiction(id, &empty)
        {
            return span_of(at).map(Blocker::EarlyLabel);
        }
        let options = step.within.iter().chain(&step.after);
        let mut options = options.map(|option| &self.scenario.quantities[option.index()]);
        let unset = options.find(|option| writers.has_no_value(&option.value, id));
        let early = unset.map(|option| Blocker::EarlyLabel(option.site.clone()));
        early.or_else(|| TimeBounds(self.scenario).of_step(id))
    }

    fn block_by_time(&mut self, blocks: &'a [Block]) {
        let (scenario, timing) = (self.scenario, TimeBounds(self.scenario));
        let net = &scenario.net;
        for block in blocks {
            let Block::Fragment(site, _, branches) = block else { continue };
            if let Some(blocker) = timing.of_loop(block) {
                let exits = net.transitions().iter().zip(&mut self.dead).filter(|(one, _)| {
                    one.role == TransitionRole::LeaveLoop && scenario.origin(one.origin) == site
                });
                exits.for_each(|(_, dead)| *dead = Some(blocker.clone()));
            }
            for (neg, step) in timing.steps_in_period(block) {
                let fork = &net.branch(net.step_transition(step).lane).fork;
                for id in net.watch_ids().filter(|&id| watch_span(scenario, id) == neg) {
                    let branch = net.transition(net.watch(id).entry).lane;
                    let is_sibling = fork.iter().any(|(_, siblings)| siblings.contains(&branch));
                    if is_sibling && self.violates_alone(step, id) {
                        self.dead[net.step(step).transition.index()] = Some(Blocker::Forbidden(id));
                    }
                }
            }
            branches.iter().for_each(|branch| self.block_by_time(branch));
        }
    }

    pub fn start(&self) -> AbstractState {
        let marking = Marking::start(&self.net, Net::MAIN_BRANCH, 0);
        AbstractState { marking, partial: Vec::new() }
    }

    fn counts(&self, id: QuantityId) -> &'static [i64] {
        match &self.scenario.quantities[id.index()].value {
            Expr::Arithmetic(max, Arithmetic::Subtract, min) if max == min => &[0],
            _ => &[0, 1, 2],
        }
    }

    /// The moves from a state, blocked ones included. There are none at the end.
    pub fn moves(&mut self, state: &AbstractState) -> Result<Vec<AbstractMove>, HaltReason> {
        let net = self.net.clone();
        if state.marking.get(net.end()).is_some() {
            return Ok(Vec::new());
        }
        let moves = net.untimed_moves(&state.marking, Net::MAIN_BRANCH, &|id| self.counts(id))?;
        let has_passed = self.has_passed(&moves);
        let certain = moves.iter().filter(|one| is_certain(&net, &one.way));
        let mut watching = self.negs.entered_by(certain.flat_map(|one| &one.way.silent));
        watching.sort_unstable();
        watching.dedup();
        let preemptors: Vec<_> = moves.iter().filter_map(|one| self.preemptor(&one.way)).collect();
        let abstract_move = |UntimedMove { way: sequence, next }| {
            let transitions = sequence.step().map(|step| net.step(step).transition);
            let mut transitions = sequence.silent.iter().chain(&transitions);
            let dead = transitions.find_map(|id| self.dead[id.index()].clone());
            let blocker = dead.or_else(|| {
                let step = sequence.step()?;
                let too_late = TimeBounds(self.scenario).of_sequence(&sequence, &self.periods);
                too_late
                    .or_else(|| self.neg_ahead(&sequence, step, &next, &watching))
                    .or_else(|| has_passed.then_some(Blocker::AlreadyPassed))
                    .or_else(|| self.preempted(step, &preemptors))
            });
            let partial = blocker.map_or_else(|| self.advance_negs(state, &sequence), Err);
            let outcome = partial.map(|partial| AbstractState { marking: next, partial });
            AbstractMove { sequence, outcome }
        };
        Ok(moves.into_iter().map(abstract_move).collect())
    }

    /// A run ends as soon as it can get to the end with nothing pending.
    fn has_passed(&self, moves: &[UntimedMove]) -> bool {
        let is_pending = |sequence: &FiringSequence| {
            let step = sequence.step().map(|id| self.net.step(id));
            self.negs.is_watched(sequence)
                || step.is_some_and(|step| step.effect != 0 || step.is_timed())
        };
        !self.delays_frames
            && moves.iter().any(|one| one.way.goal == Goal::End && is_certain(&self.net, &one.way))
            && !moves.iter().any(|one| is_pending(&one.way))
    }

    /// The sequence's step, if it is sure to fire on each frame that meets its filters.
    fn preemptor(&self, sequence: &FiringSequence) -> Option<StepId> {
        sequence.step().filter(|&id| {
            !self.net.step(id).is_timed()
                && self.enclosing[id.index()].is_empty()
                && self.negs.is_unconditional(&self.net, sequence)
        })
    }

    fn preempted(&mut self, step: StepId, preemptors: &[StepId]) -> Option<Blocker> {
        let effect = |id: StepId| self.net.step(id).effect;
        let earlier = preemptors.iter().take_while(|&&other| other < step);
        let preemptor = *earlier
            .filter(|&&other| effect(other) != effect(step))
            .find(|&&other| self.filters.implies(step, other))?;
        // A still earlier step with the same actions would make those win.
        let mut same_actions =
            (self.linear_prefix..preemptor.0).map(StepId).filter(|&id| effect(id) == effect(step));
        (!same_actions.any(|other| self.filters.may_overlap(step, other)))
            .then_some(Blocker::Preempted(preemptor))
    }

    fn violates_alone(&mut self, step: StepId, watch: WatchId) -> bool {
        let mut chains = self.negs.all[watch.index()].chains.iter();
        chains.any(|chain| chain.len() == 1 && self.filters.implies(step, chain[0]))
    }

    /// A `neg` that the step violates, right before it or before the next step of a concurrent
    /// branch.
    fn neg_ahead(
        &mut self,
        sequence: &FiringSequence,
        step: StepId,
        next: &Marking,
        watching: &[WatchId],
    ) -> Option<Blocker> {
        let net = self.net.clone();
        let untimed =
            sequence.silent.iter().rev().take_while(|&&id| !net.transition(id).is_timer());
        let mut watches = self.negs.entered_by(untimed);
        watches.extend(watching.iter().filter(|&&id| {
            let neg = net.transition(net.watch(id).entry);
            net.are_concurrent(neg.lane, net.step_transition(step).lane)
                && next.get(neg.inputs[0]).is_some()
                && !net.can_avoid(next, Net::MAIN_BRANCH, net.watch(id).entry)
        }));
        watches.retain(|&id| net.watch(id).entry == net.watch(id).exit);
        watches.into_iter().find(|&id| self.violates_alone(step, id)).map(Blocker::Forbidden)
    }

    /// Shows the sequence's step to each `neg` that covers a `par` around it.
    fn advance_negs(
        &mut self,
        state: &AbstractState,
        sequence: &FiringSequence,
    ) -> Result<PartialMatches, Blocker> {
        let mut partial = state.partial.clone();
        partial.retain(|chain| !sequence.silent.contains(&self.net.watch(chain.0).exit));
        let Some(step) = sequence.step() else { return Ok(partial) };
        for &watch in &self.enclosing[step.index()] {
            for (number, chain) in self.negs.all[watch.index()].chains.iter().enumerate() {
                let found = partial.binary_search_by_key(&(watch, number), |one| (one.0, one.1));
                let seen = found.map_or(0, |at| partial[at].2);
                match found {
                    _ if !self.filters.implies(step, chain[seen]) => {}
                    _ if seen + 1 == chain.len() => return Err(Blocker::Forbidden(watch)),
                    Ok(at) => partial[at].2 += 1,
                    Err(at) => partial.insert(at, (watch, number, 1)),
                }
            }
        }
        Ok(partial)
    }
}

/// Counts the steps before the first choice: `Ok` if there is no choice, `Err` if there is one.
fn linear_prefix(blocks: &[Block]) -> Result<u32, u32> {
    blocks.iter().try_fold(0, |steps, block| match block {
        Block::Step(_) => Ok(steps + 1),
        Block::Wait(..) => Ok(steps),
        Block::Fragment(_, Fragment::Ref | Fragment::Given, branches) => {
            linear_prefix(&branches[0]).map(|more| steps + more).map_err(|more| steps + more)
        }
        Block::Fragment(..) => Err(steps),
    })
}
