//! The token game: a set of readings, driven by events and by time.
//!
//! The caller supplies both. An event wins a tie with a deadline, so it must come first: time has
//! passed an instant only once the caller names a later one.

mod board;
mod glance;
mod history;
mod prospects;
mod react;
mod reading;
mod schedule;
mod vigil;
mod watcher;

use std::hash::Hash;

pub use board::{Evaluator, GameContext};
use glance::Glance;
pub use history::{Firing, History};
use react::{Hit, Reaction};
use reading::{Reading, merge_equal};
use schedule::NEVER;
use smallvec::SmallVec;
pub use watcher::MAX_ATTEMPTS;

use crate::Time;
use crate::marking::Marking;
use crate::net::{Net, QuantityId, StepId, WatchId};

/// Readings that one game may hold at once.
pub const MAX_CANDIDATES: usize = 4096;

pub trait Event<M> {
    fn number(&self) -> u64;
    fn time(&self) -> Time;
    fn test(&mut self, step: StepId, memory: &M) -> Match<M>;
    /// Whether this is the kind of event that a step names, whatever its details. `None` if unknown.
    fn is_named_by(&mut self, step: StepId, memory: &M) -> Option<bool>;
}

pub enum Match<M> {
    No,
    /// Too little of the event is known.
    Unknown,
    /// `memory` is the reading's new memory, if firing changes it.
    Yes {
        as_expected: bool,
        memory: Option<M>,
    },
}

/// Why a reading was dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FailureCause {
    Missed {
        step: StepId,
        since: Time,
        deadline: Time,
    },
    /// A loop's period ended before its `min` was met.
    PeriodEnded {
        step: StepId,
        at: Time,
    },
    TooLate {
        step: StepId,
        since: Time,
        deadline: Time,
    },
    TooSoon {
        step: StepId,
        since: Time,
        earliest: Time,
    },
    NotAsExpected {
        step: StepId,
    },
    Forbidden {
        watch: WatchId,
        firings: Vec<Firing>,
    },
    OutOfTurn {
        watch: WatchId,
        step: StepId,
    },
}

impl FailureCause {
    fn is_in_precondition(&self, net: &Net) -> bool {
        match *self {
            Self::Missed { step, .. }
            | Self::PeriodEnded { step, .. }
            | Self::TooLate { step, .. }
            | Self::TooSoon { step, .. }
            | Self::NotAsExpected { step } => net.step_transition(step).given,
            Self::Forbidden { watch, .. } | Self::OutOfTurn { watch, .. } => net.watch(watch).given,
        }
    }
}

/// Why a game cannot be played on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HaltReason {
    Undecided(StepId),
    NoValue(QuantityId),
    TooManyReadings,
    TooManyAttempts(WatchId),
    TooManyMoves,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: FailureCause,
    pub in_precondition: bool,
    /// The event that brought it about, unless time did.
    pub event: Option<u64>,
    pub time: Time,
}

#[derive(Clone, Debug)]
pub enum GameResult {
    Passed,
    Failed(Failure),
    Halted(HaltReason),
    /// The input ended before the precondition was met.
    AwaitsPrecondition,
    /// The input ended while deadlines or periods were still running.
    HadTimeLeft,
    /// The input ended, and something that had no time limit never came.
    NeverCame,
}

/// A step that a reading could take next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AwaitedStep {
    pub step: StepId,
    /// The reading cannot get to the end without it.
    pub is_needed: bool,
    pub opens: Time,
    pub deadline: Option<Time>,
}

/// Where the reading that decides the verdict stands.
pub struct GameSnapshot<'a, M> {
    pub marking: &'a Marking,
    pub memory: &'a M,
    pub history: &'a History,
    pub awaited: Vec<AwaitedStep>,
}

#[derive(Clone, Debug)]
pub struct Game<M> {
    /// Once the game has ended, the one that decided it.
    readings: Vec<Reading<M>>,
    ending: Option<GameResult>,
    wake: Time,
    /// The game cannot pass before this time.
    held_until: Time,
}

type Dropped<M> = Vec<(Reading<M>, FailureCause)>;

impl<M: Clone + Eq + Hash> Game<M> {
    pub fn new<H: Evaluator<Memory = M>>(board: &mut GameContext<H>, memory: M, now: Time) -> Self {
        let mut game =
            Self { readings: Vec::new(), ending: None, wake: NEVER, held_until: Time::MIN };
        board.effort = 0;
        game.play(|game| {
            let mut reading = Reading::start(board, Net::MAIN_BRANCH, memory, now, now)?;
            let mut dropped = Vec::new();
            match reading.check_new_marking(board, now)? {
                Some(cause) => dropped.push((reading, cause)),
                None => game.readings.push(reading),
            }
            game.bury(&board.net, dropped, None, now);
            game.settle(&board.net, now);
            Ok(())
        });
        game
    }

    pub fn result(&self) -> Option<&GameResult> {
        self.ending.as_ref()
    }

    /// The next instant whose passing changes anything.
    pub fn next_wakeup(&self) -> Option<Time> {
        (self.ending.is_none() && self.wake != NEVER).then_some(self.wake)
    }

