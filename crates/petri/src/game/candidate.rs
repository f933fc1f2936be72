//! One interpretation of the events so far: a marking with its memory, history and timers.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::context::{Context, SequenceSet};
use super::neg_monitor::NegMonitor;
use super::schedule::{FiringWindow, NEVER, TimedSequence, WatchWindow};
use crate::marking::LONG_AGO;
use crate::{
    BranchId, FailureCause, FiringSequence, Goal, History, Marking, Net, Result, StepId, Time,
    TransitionId, TransitionRole, WatchId, WatchKind,
};

/// Why a candidate must be dropped; `None` if it goes on.
pub(super) type DropCause = Option<FailureCause>;

#[derive(Clone, Debug)]
pub(super) struct Candidate<M> {
    /// The main branch, or the body of a `neg` if this is an attempt at one.
    pub branch: BranchId,
    pub marking: Marking,
    pub memory: M,
    pub history: History,
    /// One for each `neg` that has a window, in the order of their ids.
    pub monitors: Vec<NegMonitor<M>>,
    /// Silent transitions that can no longer fire, in the order of their ids.
    pub blocked: Vec<(TransitionId, FailureCause)>,
    /// The sequences that the marking enables.
    pub enabled: Arc<SequenceSet>,
    /// By sequence; empty if neither time nor a watch is involved.
    schedules: SmallVec<[FiringWindow; 2]>,
    pub windows: SmallVec<[WatchWindow; 2]>,
    /// The next time at which anything changes without an event.
    pub wakeup: Time,
}

impl<M: Eq> PartialEq for Candidate<M> {
    fn eq(&self, other: &Self) -> bool {
        let blocked = self.blocked.iter().map(|entry| entry.0);
        self.marking == other.marking
            && self.memory == other.memory
            && self.monitors == other.monitors
            && blocked.eq(other.blocked.iter().map(|entry| entry.0))
    }
}

impl<M: Eq> Eq for Candidate<M> {}

impl<M: Hash> Hash for Candidate<M> {
    fn hash<S: Hasher>(&self, state: &mut S) {
        (&self.marking, &self.memory).hash(state);
    }
}

/// Keeps the first of each set of equal candidates.
pub(super) fn merge_equal<M: Eq + Hash>(candidates: &mut Vec<Candidate<M>>) {
    if candidates.len() < 2 {
        return;
    }
    let mut seen = FxHashSet::default();
    let is_first: Vec<bool> = candidates.iter().map(|candidate| seen.insert(candidate)).collect();
    let mut is_first = is_first.into_iter();
    candidates.retain(|_| is_first.next() == Some(true));
}

impl<M: Clone + Eq + Hash> Candidate<M> {
    pub fn start(
        ctx: &mut impl Context<M>,
        branch: BranchId,
        memory: M,
        since: Time,
        now: Time,
    ) -> Result<Self> {
        let marking = Marking::start(ctx.net(), branch, since);
        let mut candidate = Self {
            branch,
            enabled: ctx.lookup(&marking, branch, &memory)?,
            marking,
            memory,
            history: History::default(),
            monitors: Vec::new(),
            blocked: Vec::new(),
            schedules: SmallVec::new(),
            windows: SmallVec::new(),
            wakeup: NEVER,
        };
        candidate.refresh(ctx, now)?;
        Ok(candidate)
    }

    pub fn schedule(&self, index: usize) -> &FiringWindow {
        self.schedules.get(index).unwrap_or(&FiringWindow::ALWAYS)
    }

    pub fn sequences(&self) -> impl Iterator<Item = (&FiringSequence, &FiringWindow)> {
        self.enabled.sequences.iter().zip((0..).map(|index| self.schedule(index)))
    }

    /// The steps of the enabled sequences.
    pub fn steps(&self) -> impl Iterator<Item = StepId> {
        self.enabled.sequences.iter().filter_map(FiringSequence::step)
    }

    /// Why a sequence can no longer fire; `None` if it can.
    pub fn blocking(&self, sequence: &FiringSequence) -> Option<&FailureCause> {
        self.blocked.iter().find(|(id, _)| sequence.silent.contains(id)).map(|(_, cause)| cause)
    }

    /// Whether every path to the end goes through this transition, loop bounds aside.
    pub fn needs(&self, net: &Net, transition: TransitionId) -> bool {
        !net.can_avoid(&self.marking, self.branch, transition)
    }

    pub fn is_watching(&self, watch: WatchId, now: Time) -> bool {
        self.windows.iter().any(|window| window.watch == watch && window.covers(now))
    }

