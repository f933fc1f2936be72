//! The run that shows why a formula is false. Each leg of it is as short as can be.

use fixedbitset::FixedBitSet;

use super::ctl::{CtlNode, Truth};
use super::graph::{GraphRun, RunEnd, Search, StateGraph, StateId, first_move};

/// States that may be visited in search of a shorter cycle, once one is known.
const MAX_VISITS: usize = 2_000_000;

pub(super) struct Explainer<'a> {
    graph: &'a dyn StateGraph,
    nodes: &'a [CtlNode],
    truths: &'a [Truth],
    search: Search<'a>,
    run: GraphRun,
}

impl<'a> Explainer<'a> {
    pub fn new(graph: &'a dyn StateGraph, nodes: &'a [CtlNode], truths: &'a [Truth]) -> Self {
        Self { graph, nodes, truths, search: Search::new(graph), run: GraphRun::default() }
    }

    pub fn refute(mut self) -> GraphRun {
        self.show(self.nodes.len() - 1, false);
        self.run
    }

    /// Goes on from the end of the run, where this part surely has this value.
    fn show(&mut self, part: usize, value: bool) {
        let (here, truths) = (self.run.last_state(), self.truths);
        let holds = |part: usize| move |state: StateId| truths[part].surely[state as usize];
        match (self.nodes[part], value) {
            (CtlNode::Not(inner), _) => self.show(inner, !value),
            (CtlNode::And(left, right), true) => {
                let before = self.run.moves.len();
                self.show(right, true);
                if self.run.moves.len() == before && self.run.end == RunEnd::Open {
                    self.show(left, true);
                }
            }
            (CtlNode::And(left, right), false) => {
                let before = self.run.clone();
                let is_false = |&part: &usize| !truths[part].maybe[here as usize];
                let runs = [left, right].into_iter().filter(is_false).map(|part| {
                    self.show(part, false);
                    std::mem::replace(&mut self.run, before.clone())
                });
                self.run = runs.min_by_key(|run| run.moves.len()).unwrap_or(before);
            }
            (CtlNode::Next(inner), true) => {
                self.run.moves.extend(first_move(self.graph, here, holds(inner)));
                self.show(inner, true);
            }
            (CtlNode::Until(way, goal), true) => {
                if let Some(found) = self.search.find(here, holds(way), holds(goal)) {
                    self.run.moves.extend(self.search.path_to(found));
                    self.show(goal, true);
                }
            }
            (CtlNode::Forever(_), true) => {
                let rest = self.stay_in(&truths[part].surely, here);
                self.run.end = match rest.end {
                    RunEnd::Repeats(from) => RunEnd::Repeats(self.run.moves.len() + from),
                    end => end,
                };
                self.run.moves.extend(rest.moves);
            }
            _ => {}
        }
    }

    /// The shortest way to stop in `set`, or to close a cycle in it.
    fn stay_in(&mut self, set: &FixedBitSet, from: StateId) -> GraphRun {
        let graph = self.graph;
        let is_in = |state: StateId| set[state as usize];
        let mut best = self.walk(set, from);
        let has_stopped = |state| is_in(state) && first_move(graph, state, |_| true).is_none();
        if let Some(stop) = self.search.find(from, is_in, has_stopped) {
            let moves = self.search.path_to(stop);
            if moves.len() <= best.moves.len() {
                best = GraphRun { moves, end: RunEnd::Stops };
            }
        }
        let (mut around, mut visits) = (Search::new(graph), 0);
        for &start in self.search.seen.iter().filter(|&&state| is_in(state)) {
            let mut moves = self.search.path_to(start);
            if moves.len() + 1 >= best.moves.len() || visits > MAX_VISITS {
                break;
            }
            let closing = |state| first_move(graph, state, |next| next == start);
            let last = around.find(start, is_in, |state| is_in(state) && closing(state).is_some());
            visits += around.seen.len() + moves.len();
            if let Some(last) = last {
                let end = RunEnd::Repeats(moves.len());
                moves.extend(around.path_to(last).into_iter().chain(closing(last)));
                if moves.len() < best.moves.len() {
                    best = GraphRun { moves, end };
                }
            }
        }
        best
    }

    /// Some run that stays in `set`.
    fn walk(&self, set: &FixedBitSet, mut state: StateId) -> GraphRun {
        let mut positions = rustc_hash::FxHashMap::default();
        let mut moves = Vec::new();
        loop {
            if let Some(earlier) = positions.insert(state, moves.len()) {
                return GraphRun { moves, end: RunEnd::Repeats(earlier) };
            }
            let back = first_move(self.graph, state, |next| positions.contains_key(&next));
            let Some(next) = back.or_else(|| first_move(self.graph, state, |at| set[at as usize]))
            else {
                return GraphRun { moves, end: RunEnd::Stops };
            };
            moves.push(next);
            state = next.1;
        }
    }
}
