//! Construction of a [`Net`].

use crate::{
    Branch, BranchId, Net, NetStep, Place, PlaceId, PlaceKind, StepId, Transition, TransitionId,
    Watch,
};

/// Adds the parts of a net one by one. Ids count up from 0 in the order of the calls.
///
/// The game relies on a block structure, which is not checked: each branch has at most one token,
/// and a join takes the end places of the branches that one fork started.
#[derive(Default)]
pub struct NetBuilder {
    net: Net,
}

impl NetBuilder {
    /// The id that the next place will get.
    pub fn next_place(&self) -> PlaceId {
        PlaceId(self.net.places.len() as u32)
    }

    /// The id that the next step will get.
    pub fn next_step(&self) -> StepId {
        StepId(self.net.steps.len() as u32)
    }

    /// How many transitions have been added.
    pub fn transition_count(&self) -> usize {
        self.net.transitions.len()
    }

    /// Adds a place. The name is only a label, and may be empty.
    pub fn place(&mut self, holds: PlaceKind, name: &'static str) -> PlaceId {
        let id = self.next_place();
        self.net.places.push(Place { holds, name, consumers: Vec::new(), keeps_time: false });
        id
    }

    /// Adds a branch and returns it with its start and end places. The first is the main branch.
    pub fn open_branch(&mut self) -> (BranchId, PlaceId, PlaceId) {
        let id = BranchId(self.net.branches.len() as u32);
        let names = if id == Net::MAIN_BRANCH { ["start", "end"] } else { [""; 2] };
        let [start, end] = names.map(|name| self.place(PlaceKind::Control(id), name));
        self.net.branches.push(Branch { start, end, fork: None, last_inside: id });
        (id, start, end)
    }

    /// Call this once everything inside the branch has been added.
    pub fn close_branch(&mut self, branch: BranchId) {
        self.net.branches[branch.index()].last_inside =
            BranchId(self.net.branches.len() as u32 - 1);
    }

    /// Records that `parent` forks these branches. The caller adds the fork and join transitions.
    pub fn fork(&mut self, parent: BranchId, branches: &[BranchId]) {
        for branch in branches {
            self.net.branches[branch.index()].fork = Some((parent, branches.to_vec()));
        }
    }

    /// Adds a transition. Its places must exist already.
    pub fn transition(&mut self, transition: Transition) -> TransitionId {
        let id = TransitionId(self.net.transitions.len() as u32);
        for input in &transition.inputs {
            if self.net.branch_of(*input).is_some() {
                self.net.places[input.index()].consumers.push(id);
            }
        }
        self.net.transitions.push(transition);
        id
    }

    /// Adds the step with the id [`next_step`](Self::next_step).
    pub fn step(&mut self, step: NetStep) {
        self.net.steps.push(step);
    }

    /// Adds a `neg` or a `strict`.
    pub fn watch(&mut self, watch: Watch) {
        self.net.watches.push(watch);
    }

    /// Returns the net. All branches must have been closed.
    pub fn finish(mut self) -> Net {
        self.net.mark_places_that_keep_time();
        self.net
    }
}
