//! Gives each node its place across the page.

use super::{EDGE, Layers, longest_ways};

const ROUNDS: usize = 200;
const NODE_GAP: f64 = 22.0;
const SLOT_GAP: f64 = 13.0;

impl Layers {
    /// Nodes in a plain chain form an upright column. Columns start centred, and then each moves
    /// towards those that it is linked with, as far as its neighbours let it.
    pub(super) fn place(&self) -> Vec<f64> {
        let (column, count) = (self.columns(), self.rank.len());
        let pairs = self.rows.iter().flat_map(|row| row.windows(2));
        let gaps: Vec<(usize, usize, f64)> = pairs
            .map(|pair| {
                let gap = if pair[0].max(pair[1]) < self.real { NODE_GAP } else { SLOT_GAP };
                let distance = self.extents[pair[0]].right + gap + self.extents[pair[1]].left;
                (column[pair[0]], column[pair[1]], distance)
            })
            .collect();
        let mirrored: Vec<_> = gaps.iter().map(|&(left, right, gap)| (right, left, gap)).collect();
        let packed = longest_ways(count, &gaps).into_iter().zip(longest_ways(count, &mirrored));
        let mut x: Vec<f64> = packed.map(|(left, right)| (left - right) / 2.0).collect();

        let (mut bounds, mut pulls) =
            (vec![[Vec::new(), Vec::new()]; count], vec![Vec::new(); count]);
        for &(left, right, gap) in &gaps {
            bounds[right][0].push((left, gap));
            bounds[left][1].push((right, gap));
        }
        for (node, links) in self.links.iter().enumerate() {
            let others = links.iter().flatten().filter(|link| column[link.0] != column[node]);
            pulls[column[node]].extend(
                others.map(|&(other, is_main)| (column[other], if is_main { 6.0 } else { 1.0 })),
            );
        }
        let movable: Vec<usize> = (0..count).filter(|&one| !pulls[one].is_empty()).collect();
        for &one in movable.iter().cycle().take(ROUNDS * movable.len()) {
            let weight: f64 = pulls[one].iter().map(|pull| pull.1).sum();
            let wish =
                pulls[one].iter().map(|&(other, weight)| x[other] * weight).sum::<f64>() / weight;
            let wish =
                bounds[one][0].iter().fold(wish, |wish, &(left, gap)| wish.max(x[left] + gap));
            x[one] =
                bounds[one][1].iter().fold(wish, |wish, &(right, gap)| wish.min(x[right] - gap));
        }
        let lefts = column.iter().zip(&self.extents).map(|(&one, extent)| x[one] - extent.left);
        let left = lefts.fold(f64::INFINITY, f64::min);
        column.iter().map(|&one| (x[one] - left + EDGE).round()).collect()
    }

    /// For each node, the top node of its column. Columns never cross.
    fn columns(&self) -> Vec<usize> {
        let (position, mut column) = (self.positions(), Vec::from_iter(0..self.rank.len()));
        let only = |node: usize, side: usize| {
            let links = &self.links[node][side];
            let mut main =
                links.iter().filter(|link| link.1 || links.len() == 1 && node >= self.real);
            main.next().filter(|_| main.next().is_none()).map(|link| link.0)
        };
        for row in &self.rows {
            let mut pairs: Vec<(usize, usize)> = row
                .iter()
                .filter_map(|&node| {
                    Some((only(node, 0).filter(|&above| only(above, 1) == Some(node))?, node))
                })
                .collect();
            // Long edges come first: a bend shows most in them.
            pairs.sort_by_key(|&(above, node)| above.min(node) < self.real);
            let mut taken: Vec<(usize, usize)> = Vec::new();
            for (above, node) in pairs {
                let ends = (position[above], position[node]);
                let at = taken.partition_point(|other| other.0 < ends.0);
                let is_free = taken[..at].last().is_none_or(|left| left.1 < ends.1)
                    && taken.get(at).is_none_or(|right| right.1 > ends.1);
                if is_free {
                    taken.insert(at, ends);
                    column[node] = column[above];
                }
            }
        }
        column
    }
}
