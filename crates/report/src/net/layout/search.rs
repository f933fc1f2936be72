//! The graph searches of the layout, on petgraph.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsEvent, EdgeRef, Topo, Walker, depth_first_search};

use super::LayoutEdge;

/// Node indices are the layout's own. An edge's weight is its length.
pub type Graph = DiGraph<(), f64, usize>;

pub fn edgeless_graph(node_count: usize) -> Graph {
    let mut graph = Graph::default();
    for _ in 0..node_count {
        graph.add_node(());
    }
    graph
}

/// Searches from each node in index order. At a node it follows the main edges first, and otherwise
/// keeps the order of `edges`. It is recursive: `MAX_DRAWN` nodes in a row need about 350 KiB of
/// stack in a release build, and 1.2 MiB in a debug build.
pub fn depth_first(
    node_count: usize,
    edges: &[LayoutEdge],
    visit: impl FnMut(DfsEvent<NodeIndex<usize>>),
) {
    let mut graph = edgeless_graph(node_count);
    // petgraph lists a node's edges in the reverse order of insertion.
    for is_main in [false, true] {
        let edges = edges.iter().rev().filter(|edge| edge.is_main == is_main);
        graph.extend_with_edges(edges.map(|edge| (edge.from, edge.to)));
    }
    depth_first_search(&graph, graph.node_indices(), visit);
}

/// For each node of an acyclic graph, the length of the longest path that ends there.
pub fn longest_paths(graph: &Graph) -> Vec<f64> {
    let mut lengths = vec![0.0_f64; graph.node_count()];
    for edge in Topo::new(graph).iter(graph).flat_map(|node| graph.edges(node)) {
        let (from, to) = (edge.source().index(), edge.target().index());
        lengths[to] = lengths[to].max(lengths[from] + edge.weight());
    }
    lengths
}
