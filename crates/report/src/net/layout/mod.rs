//! Lays a graph out in layers, from the top down.
//!
//! An edge that passes a layer gets a slot of its own in it, and bends only between layers. So no
//! edge runs through a node, and no two nodes overlap.

mod order;
mod place;
mod rank;

use crate::canvas::Point;

const EDGE: f64 = 14.0;

/// The room that a node needs around its centre.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub left: f64,
    pub right: f64,
    pub height: f64,
    /// How far from the centre its edges may be attached.
    pub reach: f64,
    /// Its edges gather at its centre.
    pub is_round: bool,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    /// The eye should follow it, so it is kept straight.
    pub is_main: bool,
}

pub struct Layout {
    pub centres: Vec<Point>,
    /// For each edge, from its start to its end, an upright stretch in each layer. The first begins
    /// and the last ends at the height of a node's centre.
    pub routes: Vec<Vec<[Point; 2]>>,
    pub size: Point,
}

/// The nodes, followed by the slots of passing edges; all links join neighbouring layers.
struct Layers {
    extents: Vec<Extent>,
    real: usize,
    rows: Vec<Vec<usize>>,
    rank: Vec<usize>,
    /// Each node's links upwards, and downwards: the other end, and whether the edge is a main one.
    links: Vec<[Vec<(usize, bool)>; 2]>,
    /// For each edge, what it passes, from the top.
    chains: Vec<Vec<usize>>,
}

pub fn lay_out(extents: &[Extent], edges: &[Edge]) -> Layout {
    let mut layers = Layers::new(extents, edges);
    layers.order();
    let x = layers.place();
    let bands = layers.bands(&x);
    let middle = |node: usize| (bands[layers.rank[node]].0 + bands[layers.rank[node]].1) / 2.0;
    let ports = layers.ports(&x);
    let route = |((edge, chain), ports): ((&Edge, &Vec<usize>), [f64; 2])| {
        let stretch = |(at, &node): (usize, &usize)| {
            let (top, bottom) = bands[layers.rank[node]];
            match at {
                0 => [(ports[0], middle(node)), (ports[0], bottom)],
                _ if at + 1 == chain.len() => [(ports[1], top), (ports[1], middle(node))],
                _ => [(x[node], top), (x[node], bottom)],
            }
        };
        let mut route: Vec<[Point; 2]> = chain.iter().enumerate().map(stretch).collect();
        if chain[0] != edge.from {
            route.reverse();
            route.iter_mut().for_each(|stretch| stretch.reverse());
        }
        route
    };
    let width =
        x.iter().zip(&layers.extents).map(|(x, extent)| x + extent.right).fold(0.0, f64::max);
    Layout {
        centres: (0..extents.len()).map(|node| (x[node], middle(node))).collect(),
        routes: edges.iter().zip(&layers.chains).zip(ports).map(route).collect(),
        size: (width + EDGE, bands.last().map_or(0.0, |band| band.1) + EDGE),
    }
}

impl Layers {
    fn new(extents: &[Extent], edges: &[Edge]) -> Self {
        let (real, rank) = (extents.len(), rank::rank(extents.len(), edges));
        let mut layers = Self {
            extents: extents.to_vec(),
            real,
            rows: vec![Vec::new(); rank.iter().max().map_or(0, |last| last + 1)],
            rank,
            links: vec![Default::default(); real],
            chains: Vec::new(),
        };
        for edge in edges {
            let is_back = layers.rank[edge.from] > layers.rank[edge.to];
            let (top, bottom) = if is_back { (edge.to, edge.from) } else { (edge.from, edge.to) };
            let mut chain = vec![top];
            for rank in layers.rank[top] + 1..layers.rank[bottom] {
                chain.push(layers.rank.len());
                layers.rank.push(rank);
                layers.extents.push(Extent::default());
                layers.links.push(Default::default());
            }
            chain.push(bottom);
            for pair in chain.windows(2) {
                layers.links[pair[0]][1].push((pair[1], edge.is_main && !is_back));
                layers.links[pair[1]][0].push((pair[0], edge.is_main && !is_back));
            }
            layers.chains.push(chain);
        }
        layers
    }

    /// The top and bottom of each layer. Edges that go far sideways get more height to do it in.
    fn bands(&self, x: &[f64]) -> Vec<(f64, f64)> {
        let mut top = EDGE;
        let band = |row: &Vec<usize>| {
            let height = row.iter().map(|&node| self.extents[node].height).fold(0.0, f64::max);
            let shifts = row.iter().flat_map(|&node| {
                self.links[node][1].iter().map(move |&(below, _)| (x[node] - x[below]).abs())
            });
            let band = (top, top + height);
            top += height + (20.0 + shifts.fold(0.0, f64::max) * 0.16).min(72.0).round();
            band
        };
        self.rows.iter().map(band).collect()
    }

    /// Where each edge meets its upper and its lower node: towards its other end, apart from the rest.
    fn ports(&self, x: &[f64]) -> Vec<[f64; 2]> {
        let mut sides = vec![[Vec::new(), Vec::new()]; self.real];
        for (edge, chain) in self.chains.iter().enumerate() {
            sides[chain[0]][0].push((x[chain[1]], edge));
            sides[chain[chain.len() - 1]][1].push((x[chain[chain.len() - 2]], edge));
        }
        let mut ports = vec![[0.0; 2]; self.chains.len()];
        for (node, sides) in sides.iter_mut().enumerate() {
            let Extent { reach, is_round, .. } = self.extents[node];
            for (end, side) in sides.iter_mut().enumerate() {
                side.sort_by(|a, b| a.0.total_cmp(&b.0));
                let gaps = side.len().saturating_sub(1) as f64;
                let reach = if is_round { reach.min(5.0 * gaps) } else { reach };
                let spacing = (2.0 * reach / gaps).min(14.0);
                let mut least = x[node] - reach;
                for (at, &(towards, edge)) in side.iter().enumerate() {
                    let most = x[node] + reach - (gaps - at as f64) * spacing;
                    ports[edge][end] = towards.min(most).max(least);
                    least = ports[edge][end] + spacing;
                }
            }
        }
        ports
    }
}

/// For each node of a graph without cycles, the length of the longest way to it.
fn longest_ways(count: usize, edges: &[(usize, usize, f64)]) -> Vec<f64> {
    let (mut after, mut waits_for) = (vec![Vec::new(); count], vec![0; count]);
    for &(from, to, length) in edges {
        after[from].push((to, length));
        waits_for[to] += 1;
    }
    let mut ready: Vec<usize> = (0..count).filter(|&node| waits_for[node] == 0).collect();
    let mut ways = vec![0.0_f64; count];
    while let Some(node) = ready.pop() {
        for &(next, length) in &after[node] {
            ways[next] = ways[next].max(ways[node] + length);
            waits_for[next] -= 1;
            ready.extend((waits_for[next] == 0).then_some(next));
        }
    }
    ways
}
