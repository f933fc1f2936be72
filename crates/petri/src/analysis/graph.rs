//! State graphs with labelled moves, and shortest paths in them.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// States are numbered breadth first. The initial state is 0.
pub type StateId = u32;

const STATES_PER_REPORT: usize = 4096;

/// How far an exploration may go.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    /// The exploration stops once it has found more states than this.
    pub max_states: usize,
    /// Called every few thousand states with the number of states found.
    pub progress: &'a dyn Fn(usize),
}

impl Budget<'_> {
    /// A limit with no progress reports.
    pub fn of(max_states: usize) -> Self {
        Self { max_states, progress: &|_| () }
    }

    pub(super) fn allows(self, expanded: usize, found: usize) -> bool {
        if expanded.is_multiple_of(STATES_PER_REPORT) {
            (self.progress)(found);
        }
        found <= self.max_states.min(StateId::MAX as usize / 2)
    }
}

/// The explored part of a transition system.
pub trait StateGraph {
    /// The number of states found, expanded or not.
    fn states(&self) -> usize;

    /// False where the exploration stopped: the moves from there are unknown.
    fn is_expanded(&self, state: StateId) -> bool;

    /// Visits the label and the target of each known move.
    fn successors(&self, state: StateId, visit: &mut dyn FnMut(u32, StateId));
}

/// A path from the initial state.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GraphRun {
    /// The label of each, and the state that it leads to.
    pub moves: Vec<(u32, StateId)>,
    /// What follows the last move.
    pub end: RunEnd,
}

/// What follows the last move of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RunEnd {
    /// What happens next does not matter.
    #[default]
    Open,
    /// No move is possible.
    Stops,
    /// The moves from this position on repeat for ever.
    Repeats(usize),
}

impl GraphRun {
    /// The initial state if there are no moves.
    pub fn last_state(&self) -> StateId {
        self.moves.last().map_or(0, |last| last.1)
    }

    /// A shortest run to a state. It has no moves if that state cannot be reached.
    pub fn shortest_to(graph: &dyn StateGraph, goal: StateId) -> Self {
        let mut search = PathSearch::new(graph);
        let found = search.find(0, |_| true, |state| state == goal);
        let moves = found.map(|goal| search.path_to(goal)).unwrap_or_default();
        Self { moves, end: RunEnd::Open }
    }
}

const UNSEEN: StateId = StateId::MAX;

/// A reusable breadth-first search that records parents, which petgraph's `Bfs` does not.
pub(super) struct PathSearch<'a> {
    graph: &'a dyn StateGraph,
    parents: Vec<StateId>,
    /// The states that the last search found, the nearest first.
    pub seen: Vec<StateId>,
}

impl<'a> PathSearch<'a> {
    pub fn new(graph: &'a dyn StateGraph) -> Self {
        Self { graph, parents: vec![UNSEEN; graph.states()], seen: Vec::new() }
    }

    /// The nearest goal, on a path through states that satisfy `may_leave`.
    pub fn find(
        &mut self,
        from: StateId,
        may_leave: impl Fn(StateId) -> bool,
        mut is_goal: impl FnMut(StateId) -> bool,
    ) -> Option<StateId> {
        self.seen.drain(..).for_each(|state| self.parents[state as usize] = UNSEEN);
        self.parents[from as usize] = from;
        self.seen.push(from);
        let mut position = 0;
        while let Some(&state) = self.seen.get(position) {
            if is_goal(state) {
                return Some(state);
            }
            if may_leave(state) {
                self.graph.successors(state, &mut |_, next| {
                    if self.parents[next as usize] == UNSEEN {
                        self.parents[next as usize] = state;
                        self.seen.push(next);
                    }
                });
            }
            position += 1;
        }
        None
    }

    /// The path of the last search to a state that it found.
    pub fn path_to(&self, mut state: StateId) -> Vec<(u32, StateId)> {
        let mut path = Vec::new();
        while self.parents[state as usize] != state {
            let parent = self.parents[state as usize];
            path.extend(first_move(self.graph, parent, |next| next == state));
            state = parent;
        }
        path.into_iter().rev().collect()
    }
}

pub(super) fn first_move(
    graph: &dyn StateGraph,
    from: StateId,
    is_wanted: impl Fn(StateId) -> bool,
) -> Option<(u32, StateId)> {
    let mut found = None;
    graph.successors(from, &mut |label, next| {
        found = found.or(is_wanted(next).then_some((label, next)));
    });
    found
}

/// A graph that stores each state `S` and each move.
pub struct ExplicitGraph<S> {
    states: IndexSet<S, FxBuildHasher>,
    /// For each expanded state, where its moves lie; `None` if they could not be found.
    spans: Vec<Option<(usize, usize)>>,
    moves: Vec<(u32, StateId)>,
}

impl<S: Hash + Eq> ExplicitGraph<S> {
    /// Explores breadth first. `successors` returns each move's label and target, or `None` for a
    /// state whose moves are unknown.
    pub fn explore(
        start: S,
        budget: Budget,
        mut successors: impl FnMut(&S) -> Option<Vec<(u32, S)>>,
    ) -> Self {
        let mut graph =
            Self { states: [start].into_iter().collect(), spans: Vec::new(), moves: Vec::new() };
        while let Some(state) = graph.states.get_index(graph.spans.len())
            && budget.allows(graph.spans.len(), graph.states.len())
        {
            let first = graph.moves.len();
            let span = successors(state).map(|moves| {
                for (label, next) in moves {
                    graph.moves.push((label, graph.states.insert_full(next).0 as StateId));
                }
                (first, graph.moves.len())
            });
            graph.spans.push(span);
        }
        graph
    }

    /// The value of a state. Panics if the id is not from this graph.
    pub fn state(&self, state: StateId) -> &S {
        &self.states[state as usize]
    }

    /// Each move's label and target; `None` if the state is not expanded.
    pub fn moves_from(&self, state: StateId) -> Option<&[(u32, StateId)]> {
        let (first, end) = (*self.spans.get(state as usize)?)?;
        Some(&self.moves[first..end])
    }

    /// The number of moves from all expanded states.
    pub fn move_count(&self) -> usize {
        self.moves.len()
    }

    /// Whether every state is expanded.
    pub fn is_complete(&self) -> bool {
        self.spans.len() == self.states.len() && self.spans.iter().all(Option::is_some)
    }
}

impl<S: Hash + Eq> StateGraph for ExplicitGraph<S> {
    fn states(&self) -> usize {
        self.states.len()
    }

    fn is_expanded(&self, state: StateId) -> bool {
        self.moves_from(state).is_some()
    }

    fn successors(&self, state: StateId, visit: &mut dyn FnMut(u32, StateId)) {
        self.moves_from(state).into_iter().flatten().for_each(|&(label, next)| visit(label, next));
    }
}
