//! Tests of state-space exploration, CTL and counterexamples.

use super::CtlNode::{self, And, Atom, Forever, Next, Not, True, Until};
use super::{
    Budget, Ctl, CtlResult, Cutoff, ExplicitGraph, GraphRun, PtNet, PtPlace, PtTransition, RunEnd,
    StateGraph, StateId, StateSpace,
};
use crate::tests::nets::{Block, net, steps};
use crate::{Marking, Net};

fn pt_net(tokens: &[u64], transitions: Vec<PtTransition>) -> PtNet {
    let places = tokens.iter().map(|&tokens| PtPlace { name: String::new(), tokens }).collect();
    PtNet { places, transitions }
}

fn transition(inputs: &[(usize, u64)], outputs: &[(usize, u64)]) -> PtTransition {
    PtTransition { inputs: inputs.to_vec(), outputs: outputs.to_vec(), ..PtTransition::default() }
}

/// Starts at node 0. Each move's label is the node that it leads to.
fn graph(edges: &[(u32, u32)], max_states: usize) -> ExplicitGraph<u32> {
    ExplicitGraph::explore(0, Budget::of(max_states), |&from| {
        Some(edges.iter().filter(|edge| edge.0 == from).map(|edge| (edge.1, edge.1)).collect())
    })
}

/// `Atom(n)` holds in node `n`.
fn check(graph: &ExplicitGraph<u32>, nodes: &[CtlNode]) -> CtlResult {
    let mut ctl = Ctl::default();
    for &node in nodes {
        ctl.add(node);
    }
    ctl.check(graph, &|atom, state| Some(*graph.state(state) as usize == atom))
}

fn counterexample(result: CtlResult) -> (Vec<u32>, RunEnd) {
    let CtlResult::Fails(run) = result else { panic!("{result:?}") };
    (run.moves.iter().map(|one| one.0).collect(), run.end)
}

fn possibly(node: usize) -> Vec<CtlNode> {
    vec![True, Atom(node), Until(0, 1)]
}

fn never(node: usize) -> Vec<CtlNode> {
    [possibly(node), vec![Not(2)]].concat()
}

fn eventually(node: usize) -> Vec<CtlNode> {
    vec![Atom(node), Not(0), Forever(1), Not(2)]
}

#[test]
fn exploration_finds_states_bounds_dead_transitions_and_the_deadlock() {
    let net = pt_net(&[3, 0], vec![transition(&[(0, 1)], &[(1, 2)]), transition(&[(1, 7)], &[])]);
    let space = StateSpace::explore(&net, Budget::of(100));
    assert_eq!((space.states(), space.moves, space.cutoff), (4, 3, None));
    assert_eq!((&space.bounds[..], space.most_tokens), (&[3, 6][..], 6));
    assert_eq!(space.has_fired, [true, false]);
    assert_eq!(
        GraphRun::shortest_to(&space, space.deadlock.unwrap()).moves,
        [(0, 1), (0, 2), (0, 3)]
    );
}

#[test]
fn markings_survive_repacking_into_more_bits() {
    let mut tokens = vec![1; 70];
    tokens[69] = 0;
    let steps = (0..3).map(|at| transition(&[(at, 1)], &[(69, 1 << (20 * at))])).collect();
    let net = pt_net(&tokens, steps);
    let space = StateSpace::explore(&net, Budget::of(100));
    assert_eq!((space.states(), space.moves), (8, 12));
    assert_eq!(space.tokens(space.deadlock.unwrap(), 69), 1 + (1 << 20) + (1 << 40));
    assert!((0..8).all(|state| (3..69).all(|place| space.tokens(state, place) == 1)));
}

#[test]
fn a_place_is_unbounded_unless_an_inhibitor_limits_it() {
    let source = transition(&[(0, 1)], &[(0, 1), (1, 1)]);
    let limited = PtTransition { inhibitors: vec![(1, 50)], ..source.clone() };
    let cutoff = |transition, max_states| {
        StateSpace::explore(&pt_net(&[1, 0], vec![transition]), Budget::of(max_states)).cutoff
    };
    assert_eq!(cutoff(source, 1_000_000), Some(Cutoff::Unbounded(1)));
    assert_eq!([cutoff(limited.clone(), 51), cutoff(limited, 50)], [None, Some(Cutoff::States)]);
}

