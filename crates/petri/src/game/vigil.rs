//! What a host needs to keep many games open at once: whom an event can concern, and how to skip
//! the events that only restart a clock.

use std::hash::Hash;

use super::board::{Evaluator, GameContext};
use super::reading::Reading;
use super::{Failure, FailureCause, Game, GameResult, History};
use crate::Time;
use crate::marking::LONG_AGO;
use crate::net::{Net, PlaceId, PlaceKind, StepId, WatchKind};

impl<M: Clone + Eq + Hash> Reading<M> {
    fn for_each_relevant_step(&self, net: &Net, visit: &mut impl FnMut(StepId, &M)) {
        self.plan
            .ways
            .iter()
            .filter_map(|way| way.step())
            .for_each(|step| visit(step, &self.memory));
        for watch in self.windows.iter().map(|window| net.watch(window.watch)) {
            if matches!(watch.kind, WatchKind::Strict) {
                (watch.steps.start.0..watch.steps.end.0)
                    .for_each(|step| visit(StepId(step), &self.memory));
            }
        }
        self.watchers
            .iter()
            .flat_map(|watcher| watcher.all())
            .for_each(|attempt| attempt.for_each_relevant_step(net, visit));
    }
}

impl<M: Clone + Eq + Hash> Game<M> {
    /// Visits every step that an event could be tested against before the next firing, each with
    /// the memory that it would be tested in.
    pub fn for_each_relevant_step(&self, net: &Net, mut visit: impl FnMut(StepId, &M)) {
        self.readings.iter().for_each(|reading| reading.for_each_relevant_step(net, &mut visit));
    }

    /// The history and memory of the reading that has come furthest.
    pub fn furthest_candidate(&self) -> Option<(&History, &M)> {
        let reading = self.readings.iter().rev().max_by_key(|reading| reading.history.count())?;
        Some((&reading.history, &reading.memory))
    }

    /// The place of the only token, if its time is all that sets this state apart from an earlier
    /// one with the same place and memory.
    pub fn steady_place(&self, net: &Net) -> Option<PlaceId> {
        let ([reading], None) = (&self.readings[..], &self.ending) else { return None };
        let [token] = reading.marking.tokens() else { return None };
        let mut steps = reading.plan.ways.iter().filter_map(|way| way.step());
        let is_plain =
            reading.windows.is_empty() && steps.all(|step| net.step(step).after.is_none());
        is_plain.then_some(token.place)
    }

    /// Catches up with events that each led from the resting place back to it, each before the
    /// wake that the one before it set. The history gets the last of them only.
    pub fn fast_forward<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        step: StepId,
        event: u64,
        now: Time,
    ) {
        for reading in &mut self.readings {
            reading.history.push(step, board.net.step(step).repeats_in, event, now);
        }
        self.restart_clocks(board, now);
    }

    /// A game that has missed a deadline, with all its deadlines running anew from `now`.
    pub fn resume_after_timeout<H: Evaluator<Memory = M>>(
        &self,
        board: &mut GameContext<H>,
        now: Time,
    ) -> Option<Self> {
        let Some(GameResult::Failed(Failure { cause: FailureCause::Missed { .. }, .. })) =
            self.ending
        else {
            return None;
        };
        let mut game = Self { ending: None, ..self.clone() };
        game.readings.iter_mut().for_each(|reading| reading.blocked.clear());
        game.restart_clocks(board, now);
        Some(game)
    }

    fn restart_clocks<H: Evaluator<Memory = M>>(&mut self, board: &mut GameContext<H>, now: Time) {
        self.play(|game| {
            for reading in &mut game.readings {
                for token in reading.marking.0.iter_mut().filter(|token| token.time != LONG_AGO) {
                    if matches!(board.net.place(token.place).holds, PlaceKind::Control(_)) {
                        token.time = now;
                    }
                }
                reading.look_ahead(board, now)?;
            }
            game.settle(&board.net, now);
            Ok(())
        });
    }
}
