//! What one event does to one reading.

use std::hash::Hash;

use smallvec::SmallVec;

use super::board::{Evaluator, GameContext};
use super::reading::Reading;
use super::watcher::Breach;
use super::{Event, FailureCause, HaltReason, Match};
use crate::net::{BranchId, Net, StepId, TransitionId, Watch, WatchKind};
use crate::ways::FiringSequence;

/// A way that the event can take.
pub(super) struct Hit<M> {
    way: usize,
    pub step: StepId,
    memory: Option<M>,
    /// Watches that the event broke in branches beside this way.
    breaches: Vec<Breach>,
}

impl<M> Hit<M> {
    /// One that changes no memory and breaks no watch.
    pub fn plain(way: usize, step: StepId) -> Self {
        Self { way, step, memory: None, breaches: Vec::new() }
    }
}

pub(super) enum Reaction<M> {
    Stay,
    Fire(SmallVec<[Hit<M>; 1]>),
    Drop(FailureCause),
}

/// Whether a way moves the token of `lane`, and not just one beside it.
fn moves_lane(net: &Net, way: &FiringSequence, step: StepId, lane: BranchId) -> bool {
    !net.are_concurrent(net.step_transition(step).lane, lane)
        || way.silent.iter().any(|&id| net.transition(id).lane == lane)
}

fn watched_lane(net: &Net, watch: &Watch) -> BranchId {
    net.transition(watch.entry).lane
}

impl<M: Clone + Eq + Hash> Reading<M> {
    /// Shows the event to the watches and finds the ways that it can take. No token moves yet.
    pub fn react<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Result<Reaction<M>, HaltReason> {
        let now = event.time();
        let mut hits: SmallVec<[Hit<M>; 1]> = SmallVec::new();
        let mut refusal = None;
        let mut matched: SmallVec<[StepId; 4]> = SmallVec::new();
        for (index, (way, schedule)) in self.ways().enumerate() {
            let Some(step) = way.step().filter(|_| schedule.is_open(now)) else { continue };
            let (as_expected, memory) = match event.test(step, &self.memory) {
                Match::No => continue,
                Match::Unknown => return Err(HaltReason::Undecided(step)),
                Match::Yes { as_expected, memory } => (as_expected, memory),
            };
            matched.push(step);
            let since = schedule.since;
            let cause = match self.blocking(way) {
                Some(cause) => cause.clone(),
                None if now > schedule.deadline => {
                    FailureCause::TooLate { step, since, deadline: schedule.deadline }
                }
                None if now < schedule.earliest => {
                    FailureCause::TooSoon { step, since, earliest: schedule.earliest }
                }
                None if !as_expected => FailureCause::NotAsExpected { step },
                None => {
                    hits.push(Hit { way: index, step, memory, breaches: Vec::new() });
                    continue;
                }
            };
            refusal.get_or_insert(cause);
        }
        if !self.windows.is_empty() {
            for breach in self.watch(board, event, &matched)? {
                if let Some(cause) = self.apply_breach(board, breach, &mut hits, now)? {
                    return Ok(Reaction::Drop(cause));
                }
            }
        }
        Ok(match refusal {
            _ if !hits.is_empty() => Reaction::Fire(hits),
            Some(cause) => Reaction::Drop(cause),
            None => Reaction::Stay,
        })
    }

