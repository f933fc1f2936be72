//! Crossing reduction: orders each layer with the barycentre heuristic and adjacent swaps.

use itertools::iproduct;
use petgraph::visit::DfsEvent;

use super::search::depth_first;
use super::{BELOW, LayeredGraph, LayoutEdge};

const SWEEPS: usize = 12;

impl LayeredGraph {
    /// Starts with the order of the branches in the source, and changes it only to remove
    /// crossings.
    pub(super) fn order(&mut self) {
        let edges = self.links.iter().enumerate().flat_map(|(from, links)| {
            links[BELOW].iter().map(move |&(to, is_main)| LayoutEdge { from, to, is_main })
        });
        depth_first(self.rank.len(), &Vec::from_iter(edges), |event| {
            if let DfsEvent::Discover(node, _) = event {
                self.rows[self.rank[node.index()]].push(node.index());
            }
        });
        let mut position = self.positions();
        let mut best = (self.crossings(&position), self.rows.clone());
        for sweep in 0..SWEEPS {
            if best.0 == 0 {
                break;
            }
            self.sweep(sweep % 2, &mut position);
            self.swap_neighbours(&mut position, sweep % 4 >= 2);
            let crossings = self.crossings(&position);
            if crossings < best.0 {
                best = (crossings, self.rows.clone());
            }
        }
        self.rows = best.1;
    }

    /// The index of each node within its layer.
    pub(super) fn positions(&self) -> Vec<usize> {
        let mut position = vec![0; self.rank.len()];
        for (index, &node) in self.rows.iter().flat_map(|row| row.iter().enumerate()) {
            position[node] = index;
        }
        position
    }

    /// Sorts each layer by the mean position of its nodes' neighbours on one `side`.
    fn sweep(&mut self, side: usize, position: &mut [usize]) {
        let count = self.rows.len();
        for rank in (0..count).map(|index| if side == BELOW { count - 1 - index } else { index }) {
            let centre = |node: usize| {
                let links = &self.links[node][side];
                links.iter().map(|link| position[link.0]).sum::<usize>() as f64 / links.len() as f64
            };
            // A node with no neighbour on that side keeps its position.
            let is_linked = |node: &usize| !self.links[*node][side].is_empty();
            let mut linked: Vec<usize> =
                self.rows[rank].iter().copied().filter(is_linked).collect();
            linked.sort_by(|&a, &b| centre(a).total_cmp(&centre(b)));
            let slots = self.rows[rank].iter_mut().enumerate().filter(|(_, node)| is_linked(node));
            for ((index, slot), node) in slots.zip(linked) {
                (*slot, position[node]) = (node, index);
            }
        }
    }

    /// `swaps_ties` also swaps where that changes nothing, to escape a local minimum.
    fn swap_neighbours(&mut self, position: &mut [usize], swaps_ties: bool) {
        for row in &mut self.rows {
            for index in 1..row.len() {
                let crossings = |left: usize, right: usize| -> usize {
                    let sides = self.links[left].iter().zip(&self.links[right]);
                    let pairs = sides.flat_map(|(a, b)| iproduct!(a, b));
                    pairs.filter(|(a, b)| position[a.0] > position[b.0]).count()
                };
                let (left, right) = (row[index - 1], row[index]);
                let (current, swapped) = (crossings(left, right), crossings(right, left));
                if swapped < current || (swaps_ties && swapped == current && current > 0) {
                    row.swap(index - 1, index);
                    position.swap(left, right);
                }
            }
        }
    }

    fn crossings(&self, position: &[usize]) -> usize {
        let mut crossings = 0;
        for row in &self.rows {
            let mut ends = Vec::new();
            for &node in row {
                let below = self.links[node][BELOW].iter().map(|link| position[link.0]);
                let sorted_index =
                    |ends: &[usize], end| ends.partition_point(|&other| other <= end);
                crossings +=
                    below.clone().map(|end| ends.len() - sorted_index(&ends, end)).sum::<usize>();
                below.for_each(|end| ends.insert(sorted_index(&ends, end), end));
            }
        }
        crossings
    }
}
