//! Reachability: which steps can fire, and whether the end can be reached.

use petriwire_petri::{Goal, Net, StepId, TransitionId, TransitionRole, Weight};
use rustc_hash::FxHashSet;

use super::abstract_run::{AbstractMove, AbstractRun};
use super::blocker::Blocker;

/// Limits the tokens and silent transitions that one search looks at.
pub(super) const MAX_WORK: usize = 1_000_000;

pub(super) fn work_of(moves: &[AbstractMove]) -> usize {
    let tokens =
        |one: &AbstractMove| one.outcome.as_ref().map_or(0, |it| it.marking.tokens().len());
    moves.iter().map(|one| 1 + one.sequence.silent.len() + tokens(one)).sum()
}

pub(super) struct Reachability {
    /// By step; `None` where the search gave up.
    pub fires: Vec<Option<bool>>,
    /// Whether the end can be reached; `None` if the search gave up.
    pub ends: Option<bool>,
    /// By step, the first blocker that it met.
    pub blockers: Vec<Option<Blocker>>,
    /// The steps that were blocked in a state with no other move.
    pub dead_ends: Vec<(StepId, Blocker)>,
    pub states: usize,
}

impl Reachability {
    /// Stops as soon as everything that is structurally possible has been reached.
    pub fn search(run: &mut AbstractRun) -> Self {
        let net = run.scenario.net.clone();
        let (possible, may_end) = structurally_possible(&net, &run.dead);
        let unknown_if = |is_possible: bool| (!is_possible).then_some(false);
        let fires = net.steps().iter().map(|step| unknown_if(possible[step.transition.index()]));
        let mut reach = Self {
            fires: fires.collect(),
            ends: unknown_if(may_end),
            blockers: vec![None; net.steps().len()],
            dead_ends: Vec::new(),
            states: 0,
        };
        let mut unknown = reach.fires.iter().filter(|fires| fires.is_none()).count();
        let mut seen = FxHashSet::from_iter([run.start()]);
        // The state after a step's first firing is the likeliest to lead to more new steps.
        let (mut fresh, mut others) = (vec![run.start()], Vec::new());
        let (mut work, mut is_complete) = (0, true);
        while let Some(state) = fresh.pop().or_else(|| others.pop()) {
            if state.marking.get(net.end()).is_some() {
                reach.ends = Some(true);
            }
            if unknown == 0 && reach.ends.is_some() {
                break;
            }
            let Some(moves) = run.moves(&state).ok().filter(|_| work <= MAX_WORK) else {
                is_complete = false;
                break;
            };
            work += work_of(&moves);
            let is_dead_end = moves.iter().all(|one| one.outcome.is_err());
            for AbstractMove { sequence, outcome } in moves {
                match (sequence.goal, outcome) {
                    (Goal::Step(step), Ok(next)) => {
                        let is_new = reach.fires[step.index()].replace(true).is_none();
                        unknown -= usize::from(is_new);
                        if seen.insert(next.clone()) {
                            if is_new { fresh.push(next) } else { others.push(next) }
                        }
                    }
                    (Goal::Step(step), Err(blocker)) => {
                        if is_dead_end && reach.dead_ends.iter().all(|known| known.0 != step) {
                            reach.dead_ends.push((step, blocker.clone()));
                        }
                        reach.blockers[step.index()].get_or_insert(blocker);
                    }
                    (_, Ok(_)) => reach.ends = Some(true),
                    (_, Err(_)) => {}
                }
            }
        }
        if is_complete {
            for answer in reach.fires.iter_mut().chain([&mut reach.ends]) {
                answer.get_or_insert(false);
            }
        }
        reach.states = seen.len();
        reach
    }
}

/// By transition, whether a token can get to it, loop bounds aside; and the same for the end.
fn structurally_possible(net: &Net, dead: &[Option<Blocker>]) -> (Vec<bool>, bool) {
    let mut consumers = vec![Vec::new(); net.places().len()];
    for (transition, id) in net.transitions().iter().zip((0..).map(TransitionId)) {
        transition.inputs.iter().for_each(|place| consumers[place.index()].push(id));
    }
    let mut possible = vec![false; net.transitions().len()];
    let mut is_marked = vec![false; net.places().len()];
    // A loop that demands an iteration cannot be left until one has got through.
    let mut needs_iteration = is_marked.clone();
    let mut pending = vec![net.start()];
    is_marked[net.start().index()] = true;
    while let Some(place) = pending.pop() {
        for &id in &consumers[place.index()] {
            let transition = net.transition(id);
            if dead[id.index()].is_some()
                || transition.inputs.iter().any(|input| !is_marked[input.index()])
                || transition.role == TransitionRole::LeaveLoop
                    && needs_iteration[transition.inputs[0].index()]
                || std::mem::replace(&mut possible[id.index()], true)
            {
                continue;
            }
            let demands_iteration = transition.outputs.iter().any(|&(place, weight)| {
                net.place(place).name == "owed" && matches!(weight, Weight::Fixed(_))
            });
            for &(output, _) in &transition.outputs {
                is_marked[output.index()] = true;
                needs_iteration[output.index()] = demands_iteration;
                pending.push(output);
            }
        }
    }
    (possible, is_marked[net.end().index()])
}
