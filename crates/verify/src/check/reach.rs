//! Which steps can fire, and whether the end can be reached.

use petriwire_petri::{Goal, Net, StepId, TransitionId, TransitionRole, Weight};
use rustc_hash::FxHashSet;

use super::obstacle::Obstacle;
use super::play::{Play, Turn};

/// Tokens and silent moves that one search may look at.
pub(super) const MAX_WORK: usize = 1_000_000;

pub(super) fn work_of(turns: &[Turn]) -> usize {
    let tokens = |turn: &Turn| turn.outcome.as_ref().map_or(0, |next| next.marking.tokens().len());
    turns.iter().map(|turn| 1 + turn.way.silent.len() + tokens(turn)).sum()
}

pub(super) struct Reach {
    /// By step; `None` where the search gave up.
    pub fires: Vec<Option<bool>>,
    pub ends: Option<bool>,
    /// By step, the first obstacle that it met.
    pub obstacles: Vec<Option<Obstacle>>,
    /// The steps that met one where no other way was left.
    pub dead_ends: Vec<(StepId, Obstacle)>,
    pub states: usize,
}

impl Reach {
    /// Stops as soon as all that the net's shape allows has been seen to happen.
    pub fn search(play: &mut Play) -> Self {
        let net = play.scenario.net.clone();
        let (possible, may_end) = possible_by_shape(&net, &play.barred);
        let unknown_if = |is_possible: bool| (!is_possible).then_some(false);
        let mut reach = Self {
            fires: net
                .steps()
                .iter()
                .map(|one| unknown_if(possible[one.transition.index()]))
                .collect(),
            ends: unknown_if(may_end),
            obstacles: vec![None; net.steps().len()],
            dead_ends: Vec::new(),
            states: 0,
        };
        let mut unknown = reach.fires.iter().filter(|fires| fires.is_none()).count();
        let mut seen = FxHashSet::from_iter([play.start()]);
        // What a step led to when it first fired is the likeliest to lead to more that is new.
        let (mut fresh, mut others) = (vec![play.start()], Vec::new());
        let (mut work, mut is_complete) = (0, true);
        while let Some(position) = fresh.pop().or_else(|| others.pop()) {
            if position.marking.get(net.end()).is_some() {
                reach.ends = Some(true);
            }
            if unknown == 0 && reach.ends.is_some() {
                break;
            }
            let Some(turns) = play.turns(&position).ok().filter(|_| work <= MAX_WORK) else {
                is_complete = false;
                break;
            };
            work += work_of(&turns);
            let is_dead_end = turns.iter().all(|turn| turn.outcome.is_err());
            for Turn { way, outcome } in turns {
                match (way.goal, outcome) {
                    (Goal::Step(step), Ok(next)) => {
                        let is_new = reach.fires[step.index()].replace(true).is_none();
                        unknown -= usize::from(is_new);
                        if seen.insert(next.clone()) {
                            if is_new { fresh.push(next) } else { others.push(next) }
                        }
                    }
                    (Goal::Step(step), Err(obstacle)) => {
                        if is_dead_end && reach.dead_ends.iter().all(|known| known.0 != step) {
                            reach.dead_ends.push((step, obstacle.clone()));
                        }
                        reach.obstacles[step.index()].get_or_insert(obstacle);
                    }
                    (_, Ok(_)) => reach.ends = Some(true),
                    (_, Err(_)) => {}
                }
            }
        }
        if is_complete {
            reach
                .fires
                .iter_mut()
                .chain([&mut reach.ends])
                .for_each(|one| *one = one.or(Some(false)));
        }
        reach.states = seen.len();
        reach
    }
}

/// The transitions that a token can get to if counts are left aside, and whether the end is.
fn possible_by_shape(net: &Net, barred: &[Option<Obstacle>]) -> (Vec<bool>, bool) {
    let mut consumers = vec![Vec::new(); net.places().len()];
    for (transition, id) in net.transitions().iter().zip((0..).map(TransitionId)) {
        transition.inputs.iter().for_each(|place| consumers[place.index()].push(id));
    }
    let mut possible = vec![false; net.transitions().len()];
    let mut is_marked = vec![false; net.places().len()];
    // A loop that demands an iteration cannot be left until one has got through.
    let mut is_owing = is_marked.clone();
    let mut open = vec![net.start()];
    is_marked[net.start().index()] = true;
    while let Some(place) = open.pop() {
        for &id in &consumers[place.index()] {
            let transition = net.transition(id);
            if barred[id.index()].is_some()
                || transition.inputs.iter().any(|input| !is_marked[input.index()])
                || transition.role == TransitionRole::LeaveLoop
                    && is_owing[transition.inputs[0].index()]
                || std::mem::replace(&mut possible[id.index()], true)
            {
                continue;
            }
            let owes = transition.outputs.iter().any(|&(place, weight)| {
                net.place(place).name == "owed" && matches!(weight, Weight::Fixed(_))
            });
            for &(output, _) in &transition.outputs {
                (is_marked[output.index()], is_owing[output.index()]) = (true, owes);
                open.push(output);
            }
        }
    }
    (possible, is_marked[net.end().index()])
}
