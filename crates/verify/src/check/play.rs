//! The token game on paper: one reading, and every turn that it may be able to take.
//!
//! A turn is ruled out only where no frame at any time could make it. So whatever can happen in a
//! run can happen here, and what is impossible here is impossible on the cable.

use std::sync::Arc;

use petriwire_petri::analysis::UntimedMove;
use petriwire_petri::{
    FiringSequence, Goal, HaltReason, Marking, Net, QuantityId, StepId, Time, TransitionRole,
    TransitionTiming, WatchId,
};
use petriwire_scenario::{Action, Arithmetic, Block, Expr, Fragment, Scenario};
use petriwire_wire::FieldTable;

use super::bans::{Bans, is_certain};
use super::filters::Filters;
use super::labels::{Fillers, slots_in};
use super::obstacle::Obstacle;
use super::timing::Clocks;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub marking: Marking,
    /// The chains that have begun: each one's watch, its number, and how many of its steps came.
    begun: Vec<(WatchId, usize, usize)>,
}

pub(crate) struct Turn {
    pub way: FiringSequence,
    pub outcome: Result<Position, Obstacle>,
}

pub(crate) struct Play<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) filters: Filters<'a>,
    /// By transition: why it can never fire, wherever the tokens are.
    pub(super) barred: Vec<Option<Obstacle>>,
    net: Arc<Net>,
    bans: Bans,
    /// By step, the watches that cover a fragment around it.
    around: Vec<Vec<WatchId>>,
    /// By place, the length of the period that it keeps.
    periods: Vec<Option<Time>>,
    delays_frames: bool,
    /// So many steps come before the first choice, so all readings are past them.
    opening: u32,
}

impl<'a> Play<'a> {
    pub fn new(scenario: &'a Scenario, table: &'a FieldTable) -> Self {
        let net = &scenario.net;
        let mut actions = scenario.steps.iter().flat_map(|step| &step.actions);
        let mut play = Self {
            scenario,
            filters: Filters::new(scenario, table),
            barred: vec![None; net.transitions().len()],
            net: net.clone(),
            bans: Bans::new(scenario),
            around: vec![Vec::new(); scenario.steps.len()],
            periods: vec![None; net.places().len()],
            opening: opening(&scenario.outline).unwrap_or_else(|steps| steps),
            delays_frames: actions.any(|action| matches!(action.1, Action::Delay(_))),
        };
        for transition in net.transitions() {
            if let TransitionTiming::StartPeriod(place, length) = transition.timing {
                play.periods[place.index()] = Clocks(scenario).constant(Some(length));
            }
        }
        for (watch, id) in net.watches().iter().zip((0..).map(WatchId)) {
            (watch.steps.start.index()..watch.steps.end.index())
                .for_each(|at| play.around[at].push(id));
            if play.bans.all[id.index()].is_empty {
                play.barred[watch.entry.index()] = Some(Obstacle::EmptyNeg(id));
            }
        }
        let fillers = Fillers::new(scenario);
        for (step, id) in net.steps().iter().zip((0..).map(StepId)) {
            play.barred[step.transition.index()] = play.obstacle_in(id, &fillers);
        }
        play.bar_by_time(&scenario.outline);
        play
    }

    /// Cuts loop bounds down to the few iterations that can make a difference.
    pub(super) fn with_small_bounds(mut self) -> Self {
        let chains = self.bans.all.iter().flat_map(|ban| &ban.chains);
        let most = chains.map(Vec::len).fold(2, usize::max);
        self.net = Arc::new(self.net.with_weights_up_to(most as u64));
        self
    }

    fn obstacle_in(&mut self, id: StepId, fillers: &Fillers) -> Option<Obstacle> {
        let step = self.scenario.step(id);
        if let Some(at) = self.filters.contradiction(id, &[]) {
            let term = self.filters.term(id, at).site.clone();
            return Some(Obstacle::Contradiction { term, is_expected: at >= step.terms.len() });
        }
        let terms = step.terms.iter().chain(&step.expectations);
        let mut empty: Vec<usize> = terms.flat_map(|term| slots_in(&term.condition)).collect();
        empty.retain(|&slot| fillers.is_empty_at(slot, id));
        if !empty.is_empty()
            && let Some(at) = self.filters.contradiction(id, &empty)
        {
            return Some(Obstacle::EarlyLabel(self.filters.term(id, at).site.clone()));
        }
        let options = step.within.iter().chain(&step.after);
        let mut options = options.map(|option| &self.scenario.quantities[option.index()]);
        let open = options.find(|option| fillers.leave_open(&option.value, id));
        let early = open.map(|option| Obstacle::EarlyLabel(option.site.clone()));
        early.or_else(|| Clocks(self.scenario).of_step(id))
    }

