//! The part of a composition that can affect a formula.
//!
//! That is each transition that changes a place which the formula reads, or which such a transition
//! reads in turn. The other firings leave all of these places as they are.

use petriwire_petri::analysis::PtNet;

use super::Composition;
use crate::formula::{Atom, Formula};

pub(super) struct Cone {
    /// Places keep their numbers; those outside stay empty.
    pub net: PtNet,
    /// The number in the system of each transition.
    pub transitions: Vec<usize>,
    has_place: Vec<bool>,
    /// The components whose transitions the formula names.
    named: Vec<usize>,
}

impl Cone {
    pub fn whole(system: &Composition) -> Self {
        Self {
            net: system.net.clone(),
            transitions: (0..system.owners.len()).collect(),
            has_place: vec![true; system.sharers.len()],
            named: (0..system.components.len()).collect(),
        }
    }

    pub fn of(system: &Composition, formula: &Formula) -> Self {
        if formula.minds_every_firing() {
            return Self::whole(system);
        }
        let all = &system.net.transitions;
        let mut writers = vec![Vec::new(); system.sharers.len()];
        for (number, transition) in all.iter().enumerate() {
            transition.changed_places().for_each(|place| writers[place].push(number));
        }
        let mut is_kept = vec![false; all.len()];
        let (mut open, mut named) = (Vec::new(), Vec::new());
        for atom in &formula.atoms {
            match atom {
                Atom::Tokens { sum, .. } => open.extend(sum.iter().map(|term| term.1)),
                Atom::Enabled(moves) | Atom::Fired(moves) | Atom::Last(moves) => {
                    for transition in moves.iter().map(|&number| number as usize) {
                        is_kept[transition] = true;
                        open.extend(all[transition].read_places());
                        named.push(system.owners[transition]);
                    }
                }
                Atom::Deadlock => {}
            }
        }
        let mut has_place = vec![false; writers.len()];
        while let Some(place) = open.pop() {
            has_place[place] = true;
            for transition in std::mem::take(&mut writers[place]) {
                if !std::mem::replace(&mut is_kept[transition], true) {
                    open.extend(all[transition].read_places());
                }
            }
        }
        let transitions: Vec<usize> = (0..all.len()).filter(|&number| is_kept[number]).collect();
        let mut net = PtNet {
            places: system.net.places.clone(),
            transitions: transitions.iter().map(|&number| all[number].clone()).collect(),
        };
        for (place, _) in net.places.iter_mut().zip(&has_place).filter(|entry| !entry.1) {
            place.tokens = 0;
        }
        net.transitions.iter_mut().for_each(|one| one.outputs.retain(|arc| has_place[arc.0]));
        Self { net, transitions, has_place, named }
    }

    fn sharers<'a>(&'a self, system: &'a Composition) -> impl Iterator<Item = (usize, u64)> {
        let inside = system.sharers.iter().zip(&self.has_place).filter(|entry| *entry.1);
        inside.flat_map(|entry| entry.0.iter().copied())
    }

    /// The names of the components that add a transition or a token to it.
    pub fn components(&self, system: &Composition) -> Vec<String> {
        let mut is_part = vec![false; system.components.len()];
        let markers = self.sharers(system).filter(|sharer| sharer.1 > 0).map(|sharer| sharer.0);
        let owners = self.transitions.iter().map(|&transition| system.owners[transition]);
        markers.chain(owners).for_each(|component| is_part[component] = true);
        let parts = system.components.iter().zip(is_part).filter(|entry| entry.1);
        parts.map(|entry| entry.0.name.clone()).collect()
    }

    /// Also those that only have one of its places: they may have used it before they were changed.
    pub fn neighbours<'a>(&'a self, system: &'a Composition) -> impl Iterator<Item = usize> {
        self.sharers(system).map(|sharer| sharer.0).chain(self.named.iter().copied())
    }
}
