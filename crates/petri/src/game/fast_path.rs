//! The fast path for the two most common events: one that matches no step, and one that repeats a
//! loop of a single step. Both give the same result as [`Candidate::match_event`].

use std::hash::Hash;

use super::candidate::Candidate;
use crate::{
    Event, FiringSequence, Marking, Match, Net, PlaceId, StepId, Time, TransitionId,
    TransitionRole, Weight,
};

pub(super) enum FastMatch {
    /// The event matches no step and no watch.
    Nothing,
    /// Only the sequence with this index matches, in time and as expected, and the memory stays.
    Fires(usize, StepId),
    NeedsSlowPath,
}

/// A sequence that returns a loop's token to its place. Tokens are given by index in the marking.
#[derive(Clone, Copy, Debug)]
pub(super) struct SelfLoop {
    /// The loop's token, if it keeps its time.
    clock: Option<usize>,
    /// The count that each iteration takes one from.
    counter: Option<usize>,
    repeats_in: Option<TransitionId>,
}

impl SelfLoop {
    pub fn of(net: &Net, marking: &Marking, sequence: &FiringSequence) -> Option<Self> {
        let (&[begin], Some(step)) = (&sequence.silent[..], sequence.step()) else { return None };
        let (begin, end) = (net.transition(begin), net.step_transition(step));
        let (&head, counters) = begin.inputs.split_first()?;
        let only = |place| [(place, Weight::Fixed(1))];
        let repeats = matches!(begin.role, TransitionRole::MustRepeat | TransitionRole::MayRepeat);
        let is_self_loop = repeats
            && [begin, end].iter().all(|it| !it.is_timer() && it.resets.is_empty())
            && matches!(end.inputs[..], [begun] if begin.outputs == only(begun))
            && end.outputs == only(head)
            && counters.len() <= 1;
        let position = |place: PlaceId| marking.tokens().iter().position(|it| it.place == place);
        is_self_loop.then(|| Self {
            clock: position(head).filter(|_| net.place(head).keeps_time),
            counter: counters.first().copied().and_then(position),
            repeats_in: net.step(step).repeats_in,
        })
    }
}

impl<M: Clone + Eq + Hash> Candidate<M> {
    /// Classifies the event without changing the candidate.
    #[inline]
    pub fn fast_match(&self, event: &mut impl Event<M>) -> FastMatch {
        let result = self.fast_match_steps(event);
        let is_unwatched = self.windows.is_empty() || self.watches_ignore(event);
        if is_unwatched { result } else { FastMatch::NeedsSlowPath }
    }

    #[inline(always)]
    fn fast_match_steps(&self, event: &mut impl Event<M>) -> FastMatch {
        let (now, mut result) = (event.time(), FastMatch::Nothing);
        for (index, sequence) in self.enabled.sequences.iter().enumerate() {
            let (Some(step), schedule) = (sequence.step(), self.schedule(index)) else { continue };
            if !schedule.is_open(now) {
                continue;
            }
            match event.test(step, &self.memory) {
                Match::No => {}
                Match::Yes { as_expected: true, memory: None }
                    if matches!(result, FastMatch::Nothing)
                        && self.blocked.is_empty()
                        && (schedule.earliest..=schedule.deadline).contains(&now) =>
                {
                    result = FastMatch::Fires(index, step);
                }
                _ => return FastMatch::NeedsSlowPath,
            }
        }
        result
    }

    /// Only a `neg` has a monitor; a `strict` always needs the slow path.
    fn watches_ignore(&self, event: &mut impl Event<M>) -> bool {
        let now = event.time();
        for window in self.windows.iter().filter(|window| window.covers(now)) {
            let monitor = self.monitors.iter().find(|monitor| monitor.watch == window.watch);
            let Some(monitor) = monitor else { return false };
            for attempt in monitor.all_attempts() {
                if !attempt.windows.is_empty()
                    || !matches!(attempt.fast_match_steps(event), FastMatch::Nothing)
                {
                    return false;
                }
            }
        }
        now < self.wakeup
    }

    /// Fires a sequence in place if it is a self-loop that keeps the marking's shape. Returns
    /// whether it did.
    #[inline]
    pub fn try_self_loop(&mut self, index: usize, step: StepId, event: u64, now: Time) -> bool {
        let Some(&Some(self_loop)) = self.enabled.self_loops.get(index) else { return false };
        let tokens = &mut self.marking.0[..];
        if let Some(counter) = self_loop.counter {
            // The last token of a count gives the marking another shape.
            if tokens[counter].count <= 2 {
                return false;
            }
            tokens[counter].count -= 1;
        }
        if let Some(clock) = self_loop.clock {
            tokens[clock].time = now;
        }
        self.history.push(step, self_loop.repeats_in, event, now);
        true
    }
}
