//! One way to read the events so far: a marking, with its memory and all that follows from it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::board::{Evaluator, GameContext, Plan};
use super::history::History;
use super::schedule::{NEVER, Schedule, Walk, Window};
use super::watcher::Watcher;
use super::{FailureCause, HaltReason};
use crate::Time;
use crate::marking::{LONG_AGO, Marking};
use crate::net::{BranchId, Net, TransitionId, TransitionRole, WatchId, WatchKind};
use crate::ways::{FiringSequence, Goal};

#[derive(Clone, Debug)]
pub(super) struct Reading<M> {
    pub lane: BranchId,
    pub marking: Marking,
    pub memory: M,
    pub history: History,
    pub watchers: Vec<Watcher<M>>,
    /// Silent moves that can no longer be made. Only ways that avoid them are left.
    pub blocked: Vec<(TransitionId, FailureCause)>,
    pub plan: Arc<Plan>,
    /// One for each way of a timed plan.
    schedules: SmallVec<[Schedule; 2]>,
    pub windows: SmallVec<[Window; 2]>,
    /// The next time at which anything changes without an event.
    pub wake: Time,
}

impl<M: Eq> PartialEq for Reading<M> {
    fn eq(&self, other: &Self) -> bool {
        self.marking == other.marking
            && self.memory == other.memory
            && self.watchers == other.watchers
            && self
                .blocked
                .iter()
                .map(|entry| entry.0)
                .eq(other.blocked.iter().map(|entry| entry.0))
    }
}

impl<M: Eq> Eq for Reading<M> {}

impl<M: Hash> Hash for Reading<M> {
    fn hash<S: Hasher>(&self, state: &mut S) {
        (&self.marking, &self.memory).hash(state);
    }
}

/// Keeps the first of each set of equal readings.
pub(super) fn merge_equal<M: Eq + Hash>(readings: &mut Vec<Reading<M>>) {
    if readings.len() < 2 {
        return;
    }
    let mut seen = FxHashSet::default();
    let is_first: Vec<bool> = readings.iter().map(|reading| seen.insert(reading)).collect();
    let mut is_first = is_first.into_iter();
    readings.retain(|_| is_first.next() == Some(true));
}

impl<M: Clone + Eq + Hash> Reading<M> {
    pub fn start<H: Evaluator<Memory = M>>(
        board: &mut GameContext<H>,
        lane: BranchId,
        memory: M,
        since: Time,
        now: Time,
    ) -> Result<Self, HaltReason> {
        let marking = Marking::start(&board.net, lane, since);
        let mut reading = Self {
            lane,
            plan: board.plan(&marking, lane, &memory)?,
            marking,
            memory,
            history: History::default(),
            watchers: Vec::new(),
            blocked: Vec::new(),
            schedules: SmallVec::new(),
            windows: SmallVec::new(),
            wake: NEVER,
        };
        reading.look_ahead(board, now)?;
        Ok(reading)
    }

    pub fn schedule(&self, way: usize) -> &Schedule {
        self.schedules.get(way).unwrap_or(&Schedule::ALWAYS)
    }

    pub fn ways(&self) -> impl Iterator<Item = (&FiringSequence, &Schedule)> {
        self.plan.ways.iter().enumerate().map(|(index, way)| (way, self.schedule(index)))
    }

    pub fn blocking(&self, way: &FiringSequence) -> Option<&FailureCause> {
        self.blocked.iter().find(|(id, _)| way.silent.contains(id)).map(|(_, cause)| cause)
    }

    pub fn is_watching(&self, watch: WatchId, now: Time) -> bool {
        self.windows.iter().any(|window| window.watch == watch && window.covers(now))
    }

    /// A `neg` that has not been broken and goes on watching after `now`.
    pub fn watching_neg(&self, net: &Net, now: Time) -> Option<WatchId> {
        let is_on = |window: &&Window| {
            let watch = net.watch(window.watch);
            window.from <= now
                && now < window.until
                && matches!(watch.kind, WatchKind::Neg(_))
                && self.blocked.iter().all(|(id, _)| *id != watch.entry)
        };
        self.windows.iter().find(is_on).map(|window| window.watch)
    }