    /// Whether a `neg` that has not been violated stays on after `now`.
    pub fn has_open_neg(&self, net: &Net, now: Time) -> bool {
        self.windows.iter().any(|window| {
            let watch = net.watch(window.watch);
            window.from <= now
                && now < window.until
                && matches!(watch.kind, WatchKind::Neg(_))
                && self.blocked.iter().all(|(id, _)| *id != watch.entry)
        })
    }

    pub fn can_end(&self, now: Time) -> bool {
        self.sequences().any(|(sequence, schedule)| {
            sequence.goal == Goal::End && schedule.opens <= now && self.blocking(sequence).is_none()
        })
    }

    /// Whether an open `neg`, or an enabled step with actions or time limits, keeps it from
    /// passing. A step stays pending after its deadline, because a late match still fails.
    pub fn has_pending(&self, net: &Net, now: Time) -> bool {
        self.has_open_neg(net, now)
            || self.sequences().any(|(sequence, schedule)| {
                let step = sequence.step().map(|id| net.step(id));
                step.is_some_and(|step| step.effect != 0 || step.is_timed())
                    && schedule.opens <= now
                    && now < schedule.closes
            })
    }

    /// Fires a sequence, and then the joins and `strict` exits that involve no choice. Returns the
    /// latter.
    pub fn move_tokens(
        &mut self,
        ctx: &impl Context<M>,
        index: usize,
        now: Time,
    ) -> Result<SmallVec<[TransitionId; 2]>> {
        let net = ctx.net();
        let sequence = &self.enabled.sequences[index];
        let mut quantity = ctx.quantities(&self.memory);
        for silent in sequence.silent_transitions(net) {
            self.marking.fire(net, silent, None, &mut quantity)?;
        }
        let mut forced = SmallVec::new();
        let Some(step) = sequence.step() else { return Ok(forced) };
        let mut last = net.step_transition(step);
        self.marking.fire(net, last, Some(now), &mut quantity)?;
        while let &[id] = &net.place(last.outputs[0].0).consumers[..] {
            last = net.transition(id);
            let is_forced = matches!(last.role, TransitionRole::Join | TransitionRole::LeaveStrict);
            if !is_forced || !self.marking.enables(last) {
                break;
            }
            self.marking.fire(net, last, None, &mut quantity)?;
            forced.push(id);
        }
        Ok(forced)
    }

    /// Recomputes the sequences, their schedules and the watches from the marking.
    pub fn refresh(&mut self, ctx: &mut impl Context<M>, now: Time) -> Result<()> {
        if !self.enabled.fits(&self.marking) {
            self.enabled = ctx.lookup(&self.marking, self.branch, &self.memory)?;
        }
        self.schedules.clear();
        self.windows.clear();
        let net = ctx.net();
        if !self.enabled.is_timed && self.enabled.watches.is_empty() {
            self.monitors.clear();
            self.wakeup = NEVER;
            return Ok(());
        }
        for sequence in &self.enabled.sequences {
            let mut quantity = ctx.quantities(&self.memory);
            let timed = TimedSequence::new(net, &self.marking, sequence, &mut quantity)?;
            self.schedules.push(timed.schedule);
            for &id in &self.enabled.watches {
                let window = timed.window(net, &self.marking, sequence, id);
                self.windows.extend(window.filter(|window| !self.windows.contains(window)));
            }
        }
        self.update_monitors(ctx, now)?;
        self.set_wakeup(now);
        Ok(())
    }

    fn update_monitors(&mut self, ctx: &mut impl Context<M>, now: Time) -> Result<()> {
        self.monitors.retain(|one| self.windows.iter().any(|window| window.watch == one.watch));
        for window in &self.windows {
            let WatchKind::Neg(branch) = ctx.net().watch(window.watch).kind else { continue };
            let at = self.monitors.partition_point(|monitor| monitor.watch < window.watch);
            if self.monitors.get(at).is_none_or(|monitor| monitor.watch != window.watch) {
                self.monitors.insert(at, NegMonitor::new(window.watch));
            }
            let since = if window.from == LONG_AGO { now } else { window.from };
            self.monitors[at].prepare(ctx, branch, &self.memory, since, now)?;
        }
        Ok(())
    }

    /// Sets the wake-up to the first limit at or after `from`.
    pub fn set_wakeup(&mut self, from: Time) {
        let steps = self.schedules.iter().flat_map(|one| [one.opens, one.closes, one.deadline]);
        let windows = self.windows.iter().flat_map(|window| [window.from, window.until]);
        let attempts = self.monitors.iter().map(NegMonitor::next_wakeup);
        let limits = steps.chain(windows).chain(attempts);
        self.wakeup = limits.filter(|&limit| limit >= from).min().unwrap_or(NEVER);
    }
}