    fn bar_by_time(&mut self, blocks: &'a [Block]) {
        let (scenario, clocks) = (self.scenario, Clocks(self.scenario));
        let net = &scenario.net;
        for block in blocks {
            let Block::Fragment(site, _, branches) = block else { continue };
            if let Some(obstacle) = clocks.of_loop(block) {
                for (transition, barred) in net.transitions().iter().zip(&mut self.barred) {
                    if transition.role == TransitionRole::LeaveLoop
                        && scenario.origin(transition.origin) == site
                    {
                        *barred = Some(obstacle.clone());
                    }
                }
            }
            for (neg, step) in clocks.steps_in_period(block) {
                let lane = net.transition(net.step(step).transition).lane;
                for (watch, id) in net.watches().iter().zip((0..).map(WatchId)) {
                    if scenario.origin(watch.origin) == neg
                        && net
                            .branch(lane)
                            .fork
                            .iter()
                            .any(|fork| fork.1.contains(&net.transition(watch.entry).lane))
                        && self.breaks_at_once(step, id)
                    {
                        self.barred[net.step(step).transition.index()] =
                            Some(Obstacle::Forbidden(id));
                    }
                }
            }
            branches.iter().for_each(|branch| self.bar_by_time(branch));
        }
    }

    pub fn start(&self) -> Position {
        Position { marking: Marking::start(&self.net, Net::MAIN_BRANCH, 0), begun: Vec::new() }
    }

