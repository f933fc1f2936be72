//! The firings of one candidate, in bounded space.

use std::sync::Arc;

use crate::{StepId, Time, TransitionId};

/// This many of a loop's first firings are kept, and this many of its last.
const KEPT_FIRINGS: usize = 100;

/// One firing of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Firing {
    /// How many firings came before this one.
    pub position: u64,
    /// The step that fired.
    pub step: StepId,
    /// The number of the event that fired it.
    pub event: u64,
    /// The time of that event.
    pub time: Time,
}

/// The steps that a candidate has fired. Of each outermost loop it keeps the first 100 and the last
/// 100 firings, and only counts those between.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// Shared between candidates until one of them adds to it.
    first: Option<Arc<Vec<Firing>>>,
    loops: Vec<LoopTail>,
    count: u64,
    last_event: Option<u64>,
}

#[derive(Clone, Debug)]
struct LoopTail {
    of: TransitionId,
    kept_first: usize,
    /// A ring buffer, once it is full.
    last: Vec<Firing>,
    oldest: usize,
    /// How many firings of each step were dropped.
    omitted: Vec<(StepId, u64)>,
}

impl History {
    /// The number of firings, kept or not.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// By step, the number of its firings, kept or not. `steps` is the number of steps in the net.
    pub fn counts(&self, steps: usize) -> Vec<u64> {
        let kept = self.firings().into_iter().map(|firing| (firing.step, 1));
        let omitted = self.loops.iter().flat_map(|tail| tail.omitted.iter().copied());
        let mut counts = vec![0; steps];
        kept.chain(omitted).for_each(|(step, count)| counts[step.index()] += count);
        counts
    }

    pub(super) fn last_event(&self) -> Option<u64> {
        self.last_event
    }

    /// The kept firings, in order.
    pub fn firings(&self) -> Vec<Firing> {
        let first = self.first.iter().flat_map(|first| first.iter());
        let mut firings: Vec<Firing> =
            first.chain(self.loops.iter().flat_map(|tail| &tail.last)).copied().collect();
        firings.sort_by_key(|firing| firing.position);
        firings
    }

    #[inline]
    pub(super) fn push(
        &mut self,
        step: StepId,
        repeats_in: Option<TransitionId>,
        event: u64,
        time: Time,
    ) {
        let position = self.count;
        let firing = || Firing { position, step, event, time };
        self.count += 1;
        self.last_event = Some(event);
        match self.loops.iter_mut().find(|tail| Some(tail.of) == repeats_in) {
            Some(tail) if tail.last.len() == KEPT_FIRINGS => tail.replace_oldest(firing()),
            _ => self.keep(firing(), repeats_in),
        }
    }

    fn keep(&mut self, firing: Firing, repeats_in: Option<TransitionId>) {
        if let Some(of) = repeats_in {
            let at = self.loops.iter().position(|tail| tail.of == of).unwrap_or_else(|| {
                let (last, omitted) = Default::default();
                self.loops.push(LoopTail { of, kept_first: 0, last, oldest: 0, omitted });
                self.loops.len() - 1
            });
            let tail = &mut self.loops[at];
            if tail.kept_first == KEPT_FIRINGS {
                tail.last.push(firing);
                return;
            }
            tail.kept_first += 1;
        }
        Arc::make_mut(self.first.get_or_insert_default()).push(firing);
    }
}

impl LoopTail {
    #[inline]
    fn replace_oldest(&mut self, firing: Firing) {
        let dropped = std::mem::replace(&mut self.last[self.oldest], firing).step;
        self.oldest = if self.oldest + 1 == KEPT_FIRINGS { 0 } else { self.oldest + 1 };
        match self.omitted.iter_mut().find(|entry| entry.0 == dropped) {
            Some(entry) => entry.1 += 1,
            None => self.omitted.push((dropped, 1)),
        }
    }
}