#[test]
fn a_reset_arc_empties_its_place_before_the_outputs_are_put() {
    let reset = PtTransition { resets: vec![1], ..transition(&[(0, 1)], &[(1, 2)]) };
    let net = pt_net(&[1, 9], vec![reset]);
    assert_eq!(StateSpace::explore(&net, Budget::of(10)).tokens(1, 1), 2);
}

#[test]
fn a_place_that_gets_back_what_it_gave_is_read_but_not_changed() {
    let one = PtTransition { inhibitors: vec![(2, 1)], ..transition(&[(0, 1)], &[(0, 1), (1, 1)]) };
    assert_eq!(one.read_places().collect::<Vec<_>>(), [0, 2]);
    assert_eq!(one.changed_places().collect::<Vec<_>>(), [1]);
}

#[test]
fn until_follows_only_paths_that_meet_its_condition() {
    let graph = graph(&[(0, 1), (1, 2), (0, 3)], 10);
    let avoiding_1 = |goal| check(&graph, &[Atom(1), Not(0), Atom(goal), Until(1, 2)]);
    assert!(matches!(avoiding_1(3), CtlResult::Holds) && matches!(avoiding_1(1), CtlResult::Holds));
    assert!(matches!(avoiding_1(2), CtlResult::Fails(_)));
}

#[test]
fn in_a_deadlock_ex_is_false_and_eg_is_true() {
    let graph = graph(&[], 10);
    assert!(matches!(check(&graph, &[True, Next(0)]), CtlResult::Fails(_)));
    assert!(matches!(check(&graph, &[True, Forever(0)]), CtlResult::Holds));
}

#[test]
fn counterexamples_are_shortest() {
    let graph = graph(&[(0, 1), (1, 2), (2, 3), (3, 1), (0, 4), (4, 3), (4, 4), (2, 5)], 10);
    assert_eq!(counterexample(check(&graph, &never(3))), (vec![4, 3], RunEnd::Open));
    assert_eq!(counterexample(check(&graph, &eventually(5))), (vec![4, 4], RunEnd::Repeats(1)));
    assert_eq!(counterexample(check(&graph, &eventually(4))), (vec![1, 2, 5], RunEnd::Stops));
}

#[test]
fn a_partial_graph_answers_only_what_it_can_prove() {
    let graph = graph(&[(0, 1), (1, 2), (2, 3), (3, 4)], 2);
    assert!(!graph.is_complete() && graph.moves_from(2).is_none());
    assert!(matches!(check(&graph, &possibly(2)), CtlResult::Holds));
    assert!(matches!(check(&graph, &possibly(4)), CtlResult::Unknown));
    assert!(matches!(check(&graph, &eventually(4)), CtlResult::Unknown));
    let with_false = [possibly(4), vec![Atom(1), And(2, 3)]].concat();
    assert!(matches!(check(&graph, &with_false), CtlResult::Fails(_)));
}

#[test]
fn a_long_path_needs_no_stack() {
    const LENGTH: StateId = 100_000;
    let ring = |&at: &u32| Some(vec![(0, (at + 1) % LENGTH)]);
    let graph = ExplicitGraph::explore(0, Budget::of(usize::MAX), ring);
    assert_eq!(
        counterexample(check(&graph, &never(LENGTH as usize - 1))).0.len(),
        LENGTH as usize - 1
    );
    assert_eq!(counterexample(check(&graph, &eventually(LENGTH as usize))).1, RunEnd::Repeats(0));
}

#[test]
fn untimed_moves_give_every_interleaving_and_shortened_loops() {
    let states = |net: &Net| {
        let start = Marking::start(net, Net::MAIN_BRANCH, 0);
        let successors = |marking: &Marking| {
            let moves = net.untimed_moves(marking, Net::MAIN_BRANCH, &|_| &[]).ok()?;
            Some(moves.into_iter().map(|one| (0, one.next)).collect())
        };
        ExplicitGraph::explore(start, Budget::of(1000), successors).states()
    };
    // Three positions in each branch, and the end.
    assert_eq!(states(&net(&[Block::Par(vec![steps("ab"), steps("cd")])])), 3 * 3 + 1);
    let long = net(&[Block::Loop(50, 50, steps("a"))]);
    assert_eq!([states(&long), states(&long.with_weights_up_to(2))], [52, 4]);
}
