//! Tests of the net's structure, the firing rule and the search for firing sequences.

pub mod nets;

use crate::tests::nets::Block::{Alt, Loop, Neg, Par, Wait};
use crate::tests::nets::{net, step, steps, within};
use crate::{
    BranchId, FiringSequence, Goal, HaltReason, Marking, Net, PlaceId, QuantityId, StepId, Time,
    Transition, TransitionRole as Role, Weight,
};

fn start(net: &Net) -> Marking {
    Marking::start(net, Net::MAIN_BRANCH, 100)
}

fn with_role(net: &Net, role: Role) -> &Transition {
    net.transitions().iter().find(|transition| transition.role == role).unwrap()
}

fn fire(marking: &mut Marking, net: &Net, role: Role, now: Option<Time>) -> Time {
    let transition = with_role(net, role);
    assert!(marking.enables(transition), "{role:?} in {marking:?}");
    marking.fire(net, transition, now, &mut |id| Ok::<_, ()>(id.0.into())).unwrap()
}

/// The roles of each sequence's silent transitions, and its goal.
fn sequences(net: &Net, marking: &Marking) -> Vec<(Vec<Role>, Goal)> {
    let found = net.firing_sequences(marking, Net::MAIN_BRANCH, &mut |_| Ok(0)).unwrap();
    let roles = |one: &FiringSequence| one.silent_transitions(net).map(|it| it.role).collect();
    found.iter().map(|one| (roles(one), one.goal)).collect()
}

#[test]
fn branches_know_their_root_and_which_others_run_beside_them() {
    let inner = Par(vec![steps("a"), steps("b")]);
    let net = net(&[Par(vec![vec![inner], steps("c")]), Neg(None, steps("d"))]);
    let [a, b, c, d] = [0, 1, 2, 3].map(|step| net.step_transition(StepId(step)).lane);
    assert!(net.are_concurrent(a, b) && net.are_concurrent(a, c) && net.are_concurrent(c, b));
    assert!(!net.are_concurrent(a, a) && !net.are_concurrent(a, d));
    assert!(!net.are_concurrent(a, BranchId(1)) && !net.are_concurrent(Net::MAIN_BRANCH, a));
    assert_eq!([a, d].map(|branch| net.root_of(branch)), [Net::MAIN_BRANCH, d]);
}

#[test]
fn the_graph_has_a_node_for_each_place_and_transition() {
    let graph = net(&steps("ab")).graph();
    assert_eq!((graph.node_count(), graph.edge_count()), (3 + 2, 4));
}

#[test]
fn distances_count_the_transitions_before_the_goal() {
    let net = net(&[Alt(vec![steps("abc"), steps("d")]), step('e'), Loop(1, 2, steps("f"))]);
    let before = |step| net.step_transition(StepId(step)).inputs[0].index();
    let distances = net.distances_to([net.step(StepId(4)).transition]);
    let expected = [Some(1), Some(2), Some(1), Some(0), None];
    assert_eq!([0, 1, 2, 4, 5].map(|step| distances[before(step)]), expected);

    let counter = with_role(&net, Role::MustRepeat).inputs[1];
    assert_eq!(net.distances_to([net.step(StepId(5)).transition])[counter.index()], None);
    assert!(net.distances_to([]).iter().all(Option::is_none));
}

#[test]
fn a_step_ends_the_search_for_places_that_lead_silently_to_a_transition() {
    let net = net(&[step('a'), Wait(5), Neg(None, steps("x")), step('b')]);
    let expected = [Role::PassNeg, Role::Wait].map(|role| with_role(&net, role).inputs[0]);
    assert_eq!(net.places_leading_silently_to(net.watches()[0].entry), expected);
}

