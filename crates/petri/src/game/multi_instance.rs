//! Support for callers that run many games at once: which steps to index a game by, and how to skip
//! the events that only restart a clock.

use std::hash::Hash;

use super::candidate::Candidate;
use super::context::Context;
use super::neg_monitor::NegMonitor;
use crate::marking::LONG_AGO;
use crate::{
    Evaluator, FailureCause, Game, GameContext, GameResult, History, Net, PlaceId, PlaceKind,
    StepId, Time, WatchKind,
};

impl<M: Clone + Eq + Hash> Candidate<M> {
    fn for_each_relevant_step(&self, net: &Net, visit: &mut impl FnMut(StepId, &M)) {
        self.steps().for_each(|step| visit(step, &self.memory));
        for watch in self.windows.iter().map(|window| net.watch(window.watch)) {
            if watch.kind == WatchKind::Strict {
                watch.step_ids().for_each(|step| visit(step, &self.memory));
            }
        }
        for attempt in self.monitors.iter().flat_map(NegMonitor::all_attempts) {
            attempt.for_each_relevant_step(net, visit);
        }
    }
}

impl<M: Clone + Eq + Hash> Game<M> {
    /// Visits every step that an event could be tested against before the next firing, each with
    /// the memory that it would be tested in.
    pub fn for_each_relevant_step(&self, net: &Net, mut visit: impl FnMut(StepId, &M)) {
        self.candidates.iter().for_each(|one| one.for_each_relevant_step(net, &mut visit));
    }

    /// The history and memory of the candidate with the most firings.
    pub fn furthest_candidate(&self) -> Option<(&History, &M)> {
        self.furthest().map(|candidate| (&candidate.history, &candidate.memory))
    }

    /// The place of the only token, if nothing but that token's time can distinguish this state
    /// from an earlier one with the same place and memory. Otherwise `None`.
    pub fn steady_place(&self, net: &Net) -> Option<PlaceId> {
        let ([candidate], None) = (&self.candidates[..], &self.result) else { return None };
        let [token] = candidate.marking.tokens() else { return None };
        let has_after = candidate.steps().any(|step| net.step(step).after.is_some());
        (candidate.windows.is_empty() && !has_after).then_some(token.place)
    }

    /// Accounts for events that the caller did not hand in. Each must have led from the [steady
    /// place](Self::steady_place) back to it, before the wake-up that the one before it set. Pass
    /// the last of them; only that one enters the history.
    pub fn fast_forward<H: Evaluator<Memory = M>>(
        &mut self,
        ctx: &mut GameContext<H>,
        step: StepId,
        event: u64,
        now: Time,
    ) {
        for candidate in &mut self.candidates {
            candidate.history.push(step, ctx.net().step(step).repeats_in, event, now);
        }
        self.restart_clocks(ctx, now);
    }

    /// A running copy of a game that failed by a missed deadline, with all its clocks restarted at
    /// `now`. `None` for any other game.
    pub fn resume_after_timeout<H: Evaluator<Memory = M>>(
        &self,
        ctx: &mut GameContext<H>,
        now: Time,
    ) -> Option<Self> {
        let Some(GameResult::Failed(failure)) = &self.result else { return None };
        let FailureCause::Missed { .. } = failure.cause else { return None };
        let mut game = Self { result: None, ..self.clone() };
        game.candidates.iter_mut().for_each(|candidate| candidate.blocked.clear());
        game.restart_clocks(ctx, now);
        Some(game)
    }

    fn restart_clocks(&mut self, ctx: &mut impl Context<M>, now: Time) {
        self.run_guarded(|game| {
            for candidate in &mut game.candidates {
                for token in candidate.marking.0.iter_mut().filter(|token| token.time != LONG_AGO) {
                    if matches!(ctx.net().place(token.place).holds, PlaceKind::Control(_)) {
                        token.time = now;
                    }
                }
                candidate.refresh(ctx, now)?;
            }
            game.update_status(ctx.net(), now);
            Ok(())
        });
    }
}
