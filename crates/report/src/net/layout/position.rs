//! Horizontal coordinate assignment.

use itertools::Itertools;

use super::search::{edgeless_graph, longest_paths};
use super::{ABOVE, BELOW, LayeredGraph, PADDING};

const ITERATIONS: usize = 200;
const NODE_GAP: f64 = 22.0;
const DUMMY_GAP: f64 = 13.0;

impl LayeredGraph {
    /// The `x` of each node. An unbranched chain of nodes forms a vertical column. Columns start
    /// centred; then each moves towards the columns that it is linked to, as far as there is space.
    pub(super) fn x_coordinates(&self) -> Vec<f64> {
        let (column, count) = (self.columns(), self.rank.len());
        // An edge of `gaps` is the least distance between two adjacent columns.
        let (mut gaps, mut bounds) = (edgeless_graph(count), vec![[Vec::new(), Vec::new()]; count]);
        for (&left, &right) in self.rows.iter().flat_map(|row| row.iter().tuple_windows()) {
            let gap = if left.max(right) < self.real_nodes { NODE_GAP } else { DUMMY_GAP };
            let distance = self.extents[left].right + gap + self.extents[right].left;
            gaps.add_edge(column[left].into(), column[right].into(), distance);
            bounds[column[right]][0].push((column[left], distance));
            bounds[column[left]][1].push((column[right], distance));
        }
        let packed_left = longest_paths(&gaps);
        gaps.reverse();
        let packed = packed_left.into_iter().zip(longest_paths(&gaps));
        let mut x: Vec<f64> = packed.map(|(left, right)| (left - right) / 2.0).collect();

        let mut neighbours = vec![Vec::new(); count];
        for (node, links) in self.links.iter().enumerate() {
            let others = links.iter().flatten().filter(|link| column[link.0] != column[node]);
            neighbours[column[node]].extend(
                others.map(|&(other, is_main)| (column[other], if is_main { 6.0 } else { 1.0 })),
            );
        }
        let movable: Vec<usize> = (0..count).filter(|&id| !neighbours[id].is_empty()).collect();
        for &id in movable.iter().cycle().take(ITERATIONS * movable.len()) {
            let ([lefts, rights], neighbours) = (&bounds[id], &neighbours[id]);
            let total: f64 = neighbours.iter().map(|(_, weight)| weight).sum();
            let mean =
                neighbours.iter().map(|&(other, weight)| x[other] * weight).sum::<f64>() / total;
            let target = lefts.iter().fold(mean, |target, &(left, gap)| target.max(x[left] + gap));
            x[id] = rights.iter().fold(target, |target, &(right, gap)| target.min(x[right] - gap));
        }
        let lefts = column.iter().zip(&self.extents).map(|(&id, extent)| x[id] - extent.left);
        let left = lefts.fold(f64::INFINITY, f64::min);
        column.iter().map(|&id| (x[id] - left + PADDING).round()).collect()
    }

    /// For each node, the top node of its column. Columns never cross.
    fn columns(&self) -> Vec<usize> {
        let (position, mut column) = (self.positions(), Vec::from_iter(0..self.rank.len()));
        let chain_neighbour = |node: usize, side: usize| {
            let links = &self.links[node][side];
            let is_dummy_chain = links.len() == 1 && node >= self.real_nodes;
            let straight = links.iter().filter(|(_, is_main)| *is_main || is_dummy_chain);
            straight.map(|&(other, _)| other).exactly_one().ok()
        };
        for row in &self.rows {
            let pairs = row.iter().filter_map(|&node| Some((chain_neighbour(node, ABOVE)?, node)));
            let pairs = pairs.filter(|&(above, node)| chain_neighbour(above, BELOW) == Some(node));
            // Long edges come first, because a bend is most visible in them.
            let pairs = pairs.sorted_by_key(|&(above, node)| above.min(node) < self.real_nodes);
            let mut taken: Vec<(usize, usize)> = Vec::new();
            for (above, node) in pairs {
                let ends = (position[above], position[node]);
                let index = taken.partition_point(|other| other.0 < ends.0);
                let is_free = taken[..index].last().is_none_or(|left| left.1 < ends.1)
                    && taken.get(index).is_none_or(|right| right.1 > ends.1);
                if is_free {
                    taken.insert(index, ends);
                    column[node] = column[above];
                }
            }
        }
        column
    }
}
