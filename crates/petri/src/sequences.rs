//! Search for the firing sequences from a marking: each step that can fire next, with only the
//! silent transitions that it needs.
//!
//! The search follows one token at a time, so a choice in one branch is never made for the sake of
//! another. It ignores time.

use rustc_hash::FxHashSet;

use crate::{
    BranchId, HaltReason, Marking, Net, PlaceId, QuantityId, Result, StepId, Transition,
    TransitionId, TransitionRole, Watch,
};

/// Limits the work of one search, roughly in tokens copied.
const MAX_MOVES: usize = 4_000_000;

/// Where a [`FiringSequence`] leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// This step is enabled after the silent transitions.
    Step(StepId),
    /// The end of the branch that was searched.
    End,
    /// The end of a forked branch, where its token would wait for the others.
    Rest(PlaceId),
}

/// Silent transitions, and the step or end that they lead to.
#[derive(Clone, Debug)]
pub struct FiringSequence {
    /// In firing order; empty if the goal needs none.
    pub silent: Vec<TransitionId>,
    /// What they lead to.
    pub goal: Goal,
}

impl Net {
    /// The sequences that the tokens in `branch` can fire next, in the order of their steps and
    /// then those without a step. `count` gives the weight of a computed arc.
    pub fn firing_sequences(
        &self,
        marking: &Marking,
        branch: BranchId,
        count: &mut impl FnMut(QuantityId) -> Result<i64>,
    ) -> Result<Vec<FiringSequence>> {
        let mut search = SequenceSearch { net: self, count, moves: 0, joined: Vec::new() };
        let places = marking.control_tokens(self, branch).map(|(_, place)| place);
        let start = |place| TokenPath { marking: marking.clone(), place, silent: Vec::new() };
        let mut sequences = Vec::new();
        for (path, goal) in search.follow(places.map(start).collect(), branch)? {
            if !matches!(goal, Goal::Rest(end) if search.joined.contains(&end)) {
                sequences.push(FiringSequence { silent: path.silent, goal });
            }
        }
        sequences.sort_by_key(|sequence| sequence.step().unwrap_or(StepId(u32::MAX)));
        Ok(sequences)
    }

    /// Whether the tokens could get to the end of `branch` without firing `avoided`, loop bounds
    /// aside.
    pub fn can_avoid(&self, marking: &Marking, branch: BranchId, avoided: TransitionId) -> bool {
        let mut pending: Vec<_> = marking.control_tokens(self, branch).map(|at| at.1).collect();
        let mut reached: FxHashSet<PlaceId> = pending.iter().copied().collect();
        while let Some(place) = pending.pop() {
            for &id in self.place(place).consumers.iter().filter(|&&id| id != avoided) {
                let transition = self.transition(id);
                let mut inputs =
                    transition.inputs.iter().filter(|&&at| self.branch_of(at).is_some());
                if inputs.all(|input| reached.contains(input)) {
                    let outputs = transition.outputs.iter().map(|output| output.0);
                    pending.extend(outputs.filter(|&output| reached.insert(output)));
                }
            }
        }
        reached.contains(&self.branch(branch).end)
    }
}

impl FiringSequence {
    /// `None` if the goal is the end of a branch.
    pub fn step(&self) -> Option<StepId> {
        match self.goal {
            Goal::Step(step) => Some(step),
            Goal::End | Goal::Rest(_) => None,
        }
    }

    /// The transitions that `silent` names, in firing order.
    pub fn silent_transitions<'n>(&self, net: &'n Net) -> impl Iterator<Item = &'n Transition> {
        self.silent.iter().map(|&id| net.transition(id))
    }

    pub(crate) fn fires_step_in(&self, watch: &Watch) -> bool {
        self.step().is_some_and(|step| watch.steps.contains(&step))
    }

    /// Whether it moves the token of this transition's branch, and not only a concurrent one.
    pub(crate) fn moves_branch_of(&self, net: &Net, id: TransitionId) -> bool {
        let branch = net.transition(id).lane;
        self.step().is_some_and(|step| !net.are_concurrent(net.step_transition(step).lane, branch))
            || self.silent_transitions(net).any(|silent| silent.lane == branch)
    }
}

