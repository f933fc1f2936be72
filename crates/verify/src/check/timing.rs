//! What constant deadlines and periods rule out. A duration that a run computes rules out nothing.

use petriwire_petri::{BranchId, FiringSequence, QuantityId, StepId, Time, TransitionTiming};
use petriwire_scenario::{Block, Fragment, Scenario, Site};

use super::obstacle::Obstacle;

#[derive(Clone, Copy)]
pub(super) struct Clocks<'a>(pub &'a Scenario);

impl<'a> Clocks<'a> {
    pub fn constant(self, id: Option<QuantityId>) -> Option<Time> {
        self.0.quantities[id?.index()].value.as_number()
    }

    fn at_least(self, id: Option<QuantityId>) -> Time {
        self.constant(id).unwrap_or(0)
    }

    pub fn of_step(self, id: StepId) -> Option<Obstacle> {
        let step = self.0.step(id);
        let (after, within) = (self.constant(step.after)?, self.constant(step.within)?);
        (after > within).then_some(Obstacle::AfterItsDeadline { after, within })
    }

    /// Whether a loop's period is over before the first step of an iteration can fire.
    pub fn of_way(self, way: &FiringSequence, periods: &[Option<Time>]) -> Option<Obstacle> {
        let (net, step) = (&self.0.net, self.0.step(way.step()?));
        let mut delays: Vec<(BranchId, Time)> = Vec::new();
        way.silent.iter().rev().map(|&id| net.transition(id)).find_map(|transition| {
            match transition.timing {
                TransitionTiming::Delay(delay) => {
                    delays.push((transition.lane, self.at_least(Some(delay))))
                }
                TransitionTiming::InPeriod(period) => {
                    let in_lane = |&(lane, _): &(BranchId, Time)| {
                        let own = delays.iter().filter(|delay| delay.0 == lane);
                        own.fold(0, |sum: Time, delay| sum.saturating_add(delay.1))
                    };
                    let waited = delays.iter().map(in_lane).max().unwrap_or(0);
                    let soonest = waited.saturating_add(self.at_least(step.after));
                    let period = periods[period.index()].filter(|&period| soonest > period)?;
                    return Some(Obstacle::AfterItsPeriod { soonest, period });
                }
                _ => {}
            }
            None
        })
    }

    /// Whether two ways from one marking are open at different times, but for an instant.
    pub fn are_apart(self, a: &FiringSequence, b: &FiringSequence) -> bool {
        self.ends_before(a, b) || self.ends_before(b, a)
    }

    fn ends_before(self, early: &FiringSequence, late: &FiringSequence) -> bool {
        let net = &self.0.net;
        let timings =
            |way: &FiringSequence| way.silent.iter().map(|&id| net.transition(id).timing).collect();
        let (of_early, of_late): (Vec<TransitionTiming>, Vec<TransitionTiming>) =
            (timings(early), timings(late));
        let is_left = |timing: &TransitionTiming| matches!(*timing, TransitionTiming::InPeriod(period) if of_late.contains(&TransitionTiming::AfterPeriod(period)));
        let waited = |timings: &[TransitionTiming]| {
            timings.iter().try_fold(0, |sum: Time, timing| match *timing {
                TransitionTiming::Delay(delay) => {
                    Some(sum.saturating_add(self.constant(Some(delay))?))
                }
                _ => Some(sum),
            })
        };
        let by_deadline = || {
            let (early, late) = (self.0.step(early.step()?), self.0.step(late.step()?));
            let closes = waited(&of_early)?.saturating_add(self.constant(early.within)?);
            Some(closes <= waited(&of_late)?.saturating_add(self.at_least(late.after)))
        };
        of_early.iter().any(is_left) || by_deadline() == Some(true)
    }

    /// The least time that it takes to get through.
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

    /// The least time until the first step fires, if one plainly must.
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
    pub fn of_loop(self, block: &Block) -> Option<Obstacle> {
        let Block::Fragment(site, Fragment::Loop(bounds), branches) = block else { return None };
        let (period, body) = (self.constant(bounds.period)?, &branches[0]);
        let earlier = self.constant(bounds.min).filter(|&min| min > 1)? - 1;
        let needs = self
            .shortest(body)
            .saturating_mul(earlier)
            .saturating_add(self.until_first_step(body)?);
        (needs > period).then(|| Obstacle::LoopTooShort { site: site.clone(), needs, period })
    }

    /// In a `par`: each `neg` with a period that opens a branch, and the steps beside it whose
    /// deadlines all lie in that period.
    pub fn steps_in_period(self, block: &'a Block) -> Vec<(&'a Site, StepId)> {
        let Block::Fragment(_, Fragment::Par, branches) = block else { return Vec::new() };
        let mut found = Vec::new();
        for branch in branches {
            let Some(Block::Fragment(site, Fragment::Neg { period }, _)) = branch.first() else {
                continue;
            };
            for beside in branches {
                let mut left = self.constant(*period);
                for block in beside {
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
