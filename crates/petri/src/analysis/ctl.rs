//! CTL (computation tree logic) model checking.
//!
//! A run is infinite or stops where no move is left, and there `EX` is false. On a graph that is
//! explored only in part, a formula is evaluated twice: where it definitely holds, and where it
//! possibly does.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;
use petgraph::visit::{Bfs, GraphBase, IntoNeighbors, NodeFiltered};

use super::counterexample::CounterexampleBuilder;
use super::graph::{GraphRun, StateGraph, StateId};

/// A subformula. Operands are the indices that [`Ctl::add`] returned for earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CtlNode {
    /// Holds in every state.
    True,
    /// The caller's proposition with this number; see [`AtomEvaluator`].
    Atom(usize),
    /// Negation.
    Not(usize),
    /// Conjunction.
    And(usize, usize),
    /// `EX p`: p holds in some successor.
    Next(usize),
    /// `E[p U q]`: on some run q comes to hold, and p holds until then.
    Until(usize, usize),
    /// `EG p`: p holds all along some run, which may be one that stops.
    Forever(usize),
}

/// Whether an atom holds in a state. `None` means unknown, and is only for unexpanded states.
pub type AtomEvaluator<'a> = &'a dyn Fn(usize, StateId) -> Option<bool>;

/// A formula as a list of nodes. The last node is the whole formula.
#[derive(Clone, Debug, Default)]
pub struct Ctl {
    nodes: Vec<CtlNode>,
}

/// Whether a formula holds in the initial state.
#[derive(Debug)]
pub enum CtlResult {
    /// It holds, whatever was not explored.
    Holds,
    /// It does not. The run is a shortest counterexample; it has no moves if no single run is one.
    Fails(GraphRun),
    /// It depends on what was not explored.
    Unknown,
}

/// The states in which a subformula holds.
pub(super) struct SatisfyingStates {
    pub definite: FixedBitSet,
    pub possible: FixedBitSet,
}

impl SatisfyingStates {
    fn get(&self, optimistic: bool) -> &FixedBitSet {
        if optimistic { &self.possible } else { &self.definite }
    }
}

impl Ctl {
    /// Appends a node and returns its index.
    pub fn add(&mut self, node: CtlNode) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// In the order in which they were added.
    pub fn nodes(&self) -> &[CtlNode] {
        &self.nodes
    }

    /// Evaluates the formula in state 0. An empty formula holds.
    pub fn check(&self, graph: &dyn StateGraph, atoms: AtomEvaluator) -> CtlResult {
        let (unexpanded, sets, predecessors) = Default::default();
        let mut checker = CtlChecker { graph, atoms, unexpanded, sets, predecessors };
        checker.unexpanded = checker.states_where(|state| !graph.is_expanded(state));
        for &node in &self.nodes {
            let definite = checker.solve(node, false);
            let is_exact = checker.unexpanded.is_clear();
            let possible = if is_exact { definite.clone() } else { checker.solve(node, true) };
            checker.sets.push(SatisfyingStates { definite, possible });
        }
        // The predecessors are the largest structure, and the counterexample does not need them.
        drop(checker.predecessors);
        let sets = checker.sets;
        match sets.last().map(|whole| (whole.definite[0], whole.possible[0])) {
            None | Some((true, _)) => CtlResult::Holds,
            Some((_, true)) => CtlResult::Unknown,
            _ => CtlResult::Fails(CounterexampleBuilder::new(graph, &self.nodes, &sets).build()),
        }
    }
}

/// The reversed graph in compressed sparse row form: four bytes for each move.
struct Predecessors {
    starts: Vec<usize>,
    states: Vec<StateId>,
}

impl Predecessors {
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
}

impl GraphBase for Predecessors {
    type NodeId = StateId;
    type EdgeId = ();
}

impl<'a> IntoNeighbors for &'a Predecessors {
    type Neighbors = std::iter::Copied<std::slice::Iter<'a, StateId>>;

    fn neighbors(self, state: StateId) -> Self::Neighbors {
        self.states[self.starts[state as usize]..self.starts[state as usize + 1]].iter().copied()
    }
}

struct CtlChecker<'a> {
    graph: &'a dyn StateGraph,
    atoms: AtomEvaluator<'a>,
    unexpanded: FixedBitSet,
    /// By node, as far as they are solved.
    sets: Vec<SatisfyingStates>,
    predecessors: OnceCell<Predecessors>,
}

impl CtlChecker<'_> {
    fn states_where(&self, test: impl Fn(StateId) -> bool) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.graph.states());
        set.extend((0..self.graph.states()).filter(|&state| test(state as StateId)));
        set
    }

    fn predecessors(&self) -> &Predecessors {
        self.predecessors.get_or_init(|| Predecessors::new(self.graph))
    }

    /// The states in which `node` holds. If `optimistic`, all that is unknown counts in its favour;
    /// otherwise against it.
    fn solve(&self, node: CtlNode, optimistic: bool) -> FixedBitSet {
        let operand = |at: usize| self.sets[at].get(optimistic);
        let unknown = || self.states_where(|state| optimistic && self.unexpanded[state as usize]);
        match node {
            CtlNode::True => self.states_where(|_| true),
            CtlNode::Atom(atom) => {
                self.states_where(|at| (self.atoms)(atom, at).unwrap_or(optimistic))
            }
            CtlNode::Not(inner) => {
                self.states_where(|at| !self.sets[inner].get(!optimistic)[at as usize])
            }
            CtlNode::And(left, right) => operand(left) & operand(right),
            CtlNode::Next(inner) => {
                let mut set = unknown();
                for state in operand(inner).ones() {
                    set.extend(
                        self.predecessors().neighbors(state as StateId).map(|at| at as usize),
                    );
                }
                set
            }
            CtlNode::Until(condition, goal) => {
                let goals = operand(goal) | &(&unknown() & operand(condition));
                self.backward_closure(goals, operand(condition))
            }
            CtlNode::Forever(inner) => {
                let mut set = operand(inner).clone();
                if !optimistic {
                    set.difference_with(&self.unexpanded);
                }
                self.greatest_fixpoint(set)
            }
        }
    }

    /// Adds the states from which a path through `condition` leads into `set`.
    fn backward_closure(&self, set: FixedBitSet, condition: &FixedBitSet) -> FixedBitSet {
        let backwards = NodeFiltered(self.predecessors(), condition | &set);
        let mut search =
            Bfs { stack: set.ones().map(|state| state as StateId).collect(), discovered: set };
        while search.next(&backwards).is_some() {}
        search.discovered
    }

    /// Removes the states that have moves, but none that stays in `set`.
    fn greatest_fixpoint(&self, mut set: FixedBitSet) -> FixedBitSet {
        let mut moves = vec![0_u32; self.graph.states()];
        self.predecessors().states.iter().for_each(|&source| moves[source as usize] += 1);
        let mut removed: Vec<StateId> = set.zeroes().map(|state| state as StateId).collect();
        while let Some(state) = removed.pop() {
            for source in self.predecessors().neighbors(state).map(|source| source as usize) {
                moves[source] -= 1;
                if moves[source] == 0 && set[source] {
                    set.remove(source);
                    removed.push(source as StateId);
                }
            }
        }
        set
    }
}
