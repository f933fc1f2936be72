//! The token game: runs a net on a stream of timed events.

mod candidate;
mod context;
mod deadlines;
mod event;
mod fast_path;
mod history;
mod matching;
mod multi_instance;
mod neg_monitor;
mod result;
mod schedule;
#[cfg(test)]
mod tests;

use std::hash::Hash;
use std::iter::repeat_n;
use std::mem::take;

use candidate::{Candidate, DropCause, merge_equal};
use context::Context;
pub use context::{Evaluator, GameContext};
pub use event::{Event, Match};
use fast_path::FastMatch;
pub use history::{Firing, History};
use matching::{Reaction, StepMatch};
pub use neg_monitor::MAX_ATTEMPTS;
pub use result::{AwaitedStep, Failure, FailureCause, GameResult, GameSnapshot, HaltReason};
use schedule::NEVER;
use smallvec::SmallVec;

use crate::{Net, Result, StepId, Time};

/// The most candidates that one game holds. With more it halts.
pub const MAX_CANDIDATES: usize = 4096;

/// One run of a net, driven by the caller's events and the caller's clock.
///
/// An event may match several steps, so the game keeps a set of *candidates*, as an NFA keeps a
/// set of states. Each has its own marking, history and memory `M`. The game passes as soon as one
/// candidate can reach the end with nothing pending, and fails when the last one is dropped.
///
/// # Calling order
///
/// 1. [`new`](Self::new) starts the clocks.
/// 2. Call [`handle_event`](Self::handle_event) for each event, in the order of time. While no
///    event comes, call [`advance`](Self::advance) with a time later than
///    [`next_wakeup`](Self::next_wakeup).
/// 3. Read [`result`](Self::result) after each call, `new` included. Once there is one, these
///    calls do nothing; only [`defer_pass_until`](Self::defer_pass_until) can withdraw a pass.
/// 4. If the input ends first, [`finish`](Self::finish) forces a result.
///
/// Every call must get a [`GameContext`] of the same net.
///
/// # Ties
///
/// - An event at exactly a deadline is in time: an instant has passed only once the caller names
///   a later one. So hand in all events of an instant before advancing beyond it.
/// - Events with equal times count in the order of the calls.
/// - If an event matches steps with different actions, the step with the lowest id wins. The
///   steps with the same actions fire too, each in a candidate of its own; the others do not.
/// - If one event both fires a step and completes a `neg` that guards it, the `neg` wins.
/// - If the last candidates are dropped together, a failed precondition is reported before any
///   other cause, then the candidate with the most firings, then the first.
#[derive(Clone, Debug)]
pub struct Game<M> {
    /// Once the game has passed or failed, only the one that decided it.
    candidates: Vec<Candidate<M>>,
    result: Option<GameResult>,
    wakeup: Time,
    /// The game cannot pass before this time. `Time::MIN` if nothing defers it.
    earliest_pass: Time,
}

type Dropped<M> = Vec<(Candidate<M>, FailureCause)>;

impl<M: Clone + Eq + Hash> Game<M> {
    /// Starts a game at the time `now`. It may have a result at once.
    pub fn new<H: Evaluator<Memory = M>>(ctx: &mut GameContext<H>, memory: M, now: Time) -> Self {
        let mut game =
            Self { candidates: Vec::new(), result: None, wakeup: NEVER, earliest_pass: Time::MIN };
        ctx.reset_work();
        game.run_guarded(|game| {
            let mut candidate = Candidate::start(ctx, Net::MAIN_BRANCH, memory, now, now)?;
            let mut dropped = Vec::new();
            match candidate.check_new_marking(ctx, now)? {
                Some(cause) => dropped.push((candidate, cause)),
                None => game.candidates.push(candidate),
            }
            game.fail_if_empty(ctx.net(), dropped, None, now);
            game.update_status(ctx.net(), now);
            Ok(())
        });
        game
    }

    /// `None` while the game runs.
    pub fn result(&self) -> Option<&GameResult> {
        self.result.as_ref()
    }

    /// The next instant whose passing changes anything; `None` if there is none or the game is
    /// over.
    pub fn next_wakeup(&self) -> Option<Time> {
        (self.result.is_none() && self.wakeup != NEVER).then_some(self.wakeup)
    }

    /// The steps that an event could fire at `now`, each with the memory that it would be tested
    /// in.
    pub fn enabled(&self, now: Time) -> impl Iterator<Item = (StepId, &M)> {
        self.candidates.iter().flat_map(move |candidate| {
            let open = candidate.sequences().filter(move |(_, schedule)| schedule.is_open(now));
            open.filter_map(|(sequence, _)| Some((sequence.step()?, &candidate.memory)))
        })
    }

