//! The slow path: matches an event against one candidate's steps and watches, and fires a match.

use std::hash::Hash;

use smallvec::SmallVec;

use super::candidate::{Candidate, DropCause};
use super::context::Context;
use super::neg_monitor::WatchFailure;
use crate::{
    Event, FailureCause, HaltReason, Match, Net, Result, StepId, Time, TransitionId, WatchKind,
};

/// A firing sequence whose step the event matches.
pub(super) struct StepMatch<M> {
    /// Its position among the candidate's sequences.
    index: usize,
    pub step: StepId,
    memory: Option<M>,
    /// Watches that the event violated in concurrent branches.
    violations: Vec<WatchFailure>,
}

impl<M> StepMatch<M> {
    /// A match that changes no memory and violates no watch.
    pub fn simple(index: usize, step: StepId) -> Self {
        Self { index, step, memory: None, violations: Vec::new() }
    }
}

type StepMatches<M> = SmallVec<[StepMatch<M>; 1]>;

/// What an event does to a candidate.
pub(super) enum Reaction<M> {
    Ignore,
    Fire(StepMatches<M>),
    Drop(FailureCause),
}

impl<M: Clone + Eq + Hash> Candidate<M> {
    /// Shows the event to the watches and finds the sequences that it can fire. No token moves yet.
    pub fn match_event(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &mut impl Event<M>,
    ) -> Result<Reaction<M>> {
        let now = event.time();
        let mut matches: StepMatches<M> = SmallVec::new();
        let mut rejection = None;
        let mut matched_steps: SmallVec<[StepId; 4]> = SmallVec::new();
        for (index, (sequence, schedule)) in self.sequences().enumerate() {
            let Some(step) = sequence.step().filter(|_| schedule.is_open(now)) else { continue };
            let (as_expected, memory) = match event.test(step, &self.memory) {
                Match::No => continue,
                Match::Unknown => return Err(HaltReason::Undecided(step)),
                Match::Yes { as_expected, memory } => (as_expected, memory),
            };
            matched_steps.push(step);
            let since = schedule.since;
            let cause = match self.blocking(sequence) {
                Some(cause) => cause.clone(),
                None if now > schedule.deadline => {
                    FailureCause::TooLate { step, since, deadline: schedule.deadline }
                }
                None if now < schedule.earliest => {
                    FailureCause::TooSoon { step, since, earliest: schedule.earliest }
                }
                None if !as_expected => FailureCause::NotAsExpected { step },
                None => {
                    matches.push(StepMatch { index, step, memory, violations: Vec::new() });
                    continue;
                }
            };
            rejection.get_or_insert(cause);
        }
        if !self.windows.is_empty() {
            for violation in self.run_watches(ctx, event, &matched_steps)? {
                if let Some(cause) = self.apply_violation(ctx, violation, &mut matches, now)? {
                    return Ok(Reaction::Drop(cause));
                }
            }
        }
        if matches.is_empty() {
            return Ok(rejection.map_or(Reaction::Ignore, Reaction::Drop));
        }
        Ok(Reaction::Fire(matches))
    }

    fn run_watches(
        &mut self,
        ctx: &mut impl Context<M>,
        event: &mut impl Event<M>,
        matched_steps: &[StepId],
    ) -> Result<Vec<WatchFailure>> {
        let now = event.time();
        let mut violations = Vec::new();
        for index in 0..self.monitors.len() {
            if self.is_watching(self.monitors[index].watch, now) {
                violations.extend(self.monitors[index].handle_event(ctx, event)?);
                self.wakeup = self.wakeup.min(self.monitors[index].next_wakeup());
            }
        }
        for window in self.windows.iter().filter(|window| window.covers(now)) {
            let watch = ctx.net().watch(window.watch);
            let is_expected = matched_steps.iter().any(|step| watch.steps.contains(step));
            if !matches!(watch.kind, WatchKind::Strict) || is_expected {
                continue;
            }
            let is_own = |&step: &StepId| ctx.net().root_of_step(step) == self.branch;
            for step in watch.step_ids().filter(is_own) {
                if event.is_named_by(step, &self.memory).ok_or(HaltReason::Undecided(step))? {
                    let cause = FailureCause::OutOfTurn { watch: window.watch, step };
                    violations.push((window.watch, cause));
                    break;
                }
            }
        }
        Ok(violations)
    }

