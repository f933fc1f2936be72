//! Computation tree logic.
//!
//! A run goes on for ever or stops where no move is left, and there `EX` is false. On a graph that
//! is explored only in part, a formula is worked out twice: where it surely holds, and where it may.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;

use super::counterexample::Explainer;
use super::graph::{Graph, Run, State};

/// A part of a formula. The numbers are those of earlier parts, but that of an atom is the caller's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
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
pub type Atoms<'a> = &'a dyn Fn(usize, State) -> Option<bool>;

/// Its last part is the whole formula.
#[derive(Clone, Debug, Default)]
pub struct Ctl {
    nodes: Vec<Node>,
}

#[derive(Debug)]
pub enum Answer {
    Holds,
    /// With a shortest run that shows why. It has no moves if no one run can.
    Fails(Run),
    /// It depends on what was not explored.
    Unknown,
}

/// The states in which a part holds.
pub(super) struct Truth {
    pub surely: FixedBitSet,
    pub maybe: FixedBitSet,
}

impl Ctl {
    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn check(&self, graph: &dyn Graph, atoms: Atoms) -> Answer {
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
            None | Some((true, _)) => Answer::Holds,
            Some((_, true)) => Answer::Unknown,
            _ => Answer::Fails(Explainer::new(graph, &self.nodes, &truths).refute()),
        }
    }
}

/// For each state, the states that have a move to it.
struct Sources {
    starts: Vec<usize>,
    states: Vec<State>,
}

impl Sources {
    fn new(graph: &dyn Graph) -> Self {
        let all = 0..graph.states() as State;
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
    graph: &'a dyn Graph,
    unexpanded: FixedBitSet,
    sources: OnceCell<Sources>,
}

impl Solver<'_> {
    fn states_where(&self, test: impl Fn(State) -> bool) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.graph.states());
        set.extend((0..self.graph.states()).filter(|&state| test(state as State)));
        set
    }

    fn sources(&self) -> &Sources {
        self.sources.get_or_init(|| Sources::new(self.graph))
    }

    /// With `hopes`, all that is unknown counts in the formula's favour; else against it.
    fn solve(&self, node: Node, truths: &[Truth], atoms: Atoms, hopes: bool) -> FixedBitSet {
        let part = |at: usize, hopes| if hopes { &truths[at].maybe } else { &truths[at].surely };
        let is_in = |at, state: State| part(at, hopes)[state as usize];
        let is_open = |state: State| self.unexpanded[state as usize];
        match node {
            Node::True => self.states_where(|_| true),
            Node::Atom(atom) => self.states_where(|state| atoms(atom, state).unwrap_or(hopes)),
            Node::Not(inner) => self.states_where(|state| !part(inner, !hopes)[state as usize]),
            Node::And(left, right) => part(left, hopes) & part(right, hopes),
            Node::Next(inner) => {
                let mut set = self.states_where(|state| hopes && is_open(state));
                set.extend(part(inner, hopes).ones().flat_map(|state| self.sources().of(state)));
                set
            }
            Node::Until(way, goal) => {
                let is_goal = |at| is_in(goal, at) || hopes && is_open(at) && is_in(way, at);
                self.spread(self.states_where(is_goal), part(way, hopes))
            }
            Node::Forever(inner) => {
                self.shrink(self.states_where(|at| is_in(inner, at) && (hopes || !is_open(at))))
            }
        }
    }

    /// Adds the states that lead into `set` by way of `way`.
    fn spread(&self, mut set: FixedBitSet, way: &FixedBitSet) -> FixedBitSet {
        let mut open: Vec<State> = set.ones().map(|state| state as State).collect();
        while let Some(state) = open.pop() {
            for source in self.sources().of(state as usize) {
                if way[source] && !set.put(source) {
                    open.push(source as State);
                }
            }
        }
        set
    }

    /// Removes the states that have moves, but none that stays in `set`.
    fn shrink(&self, mut set: FixedBitSet) -> FixedBitSet {
        let mut moves = vec![0_u32; self.graph.states()];
        self.sources().states.iter().for_each(|&source| moves[source as usize] += 1);
        let mut gone: Vec<State> = set.zeroes().map(|state| state as State).collect();
        while let Some(state) = gone.pop() {
            for source in self.sources().of(state as usize) {
                moves[source] -= 1;
                if moves[source] == 0 && set[source] {
                    set.remove(source);
                    gone.push(source as State);
                }
            }
        }
        set
    }
}
