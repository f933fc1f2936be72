//! Puts a net together and works out what the token game looks up.

use petgraph::Direction;
use petgraph::graph::NodeIndex;

use crate::net::*;

/// The token game relies on a block structure: each lane has at most one token, and a join takes
/// the end places of the lanes that one fork started.
#[derive(Default)]
pub struct NetBuilder {
    net: Net,
}

impl NetBuilder {
    pub fn next_place(&self) -> PlaceId {
        PlaceId(self.net.places.len() as u32)
    }

    pub fn next_step(&self) -> StepId {
        StepId(self.net.steps.len() as u32)
    }

    pub fn transition_count(&self) -> usize {
        self.net.transitions.len()
    }

    pub fn place(&mut self, holds: PlaceKind, name: &'static str) -> PlaceId {
        let id = self.next_place();
        self.net.places.push(Place { holds, name, consumers: Vec::new(), keeps_time: false });
        id
    }

    /// Opens a lane and gives its start and end. The first is the main lane.
    pub fn open_branch(&mut self) -> (BranchId, PlaceId, PlaceId) {
        let id = BranchId(self.net.lanes.len() as u32);
        let names = if id == Net::MAIN_BRANCH { ["start", "end"] } else { [""; 2] };
        let [start, end] = names.map(|name| self.place(PlaceKind::Control(id), name));
        self.net.lanes.push(Branch { start, end, fork: None, last_inside: id });
        (id, start, end)
    }

    /// Call this once all that lies inside the lane is built.
    pub fn close_branch(&mut self, lane: BranchId) {
        self.net.lanes[lane.index()].last_inside = BranchId(self.net.lanes.len() as u32 - 1);
    }

    pub fn fork(&mut self, parent: BranchId, branches: &[BranchId]) {
        for branch in branches {
            self.net.lanes[branch.index()].fork = Some((parent, branches.to_vec()));
        }
    }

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

    pub fn step(&mut self, step: NetStep) {
        self.net.steps.push(step);
    }

    pub fn watch(&mut self, watch: Watch) {
        self.net.watches.push(watch);
    }

    pub fn finish(mut self) -> Net {
        self.mark_places_that_keep_time();
        self.net
    }

    /// A token's time matters where silent moves alone lead to something that reads it.
    fn mark_places_that_keep_time(&mut self) {
        let net = &mut self.net;
        let graph = net.graph();
        let first_transition = net.places.len();
        let mut watch_entries = vec![Vec::new(); first_transition];
        for watch in &net.watches {
            if let WatchKind::Neg(lane) = watch.kind {
                watch_entries[net.branch(lane).start.index()].push(watch.entry.index());
            }
        }
        let reads_time = |transition: &Transition| match transition.role {
            TransitionRole::Step(step) => net.step(step).within.or(net.step(step).after).is_some(),
            _ => transition.timing != TransitionTiming::None,
        };
        let mut readers: Vec<usize> =
            (0..net.transitions.len()).filter(|&at| reads_time(&net.transitions[at])).collect();
        while let Some(reader) = readers.pop() {
            for &input in &net.transitions[reader].inputs {
                let place = &mut net.places[input.index()];
                if place.holds == PlaceKind::Count || std::mem::replace(&mut place.keeps_time, true)
                {
                    continue;
                }
                let producers = graph
                    .neighbors_directed(NodeIndex::new(input.index()), Direction::Incoming)
                    .map(|node| node.index() - first_transition)
                    .filter(|&at| !matches!(net.transitions[at].role, TransitionRole::Step(_)));
                readers.extend(producers.chain(watch_entries[input.index()].iter().copied()));
            }
        }
    }
}
