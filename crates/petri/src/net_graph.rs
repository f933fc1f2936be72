//! The net as a petgraph graph, and the searches on its structure.

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, NodeFiltered, Reversed, Visitable, Walker};

use crate::{Net, PlaceId, PlaceKind, Transition, TransitionId, TransitionRole, WatchKind};

impl Net {
    /// The input and output arcs as a graph. Its nodes are the places in their order, then the
    /// transitions in theirs.
    pub fn graph(&self) -> DiGraph<(), ()> {
        let mut graph = DiGraph::new();
        for _ in 0..self.places.len() + self.transitions.len() {
            graph.add_node(());
        }
        for (transition, id) in self.transitions.iter().zip(0..) {
            let node = self.node_of(TransitionId(id));
            graph.extend_with_edges(transition.inputs.iter().map(|input| (input.0.into(), node)));
            graph.extend_with_edges(transition.outputs.iter().map(|(to, _)| (node, to.0.into())));
        }
        graph
    }

    fn node_of(&self, transition: TransitionId) -> NodeIndex {
        NodeIndex::new(self.places.len() + transition.index())
    }

    /// `None` if the node is a place.
    fn transition_at(&self, node: NodeIndex) -> Option<&Transition> {
        self.transitions.get(node.index().checked_sub(self.places.len())?)
    }

    /// By place, the fewest transitions between it and one of the `goals`, loop bounds aside.
    /// `None` if no path leads there, and for each place that holds no control token.
    pub fn distances_to(&self, goals: impl IntoIterator<Item = TransitionId>) -> Vec<Option<u32>> {
        let mut graph = self.graph();
        let sink = graph.add_node(());
        graph.extend_with_edges(goals.into_iter().map(|goal| (self.node_of(goal), sink)));
        let is_control = |node: NodeIndex| {
            self.places.get(node.index()).is_none_or(|at| matches!(at.holds, PlaceKind::Control(_)))
        };
        let edges = dijkstra(&NodeFiltered(Reversed(&graph), is_control), sink, None, |_| 1);
        // A transition on the path counts two edges, and so does the goal.
        (0..self.places.len()).map(|at| Some(edges.get(&NodeIndex::new(at))? / 2 - 1)).collect()
    }

    /// The places from which silent transitions alone lead to the silent transition `goal`.
    pub fn places_leading_silently_to(&self, goal: TransitionId) -> Vec<PlaceId> {
        let graph = self.graph();
        let is_silent = |node| !self.transition_at(node).is_some_and(Transition::is_step);
        let backwards = NodeFiltered(Reversed(&graph), is_silent);
        let nodes = Dfs::new(&backwards, self.node_of(goal)).iter(&backwards).map(NodeIndex::index);
        nodes.filter(|&at| at < self.places.len()).map(|at| PlaceId(at as u32)).collect()
    }

    /// A token's time matters where silent transitions alone lead to one that reads it.
    pub(crate) fn mark_places_that_keep_time(&mut self) {
        let mut graph = self.graph();
        // The clock of a `neg` body starts with the token that waits before the `neg`.
        for watch in &self.watches {
            if let WatchKind::Neg(body) = watch.kind {
                graph.add_edge(self.node_of(watch.entry), self.branch(body).start.0.into(), ());
            }
        }
        let reads_time = |transition: &Transition| match transition.role {
            TransitionRole::Step(step) => self.step(step).is_timed(),
            _ => transition.is_timer(),
        };
        let carries_time = |node: NodeIndex| match self.transition_at(node) {
            Some(transition) => !transition.is_step() || reads_time(transition),
            None => self.places[node.index()].holds != PlaceKind::Count,
        };
        let readers =
            graph.node_indices().filter(|&node| self.transition_at(node).is_some_and(reads_time));
        let search = Dfs::from_parts(readers.collect(), graph.visit_map());
        let reached: Vec<_> = search.iter(&NodeFiltered(Reversed(&graph), carries_time)).collect();
        for node in reached {
            if let Some(place) = self.places.get_mut(node.index()) {
                place.keeps_time = true;
            }
        }
    }
}