    /// The steps that an event could fire now, each with the memory that it would be tested in.
    pub fn enabled(&self, now: Time) -> impl Iterator<Item = (StepId, &M)> {
        self.readings.iter().flat_map(move |reading| {
            let open = reading.ways().filter(move |(_, schedule)| schedule.is_open(now));
            open.filter_map(|(way, _)| Some((way.step()?, &reading.memory)))
        })
    }

    /// The deciding reading; while the game runs, the one that has come furthest.
    pub fn snapshot(&self, net: &Net) -> Option<GameSnapshot<'_, M>> {
        let reading = self.readings.iter().rev().max_by_key(|reading| reading.history.count())?;
        let awaited = reading.ways().filter_map(|(way, schedule)| {
            let step = way.step()?;
            Some(AwaitedStep {
                step,
                is_needed: !net.can_avoid(
                    &reading.marking,
                    reading.lane,
                    net.step(step).transition,
                ),
                opens: schedule.opens,
                deadline: (schedule.deadline != NEVER).then_some(schedule.deadline),
            })
        });
        let mut awaited: Vec<AwaitedStep> = awaited.collect();
        awaited.dedup_by_key(|awaited| awaited.step);
        let Reading { marking, memory, history, .. } = reading;
        Some(GameSnapshot { marking, memory, history, awaited })
    }

    /// The memory of the reading that decided the game.
    pub fn memory(&self) -> Option<&M> {
        self.readings.first().map(|reading| &reading.memory)
    }

    /// The memory of a reading whose latest firing was this event.
    pub fn memory_after(&self, event: u64) -> Option<&M> {
        let fired =
            self.readings.iter().find(|reading| reading.history.last_event() == Some(event));
        fired.map(|reading| &reading.memory)
    }

    /// Keeps the game from passing before `time`, because an effect is still under way.
    pub fn defer_pass_until(&mut self, time: Time) {
        if matches!(self.ending, None | Some(GameResult::Passed)) {
            self.ending = None;
            self.held_until = self.held_until.max(time);
            self.wake = self.wake.min(time);
        }
    }

    /// Lets all time before `now` pass.
    #[inline]
    pub fn advance<H: Evaluator<Memory = M>>(&mut self, board: &mut GameContext<H>, now: Time) {
        while self.wake < now && self.ending.is_none() {
            self.play(|game| game.pass_time(board, game.wake));
        }
    }

    /// Gives the step whose actions apply to the event, if any step fired.
    #[inline]
    pub fn handle_event<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Option<StepId> {
        self.advance(board, event.time());
        board.effort = 0;
        self.play(|game| game.take_event(board, event)).flatten()
    }

    /// Ends the game with the verdict of its best reading.
    pub fn finish<H: Evaluator<Memory = M>>(&mut self, board: &mut GameContext<H>, now: Time) {
        self.advance(board, now);
        self.play(|game| {
            game.drop_where(board, now, |reading, board| reading.check_watchers(board, now, true))?;
            let mut best: Option<((u8, u64), usize, GameResult)> = None;
            for (index, reading) in
                game.readings.iter().enumerate().filter(|_| game.ending.is_none())
            {
                let (rank, ending) = match () {
                    () if reading.can_end(now) => (3, GameResult::Passed),
                    () if reading.awaits_precondition(board, now)? => {
                        (1, GameResult::AwaitsPrecondition)
                    }
                    () if reading.has_time(board, now)? => (2, GameResult::HadTimeLeft),
                    () => (0, GameResult::NeverCame),
                };
                let score = (rank, reading.history.count());
                if best.as_ref().is_none_or(|best| score > best.0) {
                    best = Some((score, index, ending));
                }
            }
            if let Some((_, index, ending)) = best {
                game.end_with(index, ending);
            }
            Ok(())
        });
    }

    #[inline]
    fn play<T>(&mut self, turn: impl FnOnce(&mut Self) -> Result<T, HaltReason>) -> Option<T> {
        if self.ending.is_some() {
            return None;
        }
        turn(self).map_err(|halt| self.ending = Some(GameResult::Halted(halt))).ok()
    }

    fn pass_time<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        at: Time,
    ) -> Result<(), HaltReason> {
        board.effort = 0;
        self.drop_where(board, at, |reading, board| {
            if reading.wake <= at { reading.pass_time(board, at) } else { Ok(None) }
        })?;
        if self.held_until <= at {
            self.held_until = Time::MIN;
        }
        self.settle(&board.net, at);
        Ok(())
    }

    fn drop_where<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        now: Time,
        mut test: impl FnMut(
            &mut Reading<M>,
            &mut GameContext<H>,
        ) -> Result<Option<FailureCause>, HaltReason>,
    ) -> Result<(), HaltReason> {
        let mut dropped = Vec::new();
        let mut index = 0;
        while let Some(reading) = self.readings.get_mut(index) {
            match test(reading, board)? {
                Some(cause) => dropped.push((self.readings.remove(index), cause)),
                None => index += 1,
            }
        }
        self.bury(&board.net, dropped, None, now);
        Ok(())
    }

    #[inline]
    fn take_event<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Result<Option<StepId>, HaltReason> {
        let [reading] = &mut self.readings[..] else { return self.react(board, event) };
        match reading.glance(event) {
            Glance::Nothing => Ok(None),
            Glance::Fires(way, step)
                if reading.run_lap(way, step, event.number(), event.time()) =>
            {
                Ok(Some(step))
            }
            Glance::Fires(way, step) => self.fire(board, event, Hit::plain(way, step)),
            Glance::NeedsCloserLook => self.react(board, event),
        }
    }

    /// Fires a step of the only reading.
    #[inline(never)]
    fn fire<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &impl Event<M>,
        hit: Hit<M>,
    ) -> Result<Option<StepId>, HaltReason> {
        let step = hit.step;
        if let Some(cause) = self.readings[0].take(board, hit, event)? {
            let dropped = vec![(self.readings.remove(0), cause)];
            self.bury(&board.net, dropped, Some(event.number()), event.time());
        }
        self.settle(&board.net, event.time());
        Ok(Some(step))
    }

    #[inline(never)]
    fn react<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Result<Option<StepId>, HaltReason> {
        if let [reading] = &mut self.readings[..] {
            return match reading.react(board, event)? {
                Reaction::Fire(mut hits) if hits.len() == 1 => {
                    self.fire(board, event, hits.remove(0))
                }
                reaction => self.branch(board, event, [reaction].into_iter().collect()),
            };
        }
        let reactions = self.readings.iter_mut().map(|reading| reading.react(board, event));
        let reactions = reactions.collect::<Result<_, _>>()?;
        self.branch(board, event, reactions)
    }

    /// Replaces each reading by one for each step that it fires with the winning actions.
    fn branch<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        event: &impl Event<M>,
        reactions: SmallVec<[Reaction<M>; 4]>,
    ) -> Result<Option<StepId>, HaltReason> {
        if reactions.iter().all(|reaction| matches!(reaction, Reaction::Stay)) {
            self.settle(&board.net, event.time());
            return Ok(None);
        }
        let first_step = |reaction: &Reaction<M>| match reaction {
            Reaction::Fire(hits) => hits.iter().map(|hit| hit.step).min(),
            Reaction::Stay | Reaction::Drop(_) => None,
        };
        let winner = reactions.iter().filter_map(first_step).min();
        let effect = winner.map(|step| board.net.step(step).effect);
        let mut dropped = Vec::new();
        for (reading, reaction) in std::mem::take(&mut self.readings).into_iter().zip(reactions) {
            match reaction {
                Reaction::Stay => self.readings.push(reading),
                Reaction::Drop(cause) => dropped.push((reading, cause)),
                Reaction::Fire(mut hits) => {
                    hits.retain(|hit| Some(board.net.step(hit.step).effect) == effect);
                    for (mut next, hit) in std::iter::repeat_n(reading, hits.len()).zip(hits) {
                        match next.take(board, hit, event)? {
                            Some(cause) => dropped.push((next, cause)),
                            None => self.readings.push(next),
                        }
                    }
                }
            }
            if self.readings.len() > 2 * MAX_CANDIDATES {
                self.merge()?;
            }
        }
        self.merge()?;
        self.bury(&board.net, dropped, Some(event.number()), event.time());
        self.settle(&board.net, event.time());
        Ok(winner)
    }

    fn merge(&mut self) -> Result<(), HaltReason> {
        merge_equal(&mut self.readings);
        if self.readings.len() > MAX_CANDIDATES { Err(HaltReason::TooManyReadings) } else { Ok(()) }
    }

    /// If these were the last readings, the one that came furthest explains the failure.
    fn bury(&mut self, net: &Net, dropped: Dropped<M>, event: Option<u64>, time: Time) {
        if !self.readings.is_empty() {
            return;
        }
        let rank = |(reading, cause): &(Reading<M>, FailureCause)| {
            (cause.is_in_precondition(net), reading.history.count())
        };
        if let Some((reading, cause)) = dropped.into_iter().rev().max_by_key(rank) {
            let in_precondition = cause.is_in_precondition(net);
            self.readings.push(reading);
            self.ending = Some(GameResult::Failed(Failure { cause, in_precondition, event, time }));
        }
    }

    /// Passes if a reading is done; else sets the alarm.
    #[inline]
    fn settle(&mut self, net: &Net, now: Time) {
        if self.ending.is_some() {
            return;
        }
        let held = (self.held_until != Time::MIN).then_some(self.held_until);
        self.wake =
            self.readings.iter().map(|reading| reading.wake).chain(held).min().unwrap_or(NEVER);
        let is_done = |reading: &Reading<M>| reading.can_end(now) && !reading.has_pending(net, now);
        if let Some(index) = self.readings.iter().position(is_done).filter(|_| held.is_none()) {
            self.end_with(index, GameResult::Passed);
        }
    }

    fn end_with(&mut self, reading: usize, ending: GameResult) {
        self.readings.swap(0, reading);
        self.readings.truncate(1);
        self.ending = Some(ending);
    }
}
