//! Counterexamples for CTL formulas. Each segment of the run is a shortest one.

use fixedbitset::FixedBitSet;

use super::ctl::{CtlNode, SatisfyingStates};
use super::graph::{GraphRun, PathSearch, RunEnd, StateGraph, StateId, first_move};

/// States that may be visited in search of a shorter cycle, once one is known.
const MAX_VISITS: usize = 2_000_000;

pub(super) struct CounterexampleBuilder<'a> {
    graph: &'a dyn StateGraph,
    nodes: &'a [CtlNode],
    sets: &'a [SatisfyingStates],
    search: PathSearch<'a>,
    run: GraphRun,
}

impl<'a> CounterexampleBuilder<'a> {
    pub fn new(
        graph: &'a dyn StateGraph,
        nodes: &'a [CtlNode],
        sets: &'a [SatisfyingStates],
    ) -> Self {
        Self { graph, nodes, sets, search: PathSearch::new(graph), run: GraphRun::default() }
    }

    pub fn build(mut self) -> GraphRun {
        self.extend(self.nodes.len() - 1, false);
        self.run
    }

    /// Extends the run to show that the subformula has this value in the run's last state.
    fn extend(&mut self, subformula: usize, value: bool) {
        let (state, sets) = (self.run.last_state(), self.sets);
        let holds =
            |subformula: usize| move |state: StateId| sets[subformula].definite[state as usize];
        match (self.nodes[subformula], value) {
            (CtlNode::Not(inner), _) => self.extend(inner, !value),
            (CtlNode::And(left, right), true) => {
                let before = self.run.moves.len();
                self.extend(right, true);
                if self.run.moves.len() == before && self.run.end == RunEnd::Open {
                    self.extend(left, true);
                }
            }
            (CtlNode::And(left, right), false) => {
                let before = self.run.clone();
                let is_false = |&subformula: &usize| !sets[subformula].possible[state as usize];
                let runs = [left, right].into_iter().filter(is_false).map(|subformula| {
                    self.extend(subformula, false);
                    std::mem::replace(&mut self.run, before.clone())
                });
                self.run = runs.min_by_key(|run| run.moves.len()).unwrap_or(before);
            }
            (CtlNode::Next(inner), true) => {
                self.run.moves.extend(first_move(self.graph, state, holds(inner)));
                self.extend(inner, true);
            }
            (CtlNode::Until(condition, goal), true) => {
                if let Some(found) = self.search.find(state, holds(condition), holds(goal)) {
                    self.run.moves.extend(self.search.path_to(found));
                    self.extend(goal, true);
                }
            }
            (CtlNode::Forever(_), true) => {
                let rest = self.shortest_run_within(&sets[subformula].definite, state);
                self.run.end = match rest.end {
                    RunEnd::Repeats(from) => RunEnd::Repeats(self.run.moves.len() + from),
                    end => end,
                };
                self.run.moves.extend(rest.moves);
            }
            _ => {}
        }
    }

    /// The shortest run that stops in `set` or closes a cycle in it.
    fn shortest_run_within(&mut self, set: &FixedBitSet, from: StateId) -> GraphRun {
        let graph = self.graph;
        let is_in = |state: StateId| set[state as usize];
        let mut best = self.any_run_within(set, from);
        let has_stopped = |state| is_in(state) && first_move(graph, state, |_| true).is_none();
        if let Some(stop) = self.search.find(from, is_in, has_stopped) {
            let moves = self.search.path_to(stop);
            if moves.len() <= best.moves.len() {
                best = GraphRun { moves, end: RunEnd::Stops };
            }
        }
        let (mut cycle_search, mut visits) = (PathSearch::new(graph), 0);
        for &start in self.search.seen.iter().filter(|&&state| is_in(state)) {
            let mut moves = self.search.path_to(start);
            if moves.len() + 1 >= best.moves.len() || visits > MAX_VISITS {
                break;
            }
            let closing = |state| first_move(graph, state, |next| next == start);
            let last =
                cycle_search.find(start, is_in, |state| is_in(state) && closing(state).is_some());
            visits += cycle_search.seen.len() + moves.len();
            if let Some(last) = last {
                let end = RunEnd::Repeats(moves.len());
                moves.extend(cycle_search.path_to(last).into_iter().chain(closing(last)));
                if moves.len() < best.moves.len() {
                    best = GraphRun { moves, end };
                }
            }
        }
        best
    }

    /// Some run that stays in `set`, as a first upper bound.
    fn any_run_within(&self, set: &FixedBitSet, mut state: StateId) -> GraphRun {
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
