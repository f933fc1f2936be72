//! Timeouts: what the passing of time does to a candidate, and whether it can still reach its end.

use std::hash::Hash;

use super::candidate::{Candidate, DropCause};
use super::context::Context;
use super::neg_monitor::WatchFailure;
use super::schedule::{FiringWindow, NEVER, TimedSequence};
use crate::{
    BranchId, FailureCause, FiringSequence, GameResult, Goal, HaltReason, Marking, Net, PlaceId,
    Result, StepId, Time, TransitionId, TransitionRole, TransitionTiming,
};

/// Limits the sequence searches of one [`ProgressSearch`].
const MAX_SEARCHES: usize = 100_000;

/// Searches whether all tokens can go on, through steps that `accepts` allows.
struct ProgressSearch<'a, M, C, A> {
    ctx: &'a C,
    candidate: &'a Candidate<M>,
    accepts: A,
    searches: usize,
}

impl<M, C, A> ProgressSearch<'_, M, C, A>
where
    M: Clone + Eq + Hash,
    C: Context<M>,
    A: Fn(StepId, &TimedSequence) -> bool,
{
    fn any_can_progress<'s>(
        &mut self,
        marking: &Marking,
        branch: BranchId,
        sequences: impl IntoIterator<Item = &'s FiringSequence>,
    ) -> Result<bool> {
        for one in sequences {
            if self.candidate.blocking(one).is_none() && self.can_progress(marking, branch, one)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A firing restarts its own token's clock, so only the concurrent branches need checking.
    fn can_progress(
        &mut self,
        marking: &Marking,
        branch: BranchId,
        sequence: &FiringSequence,
    ) -> Result<bool> {
        let Some(step) = sequence.step() else { return Ok(sequence.goal == Goal::End) };
        let net = self.ctx.net();
        let mut quantity = self.ctx.quantities(&self.candidate.memory);
        let timed = TimedSequence::new(net, marking, sequence, &mut quantity)?;
        if !(self.accepts)(step, &timed) {
            return Ok(false);
        }
        for sibling in net.concurrent_branches(net.step_transition(step).lane, branch) {
            self.searches += 1;
            if self.searches > MAX_SEARCHES {
                return Err(HaltReason::TooManyMoves);
            }
            let sequences = net.firing_sequences(&timed.marking, sibling, &mut quantity)?;
            if !self.any_can_progress(&timed.marking, sibling, &sequences)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn has_time_left(schedule: &FiringWindow, now: Time) -> bool {
    schedule.expires() >= now.max(schedule.opens)
}

impl<M: Clone + Eq + Hash> Candidate<M> {
    fn can_progress<'s>(
        &self,
        ctx: &impl Context<M>,
        sequences: impl IntoIterator<Item = &'s FiringSequence>,
        accepts: impl Fn(StepId, &TimedSequence) -> bool,
    ) -> Result<bool> {
        let mut search = ProgressSearch { ctx, candidate: self, accepts, searches: 0 };
        search.any_can_progress(&self.marking, self.branch, sequences)
    }

    /// Lets the instant `at` pass. Returns the cause if the candidate must be dropped.
    pub fn pass_time(&mut self, ctx: &mut impl Context<M>, at: Time) -> Result<DropCause> {
        let mut violations = Vec::new();
        for index in 0..self.monitors.len() {
            let is_on = self.is_watching(self.monitors[index].watch, at);
            let violation = self.monitors[index].pass_time(ctx, at)?;
            violations.extend(violation.filter(|_| is_on));
        }
        for violation in violations {
            if let Some(cause) = self.handle_violation(ctx, violation, at)? {
                return Ok(Some(cause));
            }
        }
        let after = at.saturating_add(1);
        self.set_wakeup(after);
        self.check_progress(ctx, after)
    }

    /// Returns the cause if the candidate must be dropped. If a path avoids the watch, only the
    /// watch's entry is blocked.
    pub fn handle_violation(
        &mut self,
        ctx: &impl Context<M>,
        (id, cause): WatchFailure,
        now: Time,
    ) -> Result<DropCause> {
        let watch = ctx.net().watch(id);
        if self.marking.is_inside(watch) || self.needs(ctx.net(), watch.entry) {
            return Ok(Some(cause));
        }
        self.block(watch.entry, cause.clone());
        Ok(self.check_progress(ctx, now)?.map(|_| cause))
    }

    fn block(&mut self, transition: TransitionId, cause: FailureCause) {
        if let Err(at) = self.blocked.binary_search_by_key(&transition, |entry| entry.0) {
            self.blocked.insert(at, (transition, cause));
        }
    }

    /// Why the candidate can no longer reach its end; `None` if it still can.
    pub fn check_progress(&mut self, ctx: &impl Context<M>, now: Time) -> Result<DropCause> {
        let is_unrestricted = self.blocked.is_empty()
            && self.sequences().all(|(_, schedule)| has_time_left(schedule, now));
        if is_unrestricted {
            return Ok(None);
        }
        let in_time = |_, timed: &TimedSequence| has_time_left(&timed.schedule, now);
        for (period, exit) in self.running_periods(ctx.net(), now) {
            let in_period = TransitionTiming::InPeriod(period);
            let iterates = |sequence: &FiringSequence| {
                sequence.step().is_some()
                    && sequence.silent_transitions(ctx.net()).any(|one| one.timing == in_period)
            };
            let sequences = self.enabled.sequences.iter().filter(|sequence| iterates(sequence));
            if let Some(cause) = self.latest_miss(ctx.net(), now, iterates)
                && !self.can_progress(ctx, sequences, in_time)?
            {
                self.block(exit, cause);
            }
        }
        if self.can_progress(ctx, &self.enabled.sequences, in_time)? {
            return Ok(None);
        }
        let miss = self.latest_miss(ctx.net(), now, |_| true);
        let ended = self.sequences().find_map(|(sequence, schedule)| {
            Some(FailureCause::PeriodEnded { step: sequence.step()?, at: schedule.closes })
        });
        Ok(miss.or_else(|| self.blocked.first().map(|entry| entry.1.clone())).or(ended))
    }

    /// The loops that cannot be left yet: each one's period place and its exit transition.
    fn running_periods(&self, net: &Net, now: Time) -> Vec<(PlaceId, TransitionId)> {
        let waiting = self.sequences().filter(|(_, schedule)| schedule.opens >= now);
        let exits = waiting.flat_map(|(sequence, _)| &sequence.silent).filter_map(|&id| {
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
        let is_demanded = |sequence: &FiringSequence| {
            sequence.silent_transitions(net).any(|one| one.role == TransitionRole::MustRepeat)
        };
        let missed = self.sequences().filter(|(sequence, schedule)| {
            among(sequence)
                && !has_time_left(schedule, now)
                && (schedule.deadline <= schedule.closes || is_demanded(sequence))
        });
        let (step, schedule) = missed
            .filter_map(|(sequence, schedule)| Some((sequence.step()?, schedule)))
            .min_by_key(|(_, schedule)| std::cmp::Reverse(schedule.expires()))?;
        Some(if schedule.deadline <= schedule.closes {
            FailureCause::Missed { step, since: schedule.since, deadline: schedule.deadline }
        } else {
            FailureCause::PeriodEnded { step, at: schedule.closes }
        })
    }

    /// Its result if the input ends now, and that result's rank: the highest wins.
    pub fn result_at_end(&self, ctx: &impl Context<M>, now: Time) -> Result<(u8, GameResult)> {
        Ok(if self.can_end(now) {
            (3, GameResult::Passed)
        } else if self.awaits_precondition(ctx, now)? {
            (1, GameResult::AwaitsPrecondition)
        } else if self.has_running_timer(ctx, now)? {
            (2, GameResult::HadTimeLeft)
        } else {
            (0, GameResult::NeverCame)
        })
    }

    /// Whether it can only go on through a precondition.
    fn awaits_precondition(&self, ctx: &impl Context<M>, now: Time) -> Result<bool> {
        let (net, sequences) = (ctx.net(), &self.enabled.sequences);
        let is_given = |step| net.step_transition(step).given;
        let has_alternative = self.can_progress(ctx, sequences, |step, timed| {
            !is_given(step) && has_time_left(&timed.schedule, now)
        })?;
        let is_needed = |step| self.needs(net, net.step(step).transition);
        Ok(!has_alternative || self.steps().any(|step| is_given(step) && is_needed(step)))
    }

    /// Whether it could go on through steps whose deadline or period is still running.
    fn has_running_timer(&self, ctx: &impl Context<M>, now: Time) -> Result<bool> {
        self.can_progress(ctx, &self.enabled.sequences, |step, timed| {
            let TimedSequence { marking, schedule, .. } = timed;
            let is_running = |&period| marking.get(period).is_some_and(|token| token.time > now);
            has_time_left(schedule, now)
                && (schedule.deadline != NEVER
                    || schedule.opens > now
                    || ctx.net().step(step).periods.iter().any(is_running))
        })
    }
}