    /// The candidate that decided the game; while it runs, the one with the most firings. `None` if
    /// the game halted without any candidate.
    pub fn snapshot(&self, net: &Net) -> Option<GameSnapshot<'_, M>> {
        let candidate = self.furthest()?;
        let Candidate { marking, memory, history, .. } = candidate;
        let awaited = candidate.sequences().filter_map(|(sequence, schedule)| {
            let step = sequence.step()?;
            let is_needed = candidate.needs(net, net.step(step).transition);
            let deadline = (schedule.deadline != NEVER).then_some(schedule.deadline);
            Some(AwaitedStep { step, is_needed, opens: schedule.opens, deadline })
        });
        let mut awaited: Vec<AwaitedStep> = awaited.collect();
        awaited.dedup_by_key(|awaited| awaited.step);

        Some(GameSnapshot { marking, memory, history, awaited })
    }

    /// The first of the candidates with the most firings.
    fn furthest(&self) -> Option<&Candidate<M>> {
        self.candidates.iter().rev().max_by_key(|candidate| candidate.history.count())
    }

    /// The memory of the candidate that decided the game; while it runs, of the first one.
    pub fn memory(&self) -> Option<&M> {
        self.candidates.first().map(|candidate| &candidate.memory)
    }

    /// The memory of a candidate whose latest firing was the event with this number.
    pub fn memory_after(&self, event: u64) -> Option<&M> {
        let fired = self.candidates.iter().find(|one| one.history.last_event() == Some(event))?;
        Some(&fired.memory)
    }

    /// Keeps the game from passing before `time`, because an action is still under way. If the game
    /// has just passed, it runs again.
    pub fn defer_pass_until(&mut self, time: Time) {
        if matches!(self.result, None | Some(GameResult::Passed)) {
            self.result = None;
            self.earliest_pass = self.earliest_pass.max(time);
            self.wakeup = self.wakeup.min(time);
        }
    }

    /// Lets all instants before `now` pass. `now` itself is still open for events.
    #[inline]
    pub fn advance<H: Evaluator<Memory = M>>(&mut self, ctx: &mut GameContext<H>, now: Time) {
        while self.wakeup < now && self.result.is_none() {
            self.run_guarded(|game| game.pass_time(ctx, game.wakeup));
        }
    }

    /// Advances to the event's time and fires the steps that it matches. Returns the step whose
    /// actions apply to the event, or `None` if no step fired.
    #[inline]
    pub fn handle_event<H: Evaluator<Memory = M>>(
        &mut self,
        ctx: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Option<StepId> {
        self.advance(ctx, event.time());
        ctx.reset_work();
        self.run_guarded(|game| game.dispatch(ctx, event)).flatten()
    }

    /// Ends the game at `now` with the best result of any candidate. From best to worst: `Passed`,
    /// `HadTimeLeft`, `AwaitsPrecondition`, `NeverCame`. More firings win a tie.
    pub fn finish<H: Evaluator<Memory = M>>(&mut self, ctx: &mut GameContext<H>, now: Time) {
        self.advance(ctx, now);
        self.run_guarded(|game| {
            game.drop_where(ctx, now, |candidate, ctx| candidate.check_monitors(ctx, now, true))?;
            if game.result.is_some() {
                return Ok(());
            }
            let mut best = None;
            for (index, candidate) in game.candidates.iter().enumerate() {
                let (rank, result) = candidate.result_at_end(ctx, now)?;
                let score = (rank, candidate.history.count());
                if best.as_ref().is_none_or(|(best_score, _, _)| score > *best_score) {
                    best = Some((score, index, result));
                }
            }
            if let Some((_, index, result)) = best {
                game.end_with(index, result);
            }
            Ok(())
        });
    }

    /// Runs `operation` unless the game is over. An error halts the game.
    #[inline]
    fn run_guarded<T>(&mut self, operation: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        if self.result.is_some() {
            return None;
        }
        operation(self).inspect_err(|&reason| self.result = Some(GameResult::Halted(reason))).ok()
    }

    fn pass_time(&mut self, ctx: &mut impl Context<M>, at: Time) -> Result<()> {
        ctx.reset_work();
        self.drop_where(ctx, at, |candidate, ctx| {
            if candidate.wakeup <= at { candidate.pass_time(ctx, at) } else { Ok(None) }
        })?;
        if self.earliest_pass <= at {
            self.earliest_pass = Time::MIN;
        }
        self.update_status(ctx.net(), at);
        Ok(())
    }

    fn drop_where<C: Context<M>>(
        &mut self,
        ctx: &mut C,
        now: Time,
        mut test: impl FnMut(&mut Candidate<M>, &mut C) -> Result<DropCause>,
    ) -> Result<()> {
        let mut dropped = Vec::new();
        let mut index = 0;
        while let Some(candidate) = self.candidates.get_mut(index) {
            match test(candidate, ctx)? {
                Some(cause) => dropped.push((self.candidates.remove(index), cause)),
                None => index += 1,
            }
        }
        self.fail_if_empty(ctx.net(), dropped, None, now);
        Ok(())
    }

    #[inline]
    fn dispatch(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &mut impl Event<M>,
    ) -> Result<Option<StepId>> {
        let [candidate] = &mut self.candidates[..] else { return self.take_slow_path(ctx, event) };
        match candidate.fast_match(event) {
            FastMatch::Nothing => Ok(None),
            FastMatch::Fires(index, step)
                if candidate.try_self_loop(index, step, event.number(), event.time()) =>
            {
                Ok(Some(step))
            }
            FastMatch::Fires(index, step) => self.fire(ctx, event, StepMatch::simple(index, step)),
            FastMatch::NeedsSlowPath => self.take_slow_path(ctx, event),
        }
    }

    /// Fires a step of the only candidate.
    #[inline(never)]
    fn fire(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &impl Event<M>,
        matched: StepMatch<M>,
    ) -> Result<Option<StepId>> {
        let step = matched.step;
        if let Some(cause) = self.candidates[0].fire(ctx, matched, event)? {
            let dropped = vec![(self.candidates.remove(0), cause)];
            self.fail_if_empty(ctx.net(), dropped, Some(event.number()), event.time());
        }
        self.update_status(ctx.net(), event.time());
        Ok(Some(step))
    }

    #[inline(never)]
    fn take_slow_path(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &mut impl Event<M>,
    ) -> Result<Option<StepId>> {
        if let [candidate] = &mut self.candidates[..] {
            return match candidate.match_event(ctx, event)? {
                Reaction::Fire(mut matches) if matches.len() == 1 => {
                    self.fire(ctx, event, matches.remove(0))
                }
                reaction => self.apply_reactions(ctx, event, [reaction].into_iter().collect()),
            };
        }
        let reactions = self.candidates.iter_mut().map(|one| one.match_event(ctx, event));
        let reactions = reactions.collect::<Result<_>>()?;
        self.apply_reactions(ctx, event, reactions)
    }

    /// Replaces each candidate by one for each step that it fires with the winning actions.
    fn apply_reactions(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &impl Event<M>,
        reactions: SmallVec<[Reaction<M>; 4]>,
    ) -> Result<Option<StepId>> {
        if reactions.iter().all(|reaction| matches!(reaction, Reaction::Ignore)) {
            self.update_status(ctx.net(), event.time());
            return Ok(None);
        }
        let first_step = |reaction: &Reaction<M>| match reaction {
            Reaction::Fire(matches) => matches.iter().map(|matched| matched.step).min(),
            Reaction::Ignore | Reaction::Drop(_) => None,
        };
        let winner = reactions.iter().filter_map(first_step).min();
        let effect = winner.map(|step| ctx.net().step(step).effect);
        let mut dropped = Vec::new();
        for (reaction, candidate) in reactions.into_iter().zip(take(&mut self.candidates)) {
            match reaction {
                Reaction::Ignore => self.candidates.push(candidate),
                Reaction::Drop(cause) => dropped.push((candidate, cause)),
                Reaction::Fire(mut matches) => {
                    matches.retain(|matched| Some(ctx.net().step(matched.step).effect) == effect);
                    for (mut next, matched) in repeat_n(candidate, matches.len()).zip(matches) {
                        match next.fire(ctx, matched, event)? {
                            Some(cause) => dropped.push((next, cause)),
                            None => self.candidates.push(next),
                        }
                    }
                }
            }
            if self.candidates.len() > 2 * MAX_CANDIDATES {
                self.merge()?;
            }
        }
        self.merge()?;
        self.fail_if_empty(ctx.net(), dropped, Some(event.number()), event.time());
        self.update_status(ctx.net(), event.time());
        Ok(winner)
    }

    fn merge(&mut self) -> Result<()> {
        merge_equal(&mut self.candidates);
        if self.candidates.len() > MAX_CANDIDATES {
            return Err(HaltReason::TooManyReadings);
        }
        Ok(())
    }

    /// If no candidate is left, the game fails with the cause of one of the `dropped`.
    fn fail_if_empty(&mut self, net: &Net, dropped: Dropped<M>, event: Option<u64>, time: Time) {
        if !self.candidates.is_empty() {
            return;
        }
        let rank = |(candidate, cause): &(Candidate<M>, FailureCause)| {
            (cause.is_in_precondition(net), candidate.history.count())
        };
        if let Some((candidate, cause)) = dropped.into_iter().rev().max_by_key(rank) {
            let in_precondition = cause.is_in_precondition(net);
            self.candidates.push(candidate);
            self.result = Some(GameResult::Failed(Failure { cause, in_precondition, event, time }));
        }
    }

    /// Sets the next wake-up, and passes if a candidate is done.
    #[inline]
    fn update_status(&mut self, net: &Net, now: Time) {
        if self.result.is_some() {
            return;
        }
        let deferred = (self.earliest_pass != Time::MIN).then_some(self.earliest_pass);
        let wakeups = self.candidates.iter().map(|candidate| candidate.wakeup);
        self.wakeup = wakeups.chain(deferred).min().unwrap_or(NEVER);
        let is_done = |one: &Candidate<M>| one.can_end(now) && !one.has_pending(net, now);
        if let (Some(index), None) = (self.candidates.iter().position(is_done), deferred) {
            self.end_with(index, GameResult::Passed);
        }
    }

    fn end_with(&mut self, candidate: usize, result: GameResult) {
        self.candidates.swap(0, candidate);
        self.candidates.truncate(1);
        self.result = Some(result);
    }
}
