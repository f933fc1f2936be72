//! When each way is open, and when each watch is on, given the times that the tokens carry.

use smallvec::SmallVec;

use super::HaltReason;
use crate::Time;
use crate::marking::{LONG_AGO, Marking};
use crate::net::{Net, QuantityId, TransitionId, TransitionRole, TransitionTiming, Watch, WatchId};
use crate::ways::{FiringSequence, Goal};

pub(super) const NEVER: Time = Time::MAX;

/// All bounds are inclusive: an event at exactly a limit is in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Schedule {
    /// The step is enabled from `opens` to `closes`.
    pub opens: Time,
    pub closes: Time,
    /// The last firing on the token's way.
    pub since: Time,
    /// While it is enabled, a match outside these two is a failure.
    pub earliest: Time,
    pub deadline: Time,
}

impl Schedule {
    pub const ALWAYS: Self = Self {
        opens: LONG_AGO,
        closes: NEVER,
        since: LONG_AGO,
        earliest: LONG_AGO,
        deadline: NEVER,
    };

    pub fn is_open(&self, now: Time) -> bool {
        self.opens <= now && now <= self.closes
    }

    pub fn expires(&self) -> Time {
        self.closes.min(self.deadline)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Window {
    pub watch: WatchId,
    pub from: Time,
    pub until: Time,
}

impl Window {
    pub fn covers(&self, now: Time) -> bool {
        self.from <= now && now <= self.until
    }
}

/// One silent move, with the time of its tokens before and after.
struct Move {
    id: TransitionId,
    before: Time,
    after: Time,
}

/// A way whose silent moves have been made on a copy of the marking.
pub(super) struct Walk {
    pub marking: Marking,
    pub schedule: Schedule,
    moves: SmallVec<[Move; 8]>,
}

impl Walk {
    pub fn new(
        net: &Net,
        marking: &Marking,
        way: &FiringSequence,
        quantity: &mut impl FnMut(QuantityId) -> Result<i64, HaltReason>,
    ) -> Result<Self, HaltReason> {
        let mut marking = marking.clone();
        let mut schedule = Schedule::ALWAYS;
        let mut moves = SmallVec::new();
        let time_on =
            |marking: &Marking, place| marking.get(place).map_or(LONG_AGO, |token| token.time);
        for &id in &way.silent {
            let transition = net.transition(id);
            let before = time_on(&marking, transition.inputs[0]);
            match transition.timing {
                TransitionTiming::InPeriod(period) => {
                    schedule.closes = schedule.closes.min(time_on(&marking, period));
                }
                TransitionTiming::AfterPeriod(period) => {
                    schedule.opens = schedule.opens.max(time_on(&marking, period));
                }
                _ => {}
            }
            let after = marking.fire(net, transition, None, quantity)?;
            if let TransitionTiming::Delay(_) = transition.timing {
                schedule.opens = schedule.opens.max(after);
            }
            moves.push(Move { id, before, after });
        }
        if let Some(id) = way.step() {
            let since = time_on(&marking, net.step_transition(id).inputs[0]);
            schedule.since = since;
            if let Some(within) = net.step(id).within {
                schedule.deadline = since.saturating_add(quantity(within)?);
            }
            if let Some(after) = net.step(id).after {
                schedule.earliest = since.saturating_add(quantity(after)?);
            }
        }
        Ok(Self { marking, schedule, moves })
    }

    /// When a watch is on for the token that takes this way from `marking`.
    pub fn window(
        &self,
        net: &Net,
        marking: &Marking,
        way: &FiringSequence,
        id: WatchId,
    ) -> Option<Window> {
        let watch = net.watch(id);
        let entry = self.moves.iter().rposition(|made| made.id == watch.entry);
        let until = if watch.entry == watch.exit {
            self.end_of_neg(net, entry?)
        } else {
            self.end_of_scope(net, way, watch, entry)?
        };
        let is_inside = marking.tokens().iter().any(|token| watch.places.contains(&token.place));
        let from = entry.filter(|_| !is_inside).map_or(LONG_AGO, |at| self.moves[at].before);
        Some(Window { watch: id, from, until: until.min(self.schedule.closes) })
    }

    /// A `neg` ends with its own period or with a wait after it; else only a firing ends it.
    fn end_of_neg(&self, net: &Net, at: usize) -> Time {
        let neg = net.transition(self.moves[at].id);
        if neg.timing != TransitionTiming::None {
            return self.moves[at].after;
        }
        let wait = self.moves[at..].iter().find(|made| {
            let transition = net.transition(made.id);
            transition.role == TransitionRole::Wait
                && !net.are_concurrent(transition.lane, neg.lane)
        });
        wait.map_or(NEVER, |made| made.after)
    }

    /// A way that leaves over a timer leaves when the timer ends; any other only when it is taken.
    fn end_of_scope(
        &self,
        net: &Net,
        way: &FiringSequence,
        watch: &Watch,
        entry: Option<usize>,
    ) -> Option<Time> {
        if way.step().is_some_and(|step| watch.steps.contains(&step)) {
            return Some(NEVER);
        }
        let moves = &self.moves[entry.unwrap_or(0)..];
        let Some(exit) = moves.iter().position(|made| made.id == watch.exit) else {
            return (entry.is_some() && !matches!(way.goal, Goal::Rest(_))).then_some(NEVER);
        };
        let timers = moves[..exit].iter().filter(|made| {
            let transition = net.transition(made.id);
            watch.places.contains(&transition.inputs[0])
                && matches!(
                    transition.timing,
                    TransitionTiming::Delay(_) | TransitionTiming::AfterPeriod(_)
                )
        });
        Some(timers.map(|made| made.after).max().unwrap_or(NEVER))
    }
}