    fn counts(&self, id: QuantityId) -> &'static [i64] {
        match &self.scenario.quantities[id.index()].value {
            Expr::Arithmetic(max, Arithmetic::Subtract, min) if max == min => &[0],
            _ => &[0, 1, 2],
        }
    }

    /// There are none at the end.
    pub fn turns(&mut self, position: &Position) -> Result<Vec<Turn>, HaltReason> {
        let net = self.net.clone();
        if position.marking.get(net.end()).is_some() {
            return Ok(Vec::new());
        }
        let moves =
            net.untimed_moves(&position.marking, Net::MAIN_BRANCH, &|id| self.counts(id))?;
        let has_passed = self.has_passed(&moves);
        let certain = moves.iter().filter(|one| is_certain(&net, &one.way));
        let entries = certain.flat_map(|one| &one.way.silent);
        let mut watching: Vec<WatchId> =
            entries.flat_map(|id| self.bans.entered[id.index()].iter().copied()).collect();
        watching.sort_unstable();
        watching.dedup();
        let claimers: Vec<StepId> = moves.iter().filter_map(|one| self.claimer(&one.way)).collect();
        let turn = |UntimedMove { way, next }| {
            let transitions = way.step().map(|step| net.step(step).transition);
            let mut transitions = way.silent.iter().chain(&transitions);
            let barred = transitions.find_map(|id| self.barred[id.index()].clone());
            let obstacle = barred.or_else(|| {
                let step = way.step()?;
                (Clocks(self.scenario).of_way(&way, &self.periods))
                    .or_else(|| self.neg_ahead(&way, step, &next, &watching))
                    .or_else(|| has_passed.then_some(Obstacle::AlreadyPassed))
                    .or_else(|| self.claimed(step, &claimers))
            });
            let begun = obstacle.map_or_else(|| self.watch(&position.begun, &way), Err);
            Turn { outcome: begun.map(|begun| Position { marking: next, begun }), way }
        };
        Ok(moves.into_iter().map(turn).collect())
    }

    /// A run ends as soon as it can get to the end with nothing pending.
    fn has_passed(&self, moves: &[UntimedMove]) -> bool {
        let is_pending = |way: &FiringSequence| {
            let step = way.step().map(|id| self.net.step(id));
            self.bans.is_watched(way)
                || step.is_some_and(|step| step.effect != 0 || step.within.or(step.after).is_some())
        };
        !self.delays_frames
            && moves.iter().any(|one| one.way.goal == Goal::End && is_certain(&self.net, &one.way))
            && !moves.iter().any(|one| is_pending(&one.way))
    }

    /// The step of a way that is sure to fire on each frame that meets its filters.
    fn claimer(&self, way: &FiringSequence) -> Option<StepId> {
        way.step().filter(|&id| {
            let step = self.net.step(id);
            step.within.or(step.after).is_none()
                && self.around[id.index()].is_empty()
                && self.bans.is_plain(&self.net, way)
        })
    }

    fn claimed(&mut self, step: StepId, claimers: &[StepId]) -> Option<Obstacle> {
        let effect = |id: StepId| self.net.step(id).effect;
        let earlier = claimers.iter().take_while(|&&other| other < step);
        let claimer = *earlier
            .filter(|&&other| effect(other) != effect(step))
            .find(|&&other| self.filters.implies(step, other))?;
        // A still earlier step with the same actions would make those win.
        let mut allies =
            (self.opening..claimer.0).map(StepId).filter(|&id| effect(id) == effect(step));
        (!allies.any(|ally| self.filters.may_overlap(step, ally)))
            .then_some(Obstacle::Claimed(claimer))
    }

    fn breaks_at_once(&mut self, step: StepId, watch: WatchId) -> bool {
        let mut chains = self.bans.all[watch.index()].chains.iter();
        chains.any(|chain| chain.len() == 1 && self.filters.implies(step, chain[0]))
    }

    /// A `neg` that stands right before the step, or before the next step of a branch beside it.
    fn neg_ahead(
        &mut self,
        way: &FiringSequence,
        step: StepId,
        next: &Marking,
        watching: &[WatchId],
    ) -> Option<Obstacle> {
        let net = self.net.clone();
        let untimed = way
            .silent
            .iter()
            .rev()
            .take_while(|&&id| net.transition(id).timing == TransitionTiming::None);
        let mut watches: Vec<WatchId> =
            untimed.flat_map(|id| self.bans.entered[id.index()].iter().copied()).collect();
        watches.extend(watching.iter().filter(|&&id| {
            let neg = net.transition(net.watch(id).entry);
            net.are_concurrent(neg.lane, net.transition(net.step(step).transition).lane)
                && next.get(neg.inputs[0]).is_some()
                && !net.can_avoid(next, Net::MAIN_BRANCH, net.watch(id).entry)
        }));
        watches.retain(|&id| net.watch(id).entry == net.watch(id).exit);
        watches.into_iter().find(|&id| self.breaks_at_once(step, id)).map(Obstacle::Forbidden)
    }

    /// Shows a way's step to each `neg` that covers a `par` around it.
    fn watch(
        &mut self,
        begun: &[(WatchId, usize, usize)],
        way: &FiringSequence,
    ) -> Result<Vec<(WatchId, usize, usize)>, Obstacle> {
        let mut begun = begun.to_vec();
        begun.retain(|chain| !way.silent.contains(&self.net.watch(chain.0).exit));
        let Some(step) = way.step() else { return Ok(begun) };
        for &watch in &self.around[step.index()] {
            for (number, chain) in self.bans.all[watch.index()].chains.iter().enumerate() {
                let found = begun.binary_search_by_key(&(watch, number), |one| (one.0, one.1));
                let seen = found.map_or(0, |at| begun[at].2);
                match found {
                    _ if !self.filters.implies(step, chain[seen]) => {}
                    _ if seen + 1 == chain.len() => return Err(Obstacle::Forbidden(watch)),
                    Ok(at) => begun[at].2 += 1,
                    Err(at) => begun.insert(at, (watch, number, 1)),
                }
            }
        }
        Ok(begun)
    }
}

/// Counts the steps that plainly follow each other. It is an error if something else ends them.
fn opening(blocks: &[Block]) -> Result<u32, u32> {
    blocks.iter().try_fold(0, |steps, block| match block {
        Block::Step(_) => Ok(steps + 1),
        Block::Wait(..) => Ok(steps),
        Block::Fragment(_, Fragment::Ref | Fragment::Given, branches) => {
            opening(&branches[0]).map(|more| steps + more).map_err(|more| steps + more)
        }
        Block::Fragment(..) => Err(steps),
    })
}
