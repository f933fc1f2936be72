//! The short way through the two commonest events: one that concerns no step, and one that takes
//! a loop of one step round once more. Both end as they would in [`Reading::react`].

use std::hash::Hash;

use super::reading::Reading;
use super::{Event, Match};
use crate::Time;
use crate::marking::Marking;
use crate::net::{Net, PlaceId, StepId, TransitionId, TransitionRole, TransitionTiming, Weight};
use crate::ways::FiringSequence;

pub(super) enum Glance {
    Nothing,
    /// This way alone is taken, in time and as expected, and the memory stays as it is.
    Fires(usize, StepId),
    NeedsCloserLook,
}

/// A way that brings a loop's token back to its place. Tokens are named by their position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lap {
    /// The loop's token, if it keeps its time.
    clock: Option<usize>,
    /// The count that each iteration takes one from.
    counter: Option<usize>,
    repeats_in: Option<TransitionId>,
}

impl Lap {
    pub fn of(net: &Net, marking: &Marking, way: &FiringSequence) -> Option<Self> {
        let (&[begin], Some(step)) = (&way.silent[..], way.step()) else { return None };
        let (begin, end) = (net.transition(begin), net.step_transition(step));
        let (&head, counters) = begin.inputs.split_first()?;
        let only = |place| [(place, Weight::Fixed(1))];
        let is_lap = matches!(begin.role, TransitionRole::MustRepeat | TransitionRole::MayRepeat)
            && [begin, end]
                .iter()
                .all(|it| it.timing == TransitionTiming::None && it.resets.is_empty())
            && matches!(end.inputs[..], [begun] if begin.outputs == only(begun))
            && end.outputs == only(head)
            && counters.len() <= 1;
        let position = |place: PlaceId| marking.tokens().iter().position(|it| it.place == place);
        is_lap.then(|| Self {
            clock: position(head).filter(|_| net.place(head).keeps_time),
            counter: counters.first().copied().and_then(position),
            repeats_in: net.step(step).repeats_in,
        })
    }
}

impl<M: Clone + Eq + Hash> Reading<M> {
    /// Changes nothing.
    #[inline]
    pub fn glance(&self, event: &mut impl Event<M>) -> Glance {
        let glance = self.glance_at_ways(event);
        if self.windows.is_empty() || self.watches_ignore(event) {
            glance
        } else {
            Glance::NeedsCloserLook
        }
    }

    #[inline(always)]
    fn glance_at_ways(&self, event: &mut impl Event<M>) -> Glance {
        let (now, mut glance) = (event.time(), Glance::Nothing);
        for (index, way) in self.plan.ways.iter().enumerate() {
            let (Some(step), schedule) = (way.step(), self.schedule(index)) else { continue };
            if !schedule.is_open(now) {
                continue;
            }
            match event.test(step, &self.memory) {
                Match::No => {}
                Match::Yes { as_expected: true, memory: None }
                    if matches!(glance, Glance::Nothing)
                        && self.blocked.is_empty()
                        && (schedule.earliest..=schedule.deadline).contains(&now) =>
                {
                    glance = Glance::Fires(index, step);
                }
                _ => return Glance::NeedsCloserLook,
            }
        }
        glance
    }

    /// Only a `neg` has a watcher; a `strict` always needs a closer look.
    fn watches_ignore(&self, event: &mut impl Event<M>) -> bool {
        let now = event.time();
        for window in self.windows.iter().filter(|window| window.covers(now)) {
            let watcher = self.watchers.iter().find(|watcher| watcher.watch == window.watch);
            let Some(watcher) = watcher else { return false };
            for attempt in watcher.all() {
                if !attempt.windows.is_empty()
                    || !matches!(attempt.glance_at_ways(event), Glance::Nothing)
                {
                    return false;
                }
            }
        }
        now < self.wake
    }

    /// Takes a way if it is a lap after which the same ways are open as before.
    #[inline]
    pub fn run_lap(&mut self, way: usize, step: StepId, event: u64, now: Time) -> bool {
        let Some(&Some(lap)) = self.plan.laps.get(way) else { return false };
        let tokens = &mut self.marking.0[..];
        if let Some(counter) = lap.counter {
            // The last token of a count gives the marking another shape.
            if tokens[counter].count <= 2 {
                return false;
            }
            tokens[counter].count -= 1;
        }
        if let Some(clock) = lap.clock {
            tokens[clock].time = now;
        }
        self.history.push(step, lap.repeats_in, event, now);
        true
    }
}
