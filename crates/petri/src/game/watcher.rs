//! The overlapping attempts at one forbidden sequence. Each is a reading of its own.

use std::hash::Hash;

use super::board::{Evaluator, GameContext};
use super::react::Reaction;
use super::reading::{Reading, merge_equal};
use super::schedule::NEVER;
use super::{Event, FailureCause, HaltReason};
use crate::Time;
use crate::net::{BranchId, Net, WatchId};

/// Attempts at one `neg` that may be under way at once.
pub const MAX_ATTEMPTS: usize = 4096;

pub(super) type Breach = (WatchId, FailureCause);

#[derive(Clone, Debug)]
pub(super) struct Watcher<M> {
    pub watch: WatchId,
    /// When the watch began; `None` if it has to begin anew.
    since: Option<Time>,
    /// The attempt that has seen nothing yet. It stays, so that every event can start another.
    fresh: Option<Box<Reading<M>>>,
    attempts: Vec<Reading<M>>,
}

impl<M: Eq> PartialEq for Watcher<M> {
    fn eq(&self, other: &Self) -> bool {
        (self.watch, &self.fresh, &self.attempts) == (other.watch, &other.fresh, &other.attempts)
    }
}

impl<M: Clone + Eq + Hash> Watcher<M> {
    pub fn new(watch: WatchId) -> Self {
        Self { watch, since: None, fresh: None, attempts: Vec::new() }
    }

    /// Makes new attempts start from what the watching reading now remembers.
    pub fn prepare<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        lane: BranchId,
        memory: &M,
        since: Time,
        now: Time,
    ) -> Result<(), HaltReason> {
        if self.since.is_none() || self.fresh.as_ref().is_some_and(|fresh| fresh.memory != *memory)
        {
            let since = *self.since.get_or_insert(since);
            self.fresh = Some(Box::new(Reading::start(board, lane, memory.clone(), since, now)?));
        }
        Ok(())
    }

    /// The event turned out to be the step before the `neg`, so it is no part of an attempt.
    pub fn restart(&mut self, event: u64) {
        self.since = None;
        self.attempts.retain(|attempt| attempt.history.last_event() != Some(event));
    }

    pub fn all(&self) -> impl Iterator<Item = &Reading<M>> {
        self.fresh.as_deref().into_iter().chain(&self.attempts)
    }

    pub fn next_wakeup(&self) -> Time {
        self.all().map(|attempt| attempt.wake).min().unwrap_or(NEVER)
    }

    /// At the end of a run, an inner `neg` that is still watching has held.
    pub fn breach(&self, net: &Net, now: Time, run_ends: bool) -> Option<Breach> {
        let is_complete = |attempt: &&Reading<M>| {
            attempt.can_end(now) && (run_ends || attempt.watching_neg(net, now).is_none())
        };
        let firings = self.all().find(is_complete)?.history.firings();
        Some((self.watch, FailureCause::Forbidden { watch: self.watch, firings }))
    }

    pub fn see<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Result<Option<Breach>, HaltReason> {
        let mut moved = Vec::new();
        let mut index = 0;
        while let Some(attempt) = self.attempts.get_mut(index) {
            match attempt.react(board, event)? {
                Reaction::Stay => index += 1,
                Reaction::Drop(_) => drop(self.attempts.remove(index)),
                Reaction::Fire(hits) => {
                    let attempt = self.attempts.remove(index);
                    moved.extend(hits.into_iter().map(|hit| (attempt.clone(), hit)));
                }
            }
        }
        if let Some(fresh) = &mut self.fresh
            && let Reaction::Fire(hits) = fresh.react(board, event)?
        {
            moved.extend(hits.into_iter().map(|hit| ((**fresh).clone(), hit)));
        }
        if moved.is_empty() {
            return Ok(None);
        }
        for (mut attempt, hit) in moved {
            if attempt.take(board, hit, event)?.is_none() {
                self.attempts.push(attempt);
            }
        }
        merge_equal(&mut self.attempts);
        if self.attempts.len() > MAX_ATTEMPTS {
            return Err(HaltReason::TooManyAttempts(self.watch));
        }
        Ok(self.take_breach(&board.net, event.time()))
    }

    /// A completed attempt is reported once.
    fn take_breach(&mut self, net: &Net, now: Time) -> Option<Breach> {
        let breach = self.breach(net, now, false)?;
        self.attempts
            .retain(|attempt| !attempt.can_end(now) || attempt.watching_neg(net, now).is_some());
        Some(breach)
    }

    pub fn pass_time<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        at: Time,
    ) -> Result<Option<Breach>, HaltReason> {
        let breach = self.take_breach(&board.net, at);
        if let Some(fresh) = &mut self.fresh
            && fresh.wake <= at
            && fresh.pass_time(board, at)?.is_some()
        {
            self.fresh = None;
        }
        let mut index = 0;
        while let Some(attempt) = self.attempts.get_mut(index) {
            if attempt.wake <= at && attempt.pass_time(board, at)?.is_some() {
                self.attempts.remove(index);
            } else {
                index += 1;
            }
        }
        Ok(breach)
    }
}