    pub fn can_end(&self, now: Time) -> bool {
        self.ways().any(|(way, schedule)| {
            way.goal == Goal::End && schedule.opens <= now && self.blocking(way).is_none()
        })
    }

    /// A step with a deadline stays pending once that has passed: a late match still fails.
    pub fn has_pending(&self, net: &Net, now: Time) -> bool {
        self.watching_neg(net, now).is_some()
            || self.ways().any(|(way, schedule)| {
                let step = way.step().map(|id| net.step(id));
                step.is_some_and(|step| step.effect != 0 || step.within.or(step.after).is_some())
                    && schedule.opens <= now
                    && now < schedule.closes
            })
    }

    /// Makes the moves of a way, fires its step, and then the moves that involve no choice.
    /// Gives the latter.
    pub fn move_tokens<H: Evaluator<Memory = M>>(
        &mut self,
        board: &GameContext<H>,
        way: usize,
        now: Time,
    ) -> Result<SmallVec<[TransitionId; 2]>, HaltReason> {
        let net = &*board.net;
        let way = &self.plan.ways[way];
        let mut quantity = board.quantities(&self.memory);
        for &id in &way.silent {
            self.marking.fire(net, net.transition(id), None, &mut quantity)?;
        }
        let mut forced = SmallVec::new();
        let Some(step) = way.step() else { return Ok(forced) };
        let mut last = net.step_transition(step);
        self.marking.fire(net, last, Some(now), &mut quantity)?;
        while let &[id] = &net.place(last.outputs[0].0).consumers[..] {
            last = net.transition(id);
            if !matches!(last.role, TransitionRole::Join | TransitionRole::LeaveStrict)
                || !self.marking.enables(last)
            {
                break;
            }
            self.marking.fire(net, last, None, &mut quantity)?;
            forced.push(id);
        }
        Ok(forced)
    }

    /// Works out the ways, their times and the watches from the marking.
    pub fn look_ahead<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        now: Time,
    ) -> Result<(), HaltReason> {
        if !self.plan.fits(&self.marking) {
            self.plan = board.plan(&self.marking, self.lane, &self.memory)?;
        }
        self.schedules.clear();
        self.windows.clear();
        let net = &*board.net;
        if !self.plan.is_timed && self.plan.watches.is_empty() {
            self.watchers.clear();
            self.wake = NEVER;
            return Ok(());
        }
        for way in &self.plan.ways {
            let walk = Walk::new(net, &self.marking, way, &mut board.quantities(&self.memory))?;
            self.schedules.push(walk.schedule);
            for &id in &self.plan.watches {
                let window = walk.window(net, &self.marking, way, id);
                self.windows.extend(window.filter(|window| !self.windows.contains(window)));
            }
        }
        self.renew_watchers(board, now)?;
        self.set_wake(now);
        Ok(())
    }

    fn renew_watchers<H: Evaluator<Memory = M>>(
        &mut self,
        board: &mut GameContext<H>,
        now: Time,
    ) -> Result<(), HaltReason> {
        self.watchers
            .retain(|watcher| self.windows.iter().any(|window| window.watch == watcher.watch));
        for window in &self.windows {
            let WatchKind::Neg(lane) = board.net.watch(window.watch).kind else { continue };
            let at = self.watchers.partition_point(|watcher| watcher.watch < window.watch);
            if self.watchers.get(at).is_none_or(|watcher| watcher.watch != window.watch) {
                self.watchers.insert(at, Watcher::new(window.watch));
            }
            let since = if window.from == LONG_AGO { now } else { window.from };
            self.watchers[at].prepare(board, lane, &self.memory, since, now)?;
        }
        Ok(())
    }

    /// Sets the alarm for the first limit at or after `from`.
    pub fn set_wake(&mut self, from: Time) {
        let ways = self.schedules.iter().flat_map(|way| [way.opens, way.closes, way.deadline]);
        let windows = self.windows.iter().flat_map(|window| [window.from, window.until]);
        let attempts = self.watchers.iter().map(Watcher::next_wakeup);
        let limits = ways.chain(windows).chain(attempts);
        self.wake = limits.filter(|&limit| limit >= from).min().unwrap_or(NEVER);
    }
}
