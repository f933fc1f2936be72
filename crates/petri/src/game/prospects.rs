//! What time does to a reading, and whether it can still get to its end.

use std::hash::Hash;

use super::board::{Evaluator, GameContext};
use super::reading::Reading;
use super::schedule::{NEVER, Schedule, Walk};
use super::{FailureCause, HaltReason};
use crate::Time;
use crate::marking::Marking;
use crate::net::{BranchId, Net, StepId, TransitionId, TransitionRole, TransitionTiming, WatchId};
use crate::ways::{FiringSequence, Goal};

/// Searches that one question about a reading may take.
const MAX_SEARCHES: usize = 100_000;

/// Asks whether all tokens can go on, through steps that `accepts` allows.
struct Outlook<'a, H: Evaluator, A> {
    board: &'a GameContext<H>,
    reading: &'a Reading<H::Memory>,
    accepts: A,
    searches: usize,
}

impl<H: Evaluator, A: Fn(StepId, &Walk) -> bool> Outlook<'_, H, A> {
    fn any_leads_on<'w>(
        &mut self,
        marking: &Marking,
        lane: BranchId,
        ways: impl IntoIterator<Item = &'w FiringSequence>,
    ) -> Result<bool, HaltReason> {
        for way in ways {
            if self.reading.blocking(way).is_none() && self.leads_on(marking, lane, way)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A firing restarts its own token's clock, so only the branches beside it remain in doubt.
    fn leads_on(
        &mut self,
        marking: &Marking,
        lane: BranchId,
        way: &FiringSequence,
    ) -> Result<bool, HaltReason> {
        let Some(step) = way.step() else { return Ok(way.goal == Goal::End) };
        let net = &*self.board.net;
        let mut quantity = self.board.quantities(&self.reading.memory);
        let walk = Walk::new(net, marking, way, &mut quantity)?;
        if !(self.accepts)(step, &walk) {
            return Ok(false);
        }
        for branch in net.beside(net.step_transition(step).lane, lane) {
            self.searches += 1;
            if self.searches > MAX_SEARCHES {
                return Err(HaltReason::TooManyMoves);
            }
            let ways = net.firing_sequences(&walk.marking, branch, &mut quantity)?;
            if !self.any_leads_on(&walk.marking, branch, &ways)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn has_time_left(schedule: &Schedule, now: Time) -> bool {
    schedule.expires() >= now.max(schedule.opens)
}

impl<M: Clone + Eq + Hash> Reading<M> {
    fn can_go_on<'w, H: Evaluator<Memory = M>>(
        &self,
        board: &GameContext<H>,
        ways: impl IntoIterator<Item = &'w FiringSequence>,
        accepts: impl Fn(StepId, &Walk) -> bool,
    ) -> Result<bool, HaltReason> {
        let mut outlook = Outlook { board, reading: self, accepts, searches: 0 };
        outlook.any_leads_on(&self.marking, self.lane, ways)
    }

    /// Lets the instant `at` pass. Gives the cause if that is the reading's end.
    pub fn pass_time<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        at: Time,
    ) -> Result<Option<FailureCause>, HaltReason> {
        let mut breaches = Vec::new();
        for index in 0..self.watchers.len() {
            let is_on = self.is_watching(self.watchers[index].watch, at);
            let breach = self.watchers[index].pass_time(board, at)?;
            breaches.extend(breach.filter(|_| is_on));
        }
        for breach in breaches {
            if let Some(cause) = self.suffer(board, breach, at)? {
                return Ok(Some(cause));
            }
        }
        let after = at.saturating_add(1);
        self.set_wake(after);
        self.doom(board, after)
    }

    /// Takes a broken watch: the end of the reading, unless a way around the watch is left.
    pub fn suffer<H: Evaluator<Memory = M>>(
        &mut self,
        board: &GameContext<H>,
        (id, cause): (WatchId, FailureCause),
        now: Time,
    ) -> Result<Option<FailureCause>, HaltReason> {
        let watch = board.net.watch(id);
        let is_inside =
            self.marking.tokens().iter().any(|token| watch.places.contains(&token.place));
        if is_inside || !board.net.can_avoid(&self.marking, self.lane, watch.entry) {
            return Ok(Some(cause));
        }
        self.block(watch.entry, cause.clone());
        Ok(self.doom(board, now)?.map(|_| cause))
    }

    fn block(&mut self, transition: TransitionId, cause: FailureCause) {
        if let Err(at) = self.blocked.binary_search_by_key(&transition, |entry| entry.0) {
            self.blocked.insert(at, (transition, cause));
        }
    }

    /// Why the reading can no longer get to its end, if it cannot.
    pub fn doom<H: Evaluator<Memory = M>>(
        &mut self,
        board: &GameContext<H>,
        now: Time,
    ) -> Result<Option<FailureCause>, HaltReason> {
        let is_untroubled = self.blocked.is_empty()
            && self.ways().all(|(_, schedule)| has_time_left(schedule, now));
        if is_untroubled {
            return Ok(None);
        }
        let in_time = |_, walk: &Walk| has_time_left(&walk.schedule, now);
        for (period, exit) in self.running_periods(&board.net, now) {
            let starts_iteration = |&id: &TransitionId| {
                board.net.transition(id).timing == TransitionTiming::InPeriod(period)
            };
            let iterates = |way: &FiringSequence| {
                way.step().is_some() && way.silent.iter().any(starts_iteration)
            };
            let ways = self.plan.ways.iter().filter(|way| iterates(way));
            if let Some(cause) = self.latest_miss(&board.net, now, iterates)
                && !self.can_go_on(board, ways, in_time)?
            {
                self.block(exit, cause);
            }
        }
        if self.can_go_on(board, &self.plan.ways, in_time)? {
            return Ok(None);
        }
        let miss = self.latest_miss(&board.net, now, |_| true);
        let ended = self.ways().find_map(|(way, schedule)| {
            Some(FailureCause::PeriodEnded { step: way.step()?, at: schedule.closes })
        });
        Ok(miss.or_else(|| self.blocked.first().map(|entry| entry.1.clone())).or(ended))
    }

    /// The loops that cannot be left yet: each one's period and the move that would leave it.
    fn running_periods(&self, net: &Net, now: Time) -> Vec<(crate::PlaceId, TransitionId)> {
        let waiting = self.ways().filter(|(_, schedule)| schedule.opens >= now);
        let exits = waiting.flat_map(|(way, _)| &way.silent).filter_map(|&id| {
            let TransitionTiming::AfterPeriod(period) = net.transition(id).timing else {
                return None;
            };
            let has_ended = self.marking.get(period).is_some_and(|token| token.time < now);
            (!has_ended).then_some((period, id))
        });
        let mut exits: Vec<_> = exits.collect();
        exits.sort_unstable();
        exits.dedup();
        exits
    }

    /// The step whose time ran out last. An iteration that nothing demands is not missed.
    fn latest_miss(
        &self,
        net: &Net,
        now: Time,
        among: impl Fn(&FiringSequence) -> bool,
    ) -> Option<FailureCause> {
        let is_demanded = |way: &FiringSequence| {
            way.silent.iter().any(|&id| net.transition(id).role == TransitionRole::MustRepeat)
        };
        let missed = self.ways().filter(|(way, schedule)| {
            among(way)
                && !has_time_left(schedule, now)
                && (schedule.deadline <= schedule.closes || is_demanded(way))
        });
        let (step, schedule) = missed
            .filter_map(|(way, schedule)| Some((way.step()?, schedule)))
            .min_by_key(|(_, schedule)| std::cmp::Reverse(schedule.expires()))?;
        Some(if schedule.deadline <= schedule.closes {
            FailureCause::Missed { step, since: schedule.since, deadline: schedule.deadline }
        } else {
            FailureCause::PeriodEnded { step, at: schedule.closes }
        })
    }

    /// Whether it can only go on through a precondition.
    pub fn awaits_precondition<H: Evaluator<Memory = M>>(
        &self,
        board: &GameContext<H>,
        now: Time,
    ) -> Result<bool, HaltReason> {
        let is_given = |step| board.net.step_transition(step).given;
        let can_go_on_without = self.can_go_on(board, &self.plan.ways, |step, walk| {
            !is_given(step) && has_time_left(&walk.schedule, now)
        })?;
        let leads_to_given = |step| {
            is_given(step)
                && !board.net.can_avoid(&self.marking, self.lane, board.net.step(step).transition)
        };
        Ok(!can_go_on_without
            || self.plan.ways.iter().filter_map(FiringSequence::step).any(leads_to_given))
    }

    /// Whether it could go on through steps whose deadline or period is still running.
    pub fn has_time<H: Evaluator<Memory = M>>(
        &self,
        board: &GameContext<H>,
        now: Time,
    ) -> Result<bool, HaltReason> {
        self.can_go_on(board, &self.plan.ways, |step, walk| {
            let is_running =
                |&period| walk.marking.get(period).is_some_and(|token| token.time > now);
            let schedule = &walk.schedule;
            has_time_left(schedule, now)
                && (schedule.deadline != NEVER
                    || schedule.opens > now
                    || board.net.step(step).periods.iter().any(is_running))
        })
    }
}