#[test]
fn a_token_keeps_its_time_only_where_something_reads_it() {
    let time_at_start = |blocks: &[_]| start(&net(blocks)).tokens()[0].time;
    assert_eq!(time_at_start(&[step('a'), within('b', 5)]), Time::MIN);
    assert_eq!(time_at_start(&[Neg(None, steps("x")), step('a')]), Time::MIN);
    assert_eq!(time_at_start(&[Loop(1, 1, vec![within('a', 5)])]), 100);
    assert_eq!(time_at_start(&[Neg(None, vec![within('x', 5)]), step('a')]), 100);
}

#[test]
fn a_wait_adds_to_the_time_and_a_join_takes_the_latest() {
    let net = net(&[Par(vec![vec![Wait(30)], steps("a")]), within('b', 5)]);
    let mut marking = start(&net);
    fire(&mut marking, &net, Role::Fork, None);
    assert_eq!(fire(&mut marking, &net, Role::Wait, None), 130);
    assert!(!marking.enables(with_role(&net, Role::Join)));
    assert_eq!(fire(&mut marking, &net, Role::Step(StepId(0)), Some(110)), 110);
    assert_eq!(fire(&mut marking, &net, Role::Join, None), 130);
    assert_eq!(marking.tokens().len(), 1);
}

#[test]
fn inhibitor_arcs_block_and_reset_arcs_empty() {
    let net = net(&[Loop(1, 1_000_000_001, steps("a"))]);
    let mut marking = start(&net);
    fire(&mut marking, &net, Role::EnterLoop, None);
    let counts: Vec<u64> = marking.tokens().iter().map(|token| token.count).collect();
    assert_eq!(counts, [1, 1, 1_000_000_000]);
    assert!(!marking.enables(with_role(&net, Role::LeaveLoop)));
    fire(&mut marking, &net, Role::MustRepeat, None);
    fire(&mut marking, &net, Role::Step(StepId(0)), Some(0));
    fire(&mut marking, &net, Role::LeaveLoop, None);
    let marked: Vec<PlaceId> = marking.tokens().iter().map(|token| token.place).collect();
    assert_eq!(marked, [net.end()]);
}

#[test]
fn a_computed_weight_is_evaluated_and_never_negative() {
    let net = net(&[Loop(1, 1, steps("a"))]);
    let mut enter = with_role(&net, Role::EnterLoop).clone();
    enter.outputs[1].1 = Weight::Computed(QuantityId(0));
    let count = |value: Result<i64, HaltReason>| {
        let mut marking = start(&net);
        marking.fire(&net, &enter, None, &mut |_| value)?;
        Ok(marking.get(enter.outputs[1].0).map(|token| token.count))
    };
    let error = HaltReason::NoValue(QuantityId(0));
    assert_eq!([Ok(7), Ok(-7), Err(error)].map(count), [Ok(Some(7)), Ok(None), Err(error)]);
}

#[test]
fn a_sequence_has_only_the_silent_transitions_that_its_step_needs() {
    let net = net(&[Par(vec![vec![Alt(vec![steps("a"), vec![]])], vec![Wait(1), step('b')]])]);
    let mut found = sequences(&net, &start(&net));
    found.retain(|(_, goal)| !matches!(goal, Goal::Rest(_)));
    let [a, b] = [0, 1].map(|step| Goal::Step(StepId(step)));
    assert_eq!(found, [(vec![Role::Fork], a), (vec![Role::Fork, Role::Wait], b)]);
}

#[test]
fn a_join_fires_silently_when_all_branches_may_be_empty() {
    let net = net(&[Par(vec![vec![], vec![]])]);
    let silent = vec![Role::Fork, Role::Skip, Role::Skip, Role::Join];
    assert_eq!(sequences(&net, &start(&net)), [(silent, Goal::End)]);
}

#[test]
fn an_alternative_can_be_avoided_but_a_parallel_branch_cannot() {
    let net = net(&[Alt(vec![steps("a"), steps("b")]), Par(vec![steps("c"), steps("d")])]);
    let can_avoid =
        |step| net.can_avoid(&start(&net), Net::MAIN_BRANCH, net.step(StepId(step)).transition);
    assert_eq!([0, 1, 2, 3].map(can_avoid), [true, true, false, false]);
}
