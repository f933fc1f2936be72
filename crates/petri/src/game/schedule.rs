//! Time windows: when each firing sequence is enabled and when each watch is on.

use smallvec::SmallVec;

use crate::marking::LONG_AGO;
use crate::{
    FiringSequence, Goal, Marking, Net, QuantityId, Result, Time, Transition, TransitionId,
    TransitionRole, TransitionTiming, Watch, WatchId,
};

pub(super) const NEVER: Time = Time::MAX;

/// All bounds are inclusive: an event at exactly a limit is in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FiringWindow {
    /// The step is enabled from `opens` to `closes`.
    pub opens: Time,
    pub closes: Time,
    /// The time of the previous step on the token's path.
    pub since: Time,
    /// While the step is enabled, a match before `earliest` or after `deadline` is a failure.
    pub earliest: Time,
    pub deadline: Time,
}

impl FiringWindow {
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

/// When a watch is on. Both bounds are inclusive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct WatchWindow {
    pub watch: WatchId,
    pub from: Time,
    pub until: Time,
}

impl WatchWindow {
    pub fn covers(&self, now: Time) -> bool {
        self.from <= now && now <= self.until
    }
}

/// One silent firing, with the time of its tokens before and after.
struct TimedMove {
    id: TransitionId,
    before: Time,
    after: Time,
}

/// A sequence whose silent transitions have been fired on a copy of the marking.
pub(super) struct TimedSequence {
    pub marking: Marking,
    pub schedule: FiringWindow,
    moves: SmallVec<[TimedMove; 8]>,
}

impl TimedSequence {
    pub fn new(
        net: &Net,
        marking: &Marking,
        sequence: &FiringSequence,
        quantity: &mut impl FnMut(QuantityId) -> Result<i64>,
    ) -> Result<Self> {
        let mut marking = marking.clone();
        let mut schedule = FiringWindow::ALWAYS;
        let mut moves = SmallVec::new();
        for &id in &sequence.silent {
            let transition = net.transition(id);
            let before = marking.time_on(transition.inputs[0]);
            match transition.timing {
                TransitionTiming::InPeriod(period) => {
                    schedule.closes = schedule.closes.min(marking.time_on(period));
                }
                TransitionTiming::AfterPeriod(period) => {
                    schedule.opens = schedule.opens.max(marking.time_on(period));
                }
                _ => {}
            }
            let after = marking.fire(net, transition, None, quantity)?;
            if let TransitionTiming::Delay(_) = transition.timing {
                schedule.opens = schedule.opens.max(after);
            }
            moves.push(TimedMove { id, before, after });
        }
        if let Some(id) = sequence.step() {
            let since = marking.time_on(net.step_transition(id).inputs[0]);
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

    /// When a watch is on for the token that follows this sequence from `marking`.
    pub fn window(
        &self,
        net: &Net,
        marking: &Marking,
        sequence: &FiringSequence,
        id: WatchId,
    ) -> Option<WatchWindow> {
        let watch = net.watch(id);
        let entry = self.moves.iter().rposition(|fired| fired.id == watch.entry);
        let until = if watch.entry == watch.exit {
            self.end_of_neg(net, entry?)
        } else {
            self.end_of_block(net, sequence, watch, entry)?
        };
        let is_inside = marking.is_inside(watch);
        let from = entry.filter(|_| !is_inside).map_or(LONG_AGO, |at| self.moves[at].before);
        Some(WatchWindow { watch: id, from, until: until.min(self.schedule.closes) })
    }

    /// A `neg` ends with its own period or with a wait after it; else only a firing ends it.
    fn end_of_neg(&self, net: &Net, at: usize) -> Time {
        let neg = net.transition(self.moves[at].id);
        if neg.is_timer() {
            return self.moves[at].after;
        }
        let wait = self.moves[at..].iter().find(|fired| {
            let Transition { role, lane, .. } = *net.transition(fired.id);
            role == TransitionRole::Wait && !net.are_concurrent(lane, neg.lane)
        });
        wait.map_or(NEVER, |fired| fired.after)
    }

    /// A sequence that leaves the watch after a timer leaves when the timer ends; any other leaves
    /// only when it fires.
    fn end_of_block(
        &self,
        net: &Net,
        sequence: &FiringSequence,
        watch: &Watch,
        entry: Option<usize>,
    ) -> Option<Time> {
        if sequence.fires_step_in(watch) {
            return Some(NEVER);
        }
        let moves = &self.moves[entry.unwrap_or(0)..];
        let Some(exit) = moves.iter().position(|fired| fired.id == watch.exit) else {
            return (entry.is_some() && !matches!(sequence.goal, Goal::Rest(_))).then_some(NEVER);
        };
        let timers = moves[..exit].iter().filter(|fired| {
            let Transition { inputs, timing, .. } = net.transition(fired.id);
            watch.places.contains(&inputs[0])
                && matches!(timing, TransitionTiming::Delay(_) | TransitionTiming::AfterPeriod(_))
        });
        Some(timers.map(|fired| fired.after).max().unwrap_or(NEVER))
    }
}
