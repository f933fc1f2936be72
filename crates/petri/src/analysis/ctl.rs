//! Computation tree logic.
//!
//! A run goes on for ever or stops where no move is left, and there `EX` is false. On a graph that
//! is explored only in part, a formula is worked out twice: where it surely holds, and where it may.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;

use super::counterexample::Explainer;
use super::graph::{GraphRun, StateGraph, StateId};

/// A part of a formula. The numbers are those of earlier parts, but that of an atom is the caller's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CtlNode {
    True,
    Atom(usize),
    Not(usize),
    And(usize, usize),
    /// `EX`
    Next(usize),
    /// `E[… U …]`
    Until(usize, usize),
    /// `EG`
    Forever(usize),
}

/// Whether an atom holds in a state; `None` if that is unknown, where the state is not expanded.
pub type AtomEvaluator<'a> = &'a dyn Fn(usize, StateId) -> Option<bool>;

/// Its last part is the whole formula.
#[derive(Clone, Debug, Default)]
pub struct Ctl {
    nodes: Vec<CtlNode>,
}

#[derive(Debug)]
pub enum CtlResult {
    Holds,
    /// With a shortest run that shows why. It has no moves if no one run can.
    Fails(GraphRun),
    /// It depends on what was not explored.
    Unknown,
}

/// The states in which a part holds.
pub(super) struct Truth {
    pub surely: FixedBitSet,
    pub maybe: FixedBitSet,
}

impl Ctl {
    pub fn add(&mut self, node: CtlNode) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn nodes(&self) -> &[CtlNode] {
        &self.nodes
    }

    pub fn check(&self, graph: &dyn StateGraph, atoms: AtomEvaluator) -> CtlResult {
        let mut solver = Solver { graph, unexpanded: FixedBitSet::new(), sources: OnceCell::new() };
        solver.unexpanded = solver.states_where(|state| !graph.is_expanded(state));
        let mut truths: Vec<Truth> = Vec::new();
        for &node in &self.nodes {
            let surely = solver.solve(node, &truths, atoms, false);
            let maybe = match solver.unexpanded.is_clear() {
                true => surely.clone(),
                false => solver.solve(node, &truths, atoms, true),
            };
            truths.push(Truth { surely, maybe });
        }
        drop(solver);
        match truths.last().map(|whole| (whole.surely[0], whole.maybe[0])) {
            None | Some((true, _)) => CtlResult::Holds,
            Some((_, true)) => CtlResult::Unknown,
            _ => CtlResult::Fails(Explainer::new(graph, &self.nodes, &truths).refute()),
        }
    }
}

/// For each state, the states that have a move to it.
struct Sources {
    starts: Vec<usize>,
    states: Vec<StateId>,
}

impl Sources {
    fn new(graph: &dyn StateGraph) -> Self {
        let all = 0..graph.states() as StateId;
        let mut starts = vec![0; graph.states() + 1];
        for state in all.clone() {
            graph.successors(state, &mut |_, next| starts[next as usize] += 1);
        }
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut states = vec![0; starts[graph.states()]];
        for state in all {
            graph.successors(state, &mut |_, next| {
                starts[next as usize] -= 1;
                states[starts[next as usize]] = state;
            });
        }
        Self { starts, states }
    }

    fn of(&self, state: usize) -> impl Iterator<Item = usize> {
        self.states[self.starts[state]..self.starts[state + 1]].iter().map(|&state| state as usize)
    }
}

struct Solver<'a> {
    graph: &'a dyn StateGraph,
    unexpanded: FixedBitSet,
    sources: OnceCell<Sources>,
}

impl Solver<'_> {
    fn states_where(&self, test: impl Fn(StateId) -> bool) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.graph.states());
        set.extend((0..self.graph.states()).filter(|&state| test(state as StateId)));
        set
    }

    fn sources(&self) -> &Sources {
        self.sources.get_or_init(|| Sources::new(self.graph))
    }

    /// With `hopes`, all that is unknown counts in the formula's favour; else against it.
    fn solve(
        &self,
        node: CtlNode,
        truths: &[Truth],
        atoms: AtomEvaluator,
        hopes: bool,
    ) -> FixedBitSet {
        let part = |at: usize, hopes| if hopes { &truths[at].maybe } else { &truths[at].surely };
        let is_in = |at, state: StateId| part(at, hopes)[state as usize];
        let is_open = |state: StateId| self.unexpanded[state as usize];
        match node {
            CtlNode::True => self.states_where(|_| true),
            CtlNode::Atom(atom) => self.states_where(|state| atoms(atom, state).unwrap_or(hopes)),
            CtlNode::Not(inner) => self.states_where(|state| !part(inner, !hopes)[state as usize]),
            CtlNode::And(left, right) => part(left, hopes) & part(right, hopes),
            CtlNode::Next(inner) => {
                let mut set = self.states_where(|state| hopes && is_open(state));
                set.extend(part(inner, hopes).ones().flat_map(|state| self.sources().of(state)));
                set
            }
            CtlNode::Until(way, goal) => {
                let is_goal = |at| is_in(goal, at) || hopes && is_open(at) && is_in(way, at);
                self.spread(self.states_where(is_goal), part(way, hopes))
            }
            CtlNode::Forever(inner) => {
                self.shrink(self.states_where(|at| is_in(inner, at) && (hopes || !is_open(at))))
            }
        }
    }

    /// Adds the states that lead into `set` by way of `way`.
    fn spread(&self, mut set: FixedBitSet, way: &FixedBitSet) -> FixedBitSet {
        let mut open: Vec<StateId> = set.ones().map(|state| state as StateId).collect();
        while let Some(state) = open.pop() {
            for source in self.sources().of(state as usize) {
                if way[source] && !set.put(source) {
                    open.push(source as StateId);
                }
            }
        }
        set
    }

    /// Removes the states that have moves, but none that stays in `set`.
    fn shrink(&self, mut set: FixedBitSet) -> FixedBitSet {
        let mut moves = vec![0_u32; self.graph.states()];
        self.sources().states.iter().for_each(|&source| moves[source as usize] += 1);
        let mut gone: Vec<StateId> = set.zeroes().map(|state| state as StateId).collect();
        while let Some(state) = gone.pop() {
            for source in self.sources().of(state as usize) {
                moves[source] -= 1;
                if moves[source] == 0 && set[source] {
                    set.remove(source);
                    gone.push(source as StateId);
                }
            }
        }
        set
    }
}
