//! Steps that can match one frame with different actions.
//!
//! The two may be enabled in different readings, so the search follows two readings at once.

use std::collections::BTreeSet;

use petriwire_petri::{Net, StepId};
use rustc_hash::FxHashSet;

use super::obstacle::Obstacle;
use super::play::{Play, Turn};
use super::reach::{MAX_WORK, work_of};
use super::timing::Clocks;
use crate::orders::own_steps;

/// Each pair with the one that wins first, and whether the search was complete.
pub(super) fn conflicts(play: &mut Play) -> (BTreeSet<(StepId, StepId)>, bool) {
    let (scenario, net) = (play.scenario, &*play.scenario.net);
    let distances = net.distances_to(contested(play).iter().map(|&step| net.step(step).transition));
    let is_near = |position: &super::Position| {
        let mut tokens = position.marking.tokens().iter();
        tokens.any(|token| distances[token.place.index()].is_some())
    };
    let mut found = BTreeSet::new();
    let mut open = vec![(play.start(), play.start())];
    let mut seen = FxHashSet::default();
    let mut work = 0;
    while let Some(pair) = open.pop() {
        if !is_near(&pair.0) && !is_near(&pair.1) || !seen.insert(pair.clone()) {
            continue;
        }
        let (Some(ours), Some(theirs)) = (matches(play, &pair.0), matches(play, &pair.1)) else {
            return (found, false);
        };
        work += 2 * work_of(&ours) + ours.len() * theirs.len();
        if work > MAX_WORK {
            return (found, false);
        }
        for (a, b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b))) {
            let Some((first, second)) = a.way.step().zip(b.way.step()) else { continue };
            if !play.filters.plainly_overlap(first, second)
                || pair.0 == pair.1 && first != second && Clocks(scenario).are_apart(&a.way, &b.way)
            {
                continue;
            }
            if net.step(first).effect != net.step(second).effect {
                found.insert((first.min(second), first.max(second)));
            } else if let (Ok(a), Ok(b)) = (&a.outcome, &b.outcome) {
                open.push((a.clone(), b.clone()));
            }
        }
        for (moved, others, resting) in [(&ours, &theirs, &pair.1), (&theirs, &ours, &pair.0)] {
            for turn in moved.iter().filter(|_| pair.0 != pair.1) {
                let (Some(step), Ok(next)) = (turn.way.step(), &turn.outcome) else { continue };
                let mut others = others.iter().filter_map(|other| other.way.step());
                if !others.any(|other| play.filters.implies(step, other)) {
                    open.push((next.clone(), resting.clone()));
                }
            }
        }
    }
    (found, true)
}

/// The turns whose step a frame can match.
fn matches(play: &mut Play, position: &super::Position) -> Option<Vec<Turn>> {
    let mut turns = play.turns(position).ok()?;
    turns.retain(|turn| matches!(turn.outcome, Ok(_) | Err(Obstacle::Claimed(_))));
    Some(turns)
}

/// The steps with actions whose frames some step with other actions, or none, could match.
fn contested(play: &mut Play) -> Vec<StepId> {
    const MAX_PAIRS: usize = 20_000;
    let (scenario, net): (_, &Net) = (play.scenario, &play.scenario.net);
    let mut known = FxHashSet::default();
    let mut samples: Vec<StepId> = own_steps(net).collect();
    samples.retain(|&id| {
        let step = scenario.step(id);
        known.insert((play.filters.kind(id), step.sender, step.receiver, net.step(id).effect))
    });
    let mut acting: Vec<StepId> = own_steps(net).filter(|&id| net.step(id).effect != 0).collect();
    if acting.len() * samples.len() <= MAX_PAIRS {
        acting.retain(|&step| {
            let mut others =
                samples.iter().filter(|&&id| net.step(id).effect != net.step(step).effect);
            others.any(|&other| play.filters.plainly_overlap(step, other))
        });
    }
    acting
}
