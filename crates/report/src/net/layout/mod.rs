//! Layered graph layout (Sugiyama's method), from top to bottom.
//!
//! An edge gets a dummy node in each layer that it passes, and bends only between layers. So no
//! edge crosses a node, and no two nodes overlap.

mod order;
mod position;
mod rank;
mod search;

use crate::canvas::Point;

const PADDING: f64 = 14.0;
/// Indices into an entry of [`LayeredGraph::links`].
const ABOVE: usize = 0;
const BELOW: usize = 1;

/// The space that a node needs, in pixels. `left` and `right` are measured from its centre.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub left: f64,
    pub right: f64,
    pub height: f64,
    /// How far from the centre an edge may be attached.
    pub port_range: f64,
    /// Edges are attached as near to the centre as possible.
    pub is_round: bool,
}

#[derive(Clone, Copy)]
pub struct LayoutEdge {
    pub from: usize,
    pub to: usize,
    /// The edge is part of the main flow, so it is kept as straight as possible.
    pub is_main: bool,
}

pub struct GraphLayout {
    pub centres: Vec<Point>,
    /// For each edge, one vertical segment in each layer, from its start to its end. The first
    /// begins and the last ends at the height of a node's centre.
    pub routes: Vec<Vec<[Point; 2]>>,
    pub size: Point,
}

/// The real nodes, followed by the dummy nodes. Every link joins two adjacent layers.
struct LayeredGraph {
    extents: Vec<Extent>,
    /// The number of real nodes.
    real_nodes: usize,
    /// The nodes of each layer, from left to right.
    rows: Vec<Vec<usize>>,
    rank: Vec<usize>,
    /// For each node, its links [`ABOVE`] and [`BELOW`]: the other node, and whether the edge is a
    /// main one.
    links: Vec<[Vec<(usize, bool)>; 2]>,
    /// For each edge, the nodes that it passes, from top to bottom.
    chains: Vec<Vec<usize>>,
}

pub fn lay_out(extents: &[Extent], edges: &[LayoutEdge]) -> GraphLayout {
    let mut layers = LayeredGraph::new(extents, edges);
    layers.order();
    let x = layers.x_coordinates();
    let bands = layers.bands(&x);
    let middle = |node: usize| (bands[layers.rank[node]].0 + bands[layers.rank[node]].1) / 2.0;
    let ports = layers.ports(&x);
    let route = |((edge, chain), ports): ((&LayoutEdge, &Vec<usize>), [f64; 2])| {
        let segment = |(index, &node): (usize, &usize)| {
            let (top, bottom) = bands[layers.rank[node]];
            match index {
                0 => [(ports[0], middle(node)), (ports[0], bottom)],
                _ if index + 1 == chain.len() => [(ports[1], top), (ports[1], middle(node))],
                _ => [(x[node], top), (x[node], bottom)],
            }
        };
        let mut route: Vec<[Point; 2]> = chain.iter().enumerate().map(segment).collect();
        if chain[0] != edge.from {
            route.reverse();
            route.iter_mut().for_each(|segment| segment.reverse());
        }
        route
    };
    let width =
        x.iter().zip(&layers.extents).map(|(x, extent)| x + extent.right).fold(0.0, f64::max);
    GraphLayout {
        centres: (0..extents.len()).map(|node| (x[node], middle(node))).collect(),
        routes: edges.iter().zip(&layers.chains).zip(ports).map(route).collect(),
        size: (width + PADDING, bands.last().map_or(0.0, |band| band.1) + PADDING),
    }
}

impl LayeredGraph {
    fn new(extents: &[Extent], edges: &[LayoutEdge]) -> Self {
        let (real_nodes, rank) = (extents.len(), rank::rank(extents.len(), edges));
        let mut layers = Self {
            extents: extents.to_vec(),
            real_nodes,
            rows: vec![Vec::new(); rank.iter().max().map_or(0, |last| last + 1)],
            rank,
            links: vec![Default::default(); real_nodes],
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
                layers.links[pair[0]][BELOW].push((pair[1], edge.is_main && !is_back));
                layers.links[pair[1]][ABOVE].push((pair[0], edge.is_main && !is_back));
            }
            layers.chains.push(chain);
        }
        layers
    }

    /// The top and bottom `y` of each layer. The gap below a layer grows with its edges' horizontal
    /// span.
    fn bands(&self, x: &[f64]) -> Vec<(f64, f64)> {
        let mut top = PADDING;
        let band = |row: &Vec<usize>| {
            let height = row.iter().map(|&node| self.extents[node].height).fold(0.0, f64::max);
            let shifts = row.iter().flat_map(|&node| {
                self.links[node][BELOW].iter().map(move |&(below, _)| (x[node] - x[below]).abs())
            });
            let band = (top, top + height);
            top += height + (20.0 + shifts.fold(0.0, f64::max) * 0.16).min(72.0).round();
            band
        };
        self.rows.iter().map(band).collect()
    }

    /// For each edge, the `x` at which it meets its upper and its lower node. Ports lie towards the
    /// edge's other end, and keep a distance from each other.
    fn ports(&self, x: &[f64]) -> Vec<[f64; 2]> {
        let mut sides = vec![[Vec::new(), Vec::new()]; self.real_nodes];
        for (edge, chain) in self.chains.iter().enumerate() {
            sides[chain[0]][0].push((x[chain[1]], edge));
            sides[chain[chain.len() - 1]][1].push((x[chain[chain.len() - 2]], edge));
        }
        let mut ports = vec![[0.0; 2]; self.chains.len()];
        for (node, sides) in sides.iter_mut().enumerate() {
            let Extent { port_range, is_round, .. } = self.extents[node];
            for (end, side) in sides.iter_mut().enumerate() {
                side.sort_by(|a, b| a.0.total_cmp(&b.0));
                let gaps = side.len().saturating_sub(1) as f64;
                let port_range = if is_round { port_range.min(5.0 * gaps) } else { port_range };
                let spacing = (2.0 * port_range / gaps).min(14.0);
                let mut min_x = x[node] - port_range;
                for (index, &(other_x, edge)) in side.iter().enumerate() {
                    let max_x = x[node] + port_range - (gaps - index as f64) * spacing;
                    ports[edge][end] = other_x.min(max_x).max(min_x);
                    min_x = ports[edge][end] + spacing;
                }
            }
        }
        ports
    }
}
