//! Bounds from constant deadlines and periods. A duration that a run computes rules out nothing.

use petriwire_petri::TransitionTiming::{AfterPeriod, Delay, InPeriod};
use petriwire_petri::{BranchId, FiringSequence, QuantityId, StepId, Time};
use petriwire_scenario::{Block, Fragment, Scenario, Span};
use rustc_hash::FxHashMap;

use super::blocker::Blocker;

#[derive(Clone, Copy)]
pub(super) struct TimeBounds<'a>(pub &'a Scenario);

impl<'a> TimeBounds<'a> {
    pub fn constant(self, id: Option<QuantityId>) -> Option<Time> {
        self.0.quantities[id?.index()].value.as_number()
    }

    fn at_least(self, id: Option<QuantityId>) -> Time {
        self.constant(id).unwrap_or(0)
    }

    pub fn of_step(self, id: StepId) -> Option<Blocker> {
        let step = self.0.step(id);
        let (after, within) = (self.constant(step.after)?, self.constant(step.within)?);
        (after > within).then_some(Blocker::AfterItsDeadline(after, within))
    }

    /// Whether a loop's period is over before the first step of an iteration can fire.
    pub fn of_sequence(self, path: &FiringSequence, periods: &[Option<Time>]) -> Option<Blocker> {
        let step = self.0.step(path.step()?);
        // By branch, the time that it waits between here and the step.
        let mut waits = FxHashMap::<BranchId, Time>::default();
        for transition in path.silent.iter().rev().map(|&id| self.0.net.transition(id)) {
            if let Delay(delay) = transition.timing {
                let wait = waits.entry(transition.lane).or_default();
                *wait = wait.saturating_add(self.at_least(Some(delay)));
            } else if let InPeriod(place) = transition.timing {
                let longest = waits.values().copied().max().unwrap_or(0);
                let soonest = longest.saturating_add(self.at_least(step.after));
                if let Some(period) = periods[place.index()].filter(|&period| soonest > period) {
                    return Some(Blocker::AfterItsPeriod(soonest, period));
                }
            }
        }
        None
    }

    /// Whether two sequences from one marking are enabled at different times, but for one instant.
    pub fn are_apart(self, a: &FiringSequence, b: &FiringSequence) -> bool {
        self.ends_before(a, b) || self.ends_before(b, a)
    }

    fn ends_before(self, early: &FiringSequence, late: &FiringSequence) -> bool {
        let timings = |of: &FiringSequence| -> Vec<_> {
            of.silent_transitions(&self.0.net).map(|silent| silent.timing).collect()
        };
        let (of_early, of_late) = (timings(early), timings(late));
        let is_left =
            |timing: &_| matches!(*timing, InPeriod(at) if of_late.contains(&AfterPeriod(at)));
        let add_delay = |sum: Time, timing: &_| match *timing {
            Delay(delay) => Some(sum.saturating_add(self.constant(Some(delay))?)),
            _ => Some(sum),
        };
        let by_deadline = || {
            let (early, late) = (self.0.step(early.step()?), self.0.step(late.step()?));
            let closes = of_early.iter().try_fold(self.constant(early.within)?, add_delay)?;
            Some(closes <= of_late.iter().try_fold(self.at_least(late.after), add_delay)?)
        };
        of_early.iter().any(is_left) || by_deadline() == Some(true)
    }

    /// The least time that these blocks take.
    fn shortest(self, blocks: &[Block]) -> Time {
        let of_block = |block: &Block| match block {
            Block::Step(id) => self.at_least(self.0.step(*id).after),
            Block::Wait(_, duration) => self.at_least(Some(*duration)),
            Block::Fragment(_, fragment, branches) => {
                let each = branches.iter().map(|branch| self.shortest(branch));
                match *fragment {
                    Fragment::Opt => 0,
                    Fragment::Neg { period } => self.at_least(period),
                    Fragment::Alt => each.min().unwrap_or(0),
                    Fragment::Loop(bounds) => {
                        let once = each.max().unwrap_or(0);
                        once.saturating_mul(self.at_least(bounds.min))
                            .max(self.at_least(bounds.period))
                    }
                    _ => each.max().unwrap_or(0),
                }
            }
        };
        blocks.iter().map(of_block).fold(0, Time::saturating_add)
    }

    /// The least time until the first step fires; `None` if no step is sure to fire.
    fn until_first_step(self, blocks: &[Block]) -> Option<Time> {
        let mut waited: Time = 0;
        for (index, block) in blocks.iter().enumerate() {
            let more = match block {
                Block::Step(id) => self.at_least(self.0.step(*id).after),
                Block::Wait(..) | Block::Fragment(_, Fragment::Neg { .. }, _) => {
                    waited = waited.saturating_add(self.shortest(&blocks[index..=index]));
                    continue;
                }
                Block::Fragment(_, Fragment::Opt | Fragment::Loop(_), _) => {
                    self.until_first_step(&blocks[index + 1..]).map(|_| 0)?
                }
                Block::Fragment(_, _, branches) => {
                    branches.iter().map(|branch| self.until_first_step(branch)).min()??
                }
            };
            return Some(waited.saturating_add(more));
        }
        None
    }

    /// Whether a loop's period is too short for the iterations that it demands.
    pub fn of_loop(self, block: &Block) -> Option<Blocker> {
        let Block::Fragment(site, Fragment::Loop(bounds), branches) = block else { return None };
        let (period, body) = (self.constant(bounds.period)?, &branches[0]);
        let earlier = self.constant(bounds.min).filter(|&min| min > 1)? - 1;
        let last_start = self.shortest(body).saturating_mul(earlier);
        let needs = last_start.saturating_add(self.until_first_step(body)?);
        (needs > period).then(|| Blocker::LoopTooShort(site.clone(), needs, period))
    }

    /// In a `par`: each `neg` with a period that opens a branch, and the concurrent steps whose
    /// deadlines all lie in that period.
    pub fn steps_in_period(self, block: &'a Block) -> Vec<(&'a Span, StepId)> {
        let Block::Fragment(_, Fragment::Par, branches) = block else { return Vec::new() };
        let mut found = Vec::new();
        for branch in branches {
            let Some(Block::Fragment(site, Fragment::Neg { period }, _)) = branch.first() else {
                continue;
            };
            for sibling in branches {
                let mut left = self.constant(*period);
                for block in sibling {
                    let (latest, step) = match block {
                        Block::Step(id) => (self.0.step(*id).within, Some(*id)),
                        Block::Wait(_, duration) => (Some(*duration), None),
                        Block::Fragment(..) => break,
                    };
                    left = left.zip(self.constant(latest)).map(|(left, latest)| left - latest);
                    left = left.filter(|&left| left > 0);
                    found.extend(left.and(step).map(|step| (site, step)));
                }
            }
        }
        found
    }
}