/// A token that the search follows, with the silent transitions fired so far.
#[derive(Clone)]
struct TokenPath {
    marking: Marking,
    /// Where the followed token is.
    place: PlaceId,
    silent: Vec<TransitionId>,
}

struct SequenceSearch<'a, C> {
    net: &'a Net,
    count: &'a mut C,
    moves: usize,
    /// The ends of the branches whose join could fire.
    joined: Vec<PlaceId>,
}

impl<C: FnMut(QuantityId) -> Result<i64>> SequenceSearch<'_, C> {
    fn follow(
        &mut self,
        mut pending: Vec<TokenPath>,
        branch: BranchId,
    ) -> Result<Vec<(TokenPath, Goal)>> {
        let net = self.net;
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        while let Some(path) = pending.pop() {
            if !seen.insert((path.marking.clone(), path.place, self.distinguishing_moves(&path))) {
                continue;
            }
            if path.place == net.branch(branch).end {
                found.push((path, Goal::End));
                continue;
            }
            for &id in &net.place(path.place).consumers {
                let transition = net.transition(id);
                match transition.role {
                    TransitionRole::Step(step) => found.push((path.clone(), Goal::Step(step))),
                    TransitionRole::Join => {
                        found.push((path.clone(), Goal::Rest(path.place)));
                        // The first branch must get here too, so it alone fetches the others.
                        if transition.inputs[0] == path.place {
                            let others = &transition.inputs[1..];
                            for ready in self.advance_to_join(path.clone(), others)? {
                                self.joined.extend(&transition.inputs);
                                self.fire(ready, id, &mut pending)?;
                            }
                        }
                    }
                    _ if path.marking.enables(transition) => {
                        self.fire(path.clone(), id, &mut pending)?;
                    }
                    _ => {}
                }
            }
        }
        Ok(found)
    }

    /// The timers and watches on a path. Two paths to one marking differ only in these.
    fn distinguishing_moves(&self, path: &TokenPath) -> Vec<TransitionId> {
        let is_entry = |id| self.net.watches.iter().any(|watch| watch.entry == id);
        let silent = path.silent.iter().copied();
        silent.filter(|&id| self.net.transition(id).is_timer() || is_entry(id)).collect()
    }

    fn fire(
        &mut self,
        mut path: TokenPath,
        id: TransitionId,
        pending: &mut Vec<TokenPath>,
    ) -> Result<()> {
        let transition = self.net.transition(id);
        let outputs = transition.outputs.len();
        self.moves += (outputs + path.silent.len() / 8 + path.marking.0.len()) * outputs;
        if self.moves > MAX_MOVES {
            return Err(HaltReason::TooManyMoves);
        }
        path.marking.fire_untimed(self.net, id, None, self.count)?;
        path.silent.push(id);
        for &(place, _) in transition.outputs.iter().rev() {
            if self.net.branch_of(place).is_some() {
                pending.push(TokenPath { place, ..path.clone() });
            }
        }
        Ok(())
    }

    /// All paths that bring a token silently to each of these branch ends.
    fn advance_to_join(&mut self, path: TokenPath, ends: &[PlaceId]) -> Result<Vec<TokenPath>> {
        let mut paths = vec![path];
        for branch in ends.iter().filter_map(|&end| self.net.branch_of(end)) {
            let starts = paths.into_iter().filter_map(|path| {
                let (_, place) = path.marking.control_tokens(self.net, branch).min()?;
                Some(TokenPath { place, ..path })
            });
            let found = self.follow(starts.collect(), branch)?.into_iter();
            paths = found.filter(|(_, goal)| *goal == Goal::End).map(|(path, _)| path).collect();
        }
        Ok(paths)
    }
}
