//! Search for steps that can match one frame with different actions.
//!
//! The two may be enabled in different candidates, so the search follows a pair of states.

use std::collections::BTreeSet;

use petriwire_petri::StepId;
use rustc_hash::FxHashSet;

use super::abstract_run::{AbstractMove, AbstractRun, AbstractState};
use super::blocker::Blocker;
use super::reachability::{MAX_WORK, work_of};
use super::timing::TimeBounds;
use crate::scenario_parts::main_steps;

/// The pairs of conflicting steps, the winner first, and whether the search was complete.
pub(super) fn conflicts(run: &mut AbstractRun) -> (BTreeSet<(StepId, StepId)>, bool) {
    let (timing, net) = (TimeBounds(run.scenario), &*run.scenario.net);
    let distances =
        net.distances_to(contested_steps(run).iter().map(|&step| net.step(step).transition));
    let is_near = |state: &AbstractState| {
        let mut tokens = state.marking.tokens().iter();
        tokens.any(|token| distances[token.place.index()].is_some())
    };
    let mut found = BTreeSet::new();
    let mut pending = vec![(run.start(), run.start())];
    let mut seen = FxHashSet::default();
    let mut work = 0;
    while let Some(pair) = pending.pop() {
        if !is_near(&pair.0) && !is_near(&pair.1) || !seen.insert(pair.clone()) {
            continue;
        }
        let Some(ours) = matching_moves(run, &pair.0) else { return (found, false) };
        let Some(theirs) = matching_moves(run, &pair.1) else { return (found, false) };
        work += 2 * work_of(&ours) + ours.len() * theirs.len();
        if work > MAX_WORK {
            return (found, false);
        }
        for (a, b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b))) {
            let Some((first, second)) = a.sequence.step().zip(b.sequence.step()) else { continue };
            let are_apart = || first != second && timing.are_apart(&a.sequence, &b.sequence);
            if !run.filters.typically_overlap(first, second) || pair.0 == pair.1 && are_apart() {
                continue;
            }
            if net.step(first).effect != net.step(second).effect {
                found.insert((first.min(second), first.max(second)));
            } else if let (Ok(a), Ok(b)) = (&a.outcome, &b.outcome) {
                pending.push((a.clone(), b.clone()));
            }
        }
        for (moved, others, resting) in [(&ours, &theirs, &pair.1), (&theirs, &ours, &pair.0)] {
            for one in moved.iter().filter(|_| pair.0 != pair.1) {
                let (Some(step), Ok(next)) = (one.sequence.step(), &one.outcome) else {
                    continue;
                };
                let mut others = others.iter().filter_map(|other| other.sequence.step());
                if !others.any(|other| run.filters.implies(step, other)) {
                    pending.push((next.clone(), resting.clone()));
                }
            }
        }
    }
    (found, true)
}

/// The moves whose step a frame can match.
fn matching_moves(run: &mut AbstractRun, state: &AbstractState) -> Option<Vec<AbstractMove>> {
    let mut moves = run.moves(state).ok()?;
    moves.retain(|one| matches!(one.outcome, Ok(_) | Err(Blocker::Preempted(_))));
    Some(moves)
}

/// The steps with actions whose frames some step with other actions, or none, could match.
fn contested_steps(run: &mut AbstractRun) -> Vec<StepId> {
    const MAX_PAIRS: usize = 20_000;
    let (scenario, net) = (run.scenario, &*run.scenario.net);
    let mut known = FxHashSet::default();
    let mut samples: Vec<StepId> = main_steps(net).collect();
    samples.retain(|&id| {
        let step = scenario.step(id);
        let class = run.filters.class_of[id.index()];
        known.insert((class, step.sender, step.receiver, net.step(id).effect))
    });
    let mut acting: Vec<StepId> = main_steps(net).filter(|&id| net.step(id).effect != 0).collect();
    if acting.len() * samples.len() <= MAX_PAIRS {
        acting.retain(|&step| {
            let mut others =
                samples.iter().filter(|&&id| net.step(id).effect != net.step(step).effect);
            others.any(|&other| run.filters.typically_overlap(step, other))
        });
    }
    acting
}