    /// Removes the matches that go through the violated watch, and notes the violation in
    /// concurrent ones. A step before the watch, or after the block that it covers, is not
    /// affected.
    fn apply_violation(
        &mut self,
        ctx: &impl Context<M>,
        violation: WatchFailure,
        matches: &mut StepMatches<M>,
        now: Time,
    ) -> Result<DropCause> {
        if matches.is_empty() {
            return self.handle_violation(ctx, violation, now);
        }
        let net = ctx.net();
        let watch = net.watch(violation.0);
        let is_concurrent = |matched: &StepMatch<M>| {
            !self.enabled.sequences[matched.index].moves_branch_of(net, watch.entry)
        };
        let is_fatal = matches.iter().any(is_concurrent)
            && self.clone().handle_violation(ctx, violation.clone(), now)?.is_some();
        matches.retain(|matched| {
            let sequence = &self.enabled.sequences[matched.index];
            let passes_neg = watch.entry == watch.exit && sequence.silent.contains(&watch.entry);
            if is_concurrent(matched) {
                matched.violations.push(violation.clone());
            }
            !(passes_neg || sequence.fires_step_in(watch) || is_fatal && is_concurrent(matched))
        });
        Ok(matches.is_empty().then_some(violation.1))
    }

    /// Fires a match. Returns the cause if the candidate must then be dropped.
    pub fn fire(
        &mut self,
        ctx: &mut impl Context<M>,
        matched: StepMatch<M>,
        event: &impl Event<M>,
    ) -> Result<DropCause> {
        let now = event.time();
        let forced = self.move_tokens(ctx, matched.index, now)?;
        if let Some(memory) = matched.memory {
            self.memory = memory;
        }
        let repeats_in = ctx.net().step(matched.step).repeats_in;
        self.history.push(matched.step, repeats_in, event.number(), now);
        if !self.monitors.is_empty() || !self.blocked.is_empty() {
            self.leave_watches(ctx.net(), matched.index, &forced, event.number());
        }
        self.refresh(ctx, now)?;
        for violation in matched.violations {
            if let Some(cause) = self.handle_violation(ctx, violation, now)? {
                return Ok(Some(cause));
            }
        }
        self.check_new_marking(ctx, now)
    }

    /// A new marking can fail at once: a deadline has passed already, or a `neg` has an empty body.
    pub fn check_new_marking(&mut self, ctx: &impl Context<M>, now: Time) -> Result<DropCause> {
        match self.check_monitors(ctx, now, false)? {
            Some(cause) => Ok(Some(cause)),
            None => self.check_progress(ctx, now),
        }
    }

    pub fn check_monitors(
        &mut self,
        ctx: &impl Context<M>,
        now: Time,
        run_ends: bool,
    ) -> Result<DropCause> {
        for index in 0..self.monitors.len() {
            let monitor = &self.monitors[index];
            if self.is_watching(monitor.watch, now)
                && let Some(violation) = monitor.violation(ctx.net(), now, run_ends)
                && let Some(cause) = self.handle_violation(ctx, violation, now)?
            {
                return Ok(Some(cause));
            }
        }
        Ok(None)
    }

    /// Ends the watches that a firing has left behind, and restarts those that it precedes.
    fn leave_watches(&mut self, net: &Net, index: usize, forced: &[TransitionId], event: u64) {
        let sequence = &self.enabled.sequences[index];
        self.blocked.retain(|(id, _)| !sequence.moves_branch_of(net, *id));
        self.monitors.retain_mut(|monitor| {
            let watch = net.watch(monitor.watch);
            if sequence.silent.contains(&watch.exit) || forced.contains(&watch.exit) {
                return false;
            }
            if sequence.fires_step_in(watch) || !sequence.moves_branch_of(net, watch.entry) {
                return true;
            }
            monitor.restart(event);
            !net.can_avoid(&self.marking, self.branch, watch.entry)
        });
    }
}
