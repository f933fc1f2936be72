//! The state space of a composition or of a cone, reported with the composition's names.

use std::collections::VecDeque;

use petriwire_petri::analysis::{Budget, Cutoff, GraphRun, StateGraph, StateId, StateSpace};

use super::Composition;
use super::cone::Cone;
use crate::model_check::CtlModel;
use crate::proof::{FiringTrace, StateSpaceSummary, TraceArrow, TraceFiring, state_limit_message};

pub(super) struct NetModel<'a> {
    composition: &'a Composition,
    cone: &'a Cone,
    space: StateSpace<'a>,
}

impl<'a> NetModel<'a> {
    pub fn new(composition: &'a Composition, cone: &'a Cone, budget: Budget) -> Self {
        Self { composition, cone, space: StateSpace::explore(&cone.net, budget) }
    }

    pub fn space(&self, budget: Budget) -> StateSpaceSummary {
        let (space, net) = (&self.space, &self.cone.net);
        let names = net.places.iter().map(|place| place.name.clone());
        let unbounded = match space.cutoff {
            Some(Cutoff::Unbounded(place)) => Some(net.places[place].name.clone()),
            _ => None,
        };
        let dead = (0..net.transitions.len() as u32)
            .filter(|&label| space.cutoff.is_none() && !space.has_fired[label as usize]);
        StateSpaceSummary {
            states: space.states(),
            moves: space.moves,
            cutoff: space.cutoff.map(|cutoff| match cutoff {
                Cutoff::States => state_limit_message(budget.max_states),
                Cutoff::Memory => "its states would fill more than 1 GiB".into(),
                Cutoff::Unbounded(place) => format!(
                    "it is unbounded: tokens pile up on `{}` without end",
                    net.places[place].name
                ),
            }),
            unbounded,
            deadlock: space.deadlock.map(|state| self.deadlock_trace(state)),
            bounds: names.zip(space.bounds.iter().copied()).collect(),
            most_tokens: space.most_tokens,
            dead_transitions: dead.map(|label| self.name_of(label)).collect(),
        }
    }

    /// The place of the only token in the nearest deadlock, if no transition reads that place.
    pub fn end_place(&self) -> Option<&str> {
        let (net, state) = (&self.cone.net, self.space.deadlock?);
        let mut marked = (0..net.places.len()).filter(|&place| self.tokens(state, place) > 0);
        let place = marked.next().filter(|_| marked.next().is_none())?;
        let is_read = net.transitions.iter().any(|one| one.read_places().any(|read| read == place));
        (self.tokens(state, place) == 1 && !is_read).then_some(&net.places[place].name)
    }

    fn owner_of(&self, label: u32) -> &str {
        &self.composition.components[self.composition.owners[self.move_of(label) as usize]].name
    }

    fn name_of(&self, label: u32) -> String {
        let name = &self.cone.net.transitions[label as usize].name;
        match self.composition.components.len() {
            1 => name.clone(),
            _ => format!("{}.{name}", self.owner_of(label)),
        }
    }
}

impl CtlModel for NetModel<'_> {
    fn graph(&self) -> &dyn StateGraph {
        &self.space
    }

    fn tokens(&self, state: StateId, place: usize) -> u64 {
        self.space.tokens(state, place)
    }

    fn is_enabled(&self, state: StateId, moved: u32) -> Option<bool> {
        let transition = &self.composition.net.transitions[moved as usize];
        Some(transition.is_enabled(|place| self.tokens(state, place)))
    }

    fn is_deadlock(&self, state: StateId) -> Option<bool> {
        let mut transitions = self.cone.net.transitions.iter();
        Some(!transitions.any(|one| one.is_enabled(|place| self.tokens(state, place))))
    }

    fn move_of(&self, label: u32) -> u32 {
        self.cone.transitions[label as usize] as u32
    }

    /// A firing that takes what another component has put is an arrow from there.
    fn trace(&self, run: &GraphRun) -> FiringTrace {
        let net = &self.cone.net;
        let mut senders = vec![VecDeque::new(); net.places.len()];
        let mut fire = |&(label, _): &(u32, StateId)| {
            let (transition, owner) = (&net.transitions[label as usize], self.owner_of(label));
            let arrow = |from: &str, label: &str| TraceArrow {
                from: from.to_owned(),
                to: owner.to_owned(),
                label: label.to_owned(),
                is_lost: false,
            };
            let mut arrows = Vec::new();
            for &(place, _) in &transition.inputs {
                let sender = senders[place].pop_front().filter(|&sender| sender != owner);
                arrows.extend(sender.map(|sender| arrow(sender, &net.places[place].name)));
            }
            transition.outputs.iter().for_each(|arc| senders[arc.0].push_back(owner));
            if arrows.is_empty() {
                arrows.push(arrow(owner, &transition.name));
            }
            TraceFiring { name: self.name_of(label), line: None, arrows }
        };
        let tokens = (0..).map(|place| self.tokens(run.last_state(), place));
        let marking = net.places.iter().zip(tokens).filter(|entry| entry.1 > 0);
        FiringTrace {
            firings: run.moves.iter().map(&mut fire).collect(),
            end: run.end,
            marking: marking.map(|(place, tokens)| (place.name.clone(), tokens)).collect(),
        }
    }
}