    fn watch<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &mut impl Event<M>,
        matched: &[StepId],
    ) -> Result<Vec<Breach>, HaltReason> {
        let now = event.time();
        let mut breaches = Vec::new();
        for index in 0..self.watchers.len() {
            if self.is_watching(self.watchers[index].watch, now) {
                breaches.extend(self.watchers[index].see(board, event)?);
                self.wake = self.wake.min(self.watchers[index].next_wakeup());
            }
        }
        for window in self.windows.iter().filter(|window| window.covers(now)) {
            let watch = board.net.watch(window.watch);
            let is_expected = matched.iter().any(|step| watch.steps.contains(step));
            if !matches!(watch.kind, WatchKind::Strict) || is_expected {
                continue;
            }
            let is_own = |&step: &StepId| board.net.root_of_step(step) == self.lane;
            for step in (watch.steps.start.0..watch.steps.end.0).map(StepId).filter(is_own) {
                if event.is_named_by(step, &self.memory).ok_or(HaltReason::Undecided(step))? {
                    breaches.push((
                        window.watch,
                        FailureCause::OutOfTurn { watch: window.watch, step },
                    ));
                    break;
                }
            }
        }
        Ok(breaches)
    }

    /// A breach ends the ways through its watch and burdens those beside it. It spares a step
    /// that lies before the watch, or after the fragment that the watch covers.
    fn apply_breach<H: Evaluator<Memory = M>>(
        &mut self,
        board: &GameContext<H>,
        breach: Breach,
        hits: &mut SmallVec<[Hit<M>; 1]>,
        now: crate::Time,
    ) -> Result<Option<FailureCause>, HaltReason> {
        if hits.is_empty() {
            return self.suffer(board, breach, now);
        }
        let net = &*board.net;
        let watch = net.watch(breach.0);
        let is_beside = |hit: &Hit<M>| {
            !moves_lane(net, &self.plan.ways[hit.way], hit.step, watched_lane(net, watch))
        };
        let is_fatal = hits.iter().any(is_beside)
            && self.clone().suffer(board, breach.clone(), now)?.is_some();
        hits.retain(|hit| {
            let way = &self.plan.ways[hit.way];
            let passes_neg = watch.entry == watch.exit && way.silent.contains(&watch.entry);
            if is_beside(hit) {
                hit.breaches.push(breach.clone());
            }
            !(passes_neg || watch.steps.contains(&hit.step) || is_fatal && is_beside(hit))
        });
        Ok(hits.is_empty().then_some(breach.1))
    }

    /// Fires a hit. Gives the cause if the reading ends with it.
    pub fn take<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        hit: Hit<M>,
        event: &impl Event<M>,
    ) -> Result<Option<FailureCause>, HaltReason> {
        let now = event.time();
        let forced = self.move_tokens(board, hit.way, now)?;
        if let Some(memory) = hit.memory {
            self.memory = memory;
        }
        self.history.push(hit.step, board.net.step(hit.step).repeats_in, event.number(), now);
        if !self.watchers.is_empty() || !self.blocked.is_empty() {
            self.leave_watches(&board.net, hit.way, hit.step, &forced, event.number());
        }
        self.look_ahead(board, now)?;
        for breach in hit.breaches {
            if let Some(cause) = self.suffer(board, breach, now)? {
                return Ok(Some(cause));
            }
        }
        self.check_new_marking(board, now)
    }

    /// A marking can be dead on arrival: by a deadline long past, or a `neg` that forbids nothing.
    pub fn check_new_marking<H: Evaluator<Memory = M>>(
        &mut self,
        board: &GameContext<H>,
        now: crate::Time,
    ) -> Result<Option<FailureCause>, HaltReason> {
        match self.check_watchers(board, now, false)? {
            Some(cause) => Ok(Some(cause)),
            None => self.doom(board, now),
        }
    }

    pub fn check_watchers<H: Evaluator<Memory = M>>(
        &mut self,
        board: &GameContext<H>,
        now: crate::Time,
        run_ends: bool,
    ) -> Result<Option<FailureCause>, HaltReason> {
        for index in 0..self.watchers.len() {
            let watcher = &self.watchers[index];
            if self.is_watching(watcher.watch, now)
                && let Some(breach) = watcher.breach(&board.net, now, run_ends)
                && let Some(cause) = self.suffer(board, breach, now)?
            {
                return Ok(Some(cause));
            }
        }
        Ok(None)
    }

    /// Ends the watches that a firing has left behind, and restarts those that it precedes.
    fn leave_watches(
        &mut self,
        net: &Net,
        way: usize,
        step: StepId,
        forced: &[TransitionId],
        event: u64,
    ) {
        let way = &self.plan.ways[way];
        self.blocked.retain(|(id, _)| !moves_lane(net, way, step, net.transition(*id).lane));
        self.watchers.retain_mut(|watcher| {
            let watch = net.watch(watcher.watch);
            if way.silent.contains(&watch.exit) || forced.contains(&watch.exit) {
                return false;
            }
            if watch.steps.contains(&step) || !moves_lane(net, way, step, watched_lane(net, watch))
            {
                return true;
            }
            watcher.restart(event);
            !net.can_avoid(&self.marking, self.lane, watch.entry)
        });
    }
}
