//! The monitor of one `neg`. Partial matches of its body may overlap; each such *attempt* is a
//! candidate of its own.

use std::hash::Hash;

use super::candidate::{Candidate, merge_equal};
use super::context::Context;
use super::matching::Reaction;
use super::schedule::NEVER;
use crate::{BranchId, Event, FailureCause, HaltReason, Net, Result, Time, WatchId};

/// The most partial matches of one `neg` that may be open at once. With more the game halts.
pub const MAX_ATTEMPTS: usize = 4096;

pub(super) type WatchFailure = (WatchId, FailureCause);

#[derive(Clone, Debug)]
pub(super) struct NegMonitor<M> {
    pub watch: WatchId,
    /// When the watch began; `None` if it has to begin anew.
    since: Option<Time>,
    /// The attempt that has matched nothing yet. It stays, so that every event can start another.
    initial: Option<Box<Candidate<M>>>,
    attempts: Vec<Candidate<M>>,
}

impl<M: Eq> PartialEq for NegMonitor<M> {
    fn eq(&self, other: &Self) -> bool {
        (self.watch, &self.initial, &self.attempts)
            == (other.watch, &other.initial, &other.attempts)
    }
}

impl<M: Clone + Eq + Hash> NegMonitor<M> {
    pub fn new(watch: WatchId) -> Self {
        Self { watch, since: None, initial: None, attempts: Vec::new() }
    }

    /// Makes new attempts start with the current memory of the candidate that owns the monitor.
    pub fn prepare(
        &mut self,
        ctx: &mut impl Context<M>,
        branch: BranchId,
        memory: &M,
        since: Time,
        now: Time,
    ) -> Result<()> {
        if self.since.is_none() || self.initial.as_ref().is_some_and(|one| one.memory != *memory) {
            let since = *self.since.get_or_insert(since);
            self.initial =
                Some(Box::new(Candidate::start(ctx, branch, memory.clone(), since, now)?));
        }
        Ok(())
    }

    /// The event turned out to be the step before the `neg`, so it is no part of an attempt.
    pub fn restart(&mut self, event: u64) {
        self.since = None;
        self.attempts.retain(|attempt| attempt.history.last_event() != Some(event));
    }

    pub fn all_attempts(&self) -> impl Iterator<Item = &Candidate<M>> {
        self.initial.as_deref().into_iter().chain(&self.attempts)
    }

    pub fn next_wakeup(&self) -> Time {
        self.all_attempts().map(|attempt| attempt.wakeup).min().unwrap_or(NEVER)
    }

    /// The first complete attempt. When the run ends, an inner `neg` that is still on has held.
    pub fn violation(&self, net: &Net, now: Time, run_ends: bool) -> Option<WatchFailure> {
        let is_complete =
            |one: &&Candidate<M>| one.can_end(now) && (run_ends || !one.has_open_neg(net, now));
        let firings = self.all_attempts().find(is_complete)?.history.firings();
        Some((self.watch, FailureCause::Forbidden { watch: self.watch, firings }))
    }

    pub fn handle_event(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &mut impl Event<M>,
    ) -> Result<Option<WatchFailure>> {
        let mut moved = Vec::new();
        let mut index = 0;
        while let Some(attempt) = self.attempts.get_mut(index) {
            match attempt.match_event(ctx, event)? {
                Reaction::Ignore => index += 1,
                Reaction::Drop(_) => {
                    self.attempts.remove(index);
                }
                Reaction::Fire(matches) => {
                    let attempt = self.attempts.remove(index);
                    moved.extend(matches.into_iter().map(|matched| (attempt.clone(), matched)));
                }
            }
        }
        if let Some(initial) = &mut self.initial
            && let Reaction::Fire(matches) = initial.match_event(ctx, event)?
        {
            moved.extend(matches.into_iter().map(|matched| ((**initial).clone(), matched)));
        }
        if moved.is_empty() {
            return Ok(None);
        }
        for (mut attempt, matched) in moved {
            if attempt.fire(ctx, matched, event)?.is_none() {
                self.attempts.push(attempt);
            }
        }
        merge_equal(&mut self.attempts);
        if self.attempts.len() > MAX_ATTEMPTS {
            return Err(HaltReason::TooManyAttempts(self.watch));
        }
        Ok(self.take_violation(ctx.net(), event.time()))
    }

    /// A completed attempt is reported once.
    fn take_violation(&mut self, net: &Net, now: Time) -> Option<WatchFailure> {
        let violation = self.violation(net, now, false)?;
        self.attempts.retain(|attempt| !attempt.can_end(now) || attempt.has_open_neg(net, now));
        Some(violation)
    }

    pub fn pass_time(
        &mut self,
        ctx: &mut impl Context<M>,
        at: Time,
    ) -> Result<Option<WatchFailure>> {
        let violation = self.take_violation(ctx.net(), at);
        if let Some(initial) = &mut self.initial
            && initial.wakeup <= at
            && initial.pass_time(ctx, at)?.is_some()
        {
            self.initial = None;
        }
        let mut index = 0;
        while let Some(attempt) = self.attempts.get_mut(index) {
            if attempt.wakeup <= at && attempt.pass_time(ctx, at)?.is_some() {
                self.attempts.remove(index);
            } else {
                index += 1;
            }
        }
        Ok(violation)
    }
}
