//! Finds the ways on from a marking: each enabled step, with just the silent moves that it needs.
//!
//! The search follows one token at a time, so a choice in one branch is never made for the sake of
//! another. It ignores time.

use rustc_hash::FxHashSet;

use crate::game::HaltReason;
use crate::marking::Marking;
use crate::net::{
    BranchId, Net, PlaceId, QuantityId, StepId, TransitionId, TransitionRole, TransitionTiming,
};

/// Silent moves that one search may try.
const MAX_MOVES: usize = 4_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Step(StepId),
    /// The end of the lane that was searched.
    End,
    /// The end of a branch, where its token would wait for the others.
    Rest(PlaceId),
}

#[derive(Clone, Debug)]
pub struct FiringSequence {
    pub silent: Vec<TransitionId>,
    pub goal: Goal,
}

impl Net {
    /// The ways on for the tokens in `lane`. `count` gives the weight of a computed arc.
    pub fn firing_sequences(
        &self,
        marking: &Marking,
        lane: BranchId,
        count: &mut impl FnMut(QuantityId) -> Result<i64, HaltReason>,
    ) -> Result<Vec<FiringSequence>, HaltReason> {
        let mut search = Search { net: self, count, moves: 0, joined: Vec::new() };
        let starts = marking.inside(self, lane).map(|(_, place)| place);
        let starts = starts.map(|place| Trail::new(marking.clone(), place)).collect();
        let mut ways: Vec<FiringSequence> = search
            .follow(starts, lane)?
            .into_iter()
            .map(|(trail, goal)| FiringSequence { silent: trail.silent, goal })
            .collect();
        ways.retain(|way| !matches!(way.goal, Goal::Rest(end) if search.joined.contains(&end)));
        ways.sort_by_key(|way| way.step().unwrap_or(StepId(u32::MAX)));
        Ok(ways)
    }

    /// Whether the tokens could get to the end of `lane` without one transition, loop bounds aside.
    pub fn can_avoid(&self, marking: &Marking, lane: BranchId, avoided: TransitionId) -> bool {
        let mut open: Vec<PlaceId> = marking.inside(self, lane).map(|(_, place)| place).collect();
        let mut reached: FxHashSet<PlaceId> = open.iter().copied().collect();
        while let Some(place) = open.pop() {
            for &id in self.place(place).consumers.iter().filter(|&&id| id != avoided) {
                let transition = self.transition(id);
                let mut inputs =
                    transition.inputs.iter().filter(|&&at| self.branch_of(at).is_some());
                if inputs.all(|input| reached.contains(input)) {
                    let outputs = transition.outputs.iter().map(|output| output.0);
                    open.extend(outputs.filter(|&output| reached.insert(output)));
                }
            }
        }
        reached.contains(&self.branch(lane).end)
    }
}

impl FiringSequence {
    pub fn step(&self) -> Option<StepId> {
        match self.goal {
            Goal::Step(step) => Some(step),
            Goal::End | Goal::Rest(_) => None,
        }
    }
}

#[derive(Clone)]
struct Trail {
    marking: Marking,
    /// Where the followed token is.
    place: PlaceId,
    silent: Vec<TransitionId>,
}

impl Trail {
    fn new(marking: Marking, place: PlaceId) -> Self {
        Self { marking, place, silent: Vec::new() }
    }
}

struct Search<'a, C> {
    net: &'a Net,
    count: &'a mut C,
    moves: usize,
    /// The ends of the branches whose join could fire.
    joined: Vec<PlaceId>,
}

impl<C: FnMut(QuantityId) -> Result<i64, HaltReason>> Search<'_, C> {
    fn follow(
        &mut self,
        mut open: Vec<Trail>,
        lane: BranchId,
    ) -> Result<Vec<(Trail, Goal)>, HaltReason> {
        let net = self.net;
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        while let Some(trail) = open.pop() {
            if !seen.insert((trail.marking.clone(), trail.place, self.notable(&trail.silent))) {
                continue;
            }
            if trail.place == net.branch(lane).end {
                found.push((trail, Goal::End));
                continue;
            }
            for &id in &net.place(trail.place).consumers {
                let transition = net.transition(id);
                match transition.role {
                    TransitionRole::Step(step) => found.push((trail.clone(), Goal::Step(step))),
                    TransitionRole::Join => {
                        found.push((trail.clone(), Goal::Rest(trail.place)));
                        // The first branch must get here too, so it alone fetches the others.
                        if transition.inputs[0] == trail.place {
                            for gathered in self.gather(trail.clone(), &transition.inputs[1..])? {
                                self.joined.extend(&transition.inputs);
                                self.fire(gathered, id, &mut open)?;
                            }
                        }
                    }
                    _ if trail.marking.enables(transition) => {
                        self.fire(trail.clone(), id, &mut open)?;
                    }
                    _ => {}
                }
            }
        }
        Ok(found)
    }

    /// The moves that make one trail differ from another that leads to the same marking.
    fn notable(&self, silent: &[TransitionId]) -> Vec<TransitionId> {
        let is_notable = |id: &TransitionId| {
            let transition = self.net.transition(*id);
            transition.timing != TransitionTiming::None
                || self.net.watches.iter().any(|watch| watch.entry == *id)
        };
        silent.iter().copied().filter(is_notable).collect()
    }

    fn fire(
        &mut self,
        mut trail: Trail,
        id: TransitionId,
        open: &mut Vec<Trail>,
    ) -> Result<(), HaltReason> {
        let transition = self.net.transition(id);
        let outputs = transition.outputs.len();
        self.moves += (outputs + trail.silent.len() / 8 + trail.marking.0.len()) * outputs;
        if self.moves > MAX_MOVES {
            return Err(HaltReason::TooManyMoves);
        }
        let is_duration = |quantity| matches!(transition.timing, TransitionTiming::Delay(id) | TransitionTiming::StartPeriod(_, id) if id == quantity);
        let mut count = |id| if is_duration(id) { Ok(0) } else { (self.count)(id) };
        trail.marking.fire(self.net, transition, None, &mut count)?;
        trail.silent.push(id);
        for &(place, _) in transition.outputs.iter().rev() {
            if self.net.branch_of(place).is_some() {
                open.push(Trail { place, ..trail.clone() });
            }
        }
        Ok(())
    }

    /// All the ways to bring a token silently to each of these branch ends.
    fn gather(&mut self, trail: Trail, ends: &[PlaceId]) -> Result<Vec<Trail>, HaltReason> {
        let mut trails = vec![trail];
        for lane in ends.iter().filter_map(|&end| self.net.branch_of(end)) {
            let starts = trails.into_iter().filter_map(|trail| {
                let (_, place) = trail.marking.inside(self.net, lane).min()?;
                Some(Trail { place, ..trail })
            });
            let found = self.follow(starts.collect(), lane)?.into_iter();
            trails = found.filter(|(_, goal)| *goal == Goal::End).map(|(trail, _)| trail).collect();
        }
        Ok(trails)
    }
}
