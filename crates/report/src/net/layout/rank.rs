//! Layer assignment: breaks cycles, then ranks each node by its longest path from a source.

use petgraph::algo::has_path_connecting;
use petgraph::visit::DfsEvent;

use super::LayoutEdge;
use super::search::{depth_first, edgeless_graph, longest_paths};

/// The layer of each node, counted from 0 at the top.
pub fn rank(node_count: usize, edges: &[LayoutEdge]) -> Vec<usize> {
    let (mut forward, mut back_edges) = (edgeless_graph(node_count), Vec::new());
    // Main edges are followed first, so a cycle is broken where the control flow turns back.
    depth_first(node_count, edges, |event| match event {
        DfsEvent::BackEdge(tail, head) => back_edges.push((tail, head)),
        DfsEvent::TreeEdge(from, to) | DfsEvent::CrossForwardEdge(from, to) => {
            forward.add_edge(from, to, 1.0);
        }
        DfsEvent::Discover(..) | DfsEvent::Finish(..) => {}
    });
    // Extra edges put the nodes after a loop below the loop's body instead of beside it.
    let mut constraints = forward.clone();
    for &(tail, head) in &back_edges {
        for exit in forward.neighbors(head) {
            if !has_path_connecting(&constraints, exit, tail, None) {
                constraints
                    .extend_with_edges(forward.neighbors(exit).map(|next| (tail, next, 1.0)));
            }
        }
    }
    longest_paths(&constraints).into_iter().map(|rank| rank as usize).collect()
}

#[cfg(test)]
mod tests {
    //! Layers of small graphs, and of the largest graph that is drawn.

    use super::*;
    use crate::net::MAX_DRAWN;

    fn ranks(node_count: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
        let edges = edges.into_iter().map(|(from, to)| LayoutEdge { from, to, is_main: true });
        rank(node_count, &Vec::from_iter(edges))
    }

    #[test]
    fn a_join_is_below_its_longest_branch() {
        assert_eq!(ranks(5, [(0, 3), (0, 1), (1, 2), (2, 3)]), [0, 1, 2, 3, 0]);
    }

    #[test]
    fn the_nodes_after_a_loop_are_below_its_body() {
        let edges = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (4, 5)];
        assert_eq!(ranks(6, edges), [0, 1, 2, 3, 1, 4]);
    }

    /// petgraph's depth-first search is recursive.
    #[test]
    fn the_longest_cycle_fits_in_a_default_thread_stack() {
        let cycle = (0..MAX_DRAWN).map(|node| (node, (node + 1) % MAX_DRAWN));
        let thread = std::thread::Builder::new().stack_size(2 << 20);
        let ranks = thread.spawn(|| ranks(MAX_DRAWN, cycle)).unwrap().join().unwrap();
        assert_eq!(ranks, Vec::from_iter(0..MAX_DRAWN));
    }
}
