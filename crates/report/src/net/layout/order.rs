//! Orders each layer so that few edges cross.

use super::Layers;

const SWEEPS: usize = 12;

impl Layers {
    /// Starts from the order in which branches are written, and leaves it only for a better one.
    pub(super) fn order(&mut self) {
        let mut is_seen = vec![false; self.rank.len()];
        let mut open: Vec<usize> = (0..self.real).rev().collect();
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut is_seen[node], true) {
                self.rows[self.rank[node]].push(node);
                for is_main in [false, true] {
                    let below = self.links[node][1].iter().rev().filter(|link| link.1 == is_main);
                    open.extend(below.map(|link| link.0));
                }
            }
        }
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

    pub(super) fn positions(&self) -> Vec<usize> {
        let mut position = vec![0; self.rank.len()];
        for (at, &node) in self.rows.iter().flat_map(|row| row.iter().enumerate()) {
            position[node] = at;
        }
        position
    }

    /// Sorts each layer by where its nodes' neighbours are, above (`side` 0) or below.
    fn sweep(&mut self, side: usize, position: &mut [usize]) {
        let count = self.rows.len();
        for rank in (0..count).map(|at| if side == 0 { at } else { count - 1 - at }) {
            let centre = |node: usize| {
                let links = &self.links[node][side];
                links.iter().map(|link| position[link.0]).sum::<usize>() as f64 / links.len() as f64
            };
            // A node with no neighbour on that side keeps its place.
            let is_linked = |node: &usize| !self.links[*node][side].is_empty();
            let mut linked: Vec<usize> =
                self.rows[rank].iter().copied().filter(is_linked).collect();
            linked.sort_by(|&a, &b| centre(a).total_cmp(&centre(b)));
            let slots = self.rows[rank].iter_mut().enumerate().filter(|(_, node)| is_linked(node));
            for ((at, slot), node) in slots.zip(linked) {
                (*slot, position[node]) = (node, at);
            }
        }
    }

    /// Swapping on a tie too gets the search out of a rut.
    fn swap_neighbours(&mut self, position: &mut [usize], swaps_ties: bool) {
        for row in &mut self.rows {
            for at in 1..row.len() {
                let crossings = |left: usize, right: usize| -> usize {
                    let sides = self.links[left].iter().zip(&self.links[right]);
                    let pairs = sides.flat_map(|(a, b)| {
                        a.iter().flat_map(move |a| b.iter().map(move |b| (a, b)))
                    });
                    pairs.filter(|(a, b)| position[a.0] > position[b.0]).count()
                };
                let (left, right) = (row[at - 1], row[at]);
                let (now, then) = (crossings(left, right), crossings(right, left));
                if then < now || (swaps_ties && then == now && now > 0) {
                    row.swap(at - 1, at);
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
                let below = self.links[node][1].iter().map(|link| position[link.0]);
                let passed = |ends: &[usize], end| ends.partition_point(|&other| other <= end);
                crossings +=
                    below.clone().map(|end| ends.len() - passed(&ends, end)).sum::<usize>();
                below.for_each(|end| ends.insert(passed(&ends, end), end));
            }
        }
        crossings
    }
}
