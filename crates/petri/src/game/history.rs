//! The firings of one reading, in bounded space.

use std::sync::Arc;

use crate::Time;
use crate::net::{StepId, TransitionId};

/// So many of a loop's first firings are kept, and so many of its last.
const KEPT: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Firing {
    /// How many firings came before this one.
    pub position: u64,
    pub step: StepId,
    pub event: u64,
    pub time: Time,
}

#[derive(Clone, Debug, Default)]
pub struct History {
    /// Shared between readings until one of them adds to it.
    first: Option<Arc<Vec<Firing>>>,
    loops: Vec<LoopTail>,
    count: u64,
    last_event: Option<u64>,
}

#[derive(Clone, Debug)]
struct LoopTail {
    of: TransitionId,
    kept_first: usize,
    /// A ring, once it is full.
    last: Vec<Firing>,
    oldest: usize,
    /// How many firings of each step were dropped.
    omitted: Vec<(StepId, u64)>,
}

impl History {
    /// All firings, kept or not.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// For each of `steps` steps, all its firings, kept or not.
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
            Some(tail) if tail.last.len() == KEPT => tail.replace_oldest(firing()),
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
            if tail.kept_first == KEPT {
                return tail.last.push(firing);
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
        self.oldest = if self.oldest + 1 == KEPT { 0 } else { self.oldest + 1 };
        match self.omitted.iter_mut().find(|entry| entry.0 == dropped) {
            Some(entry) => entry.1 += 1,
            None => self.omitted.push((dropped, 1)),
        }
    }
}
