//! Cone-of-influence reduction: the part of a composition that can affect a formula.
//!
//! That is each transition that changes a place which the formula reads, or which such a transition
//! reads in turn. The other firings leave all of these places as they are.

use petgraph::graph::DiGraph;
use petgraph::visit::Bfs;
use petriwire_petri::analysis::PtNet;

use super::Composition;
use crate::formula::{Atom, Formula};

pub(super) struct Cone {
    /// Places keep their numbers; those outside stay empty.
    pub net: PtNet,
    /// By transition, its index in the whole net.
    pub transitions: Vec<usize>,
    has_place: Vec<bool>,
    /// The components whose transitions the formula names.
    named: Vec<usize>,
}

impl Cone {
    pub fn whole(composition: &Composition) -> Self {
        Self {
            net: composition.net.clone(),
            transitions: (0..composition.owners.len()).collect(),
            has_place: vec![true; composition.users.len()],
            named: (0..composition.components.len()).collect(),
        }
    }

    pub fn of(composition: &Composition, formula: &Formula) -> Self {
        if formula.depends_on_every_firing() {
            return Self::whole(composition);
        }
        let all = &composition.net.transitions;
        // Nodes: the places, the transitions, the formula. An edge means "depends on".
        let (places, root) = (composition.users.len(), composition.users.len() + all.len());
        let (mut edges, mut named) = (vec![(root, root)], Vec::new());
        for (transition, node) in all.iter().zip(places..) {
            edges.extend(transition.changed_places().map(|place| (place, node)));
            edges.extend(transition.read_places().map(|place| (node, place)));
        }
        for atom in &formula.atoms {
            match atom {
                Atom::Tokens { sum, .. } => edges.extend(sum.iter().map(|term| (root, term.1))),
                Atom::Enabled(moves) | Atom::Fired(moves) | Atom::Last(moves) => {
                    edges.extend(moves.iter().map(|&one| (root, places + one as usize)));
                    named.extend(moves.iter().map(|&one| composition.owners[one as usize]));
                }
                Atom::Deadlock => {}
            }
        }
        let graph = DiGraph::<(), (), usize>::from_edges(edges);
        let mut search = Bfs::new(&graph, root.into());
        while search.next(&graph).is_some() {}
        let has_place: Vec<bool> = (0..places).map(|place| search.discovered[place]).collect();
        let transitions: Vec<_> =
            (0..all.len()).filter(|at| search.discovered[places + at]).collect();
        let mut net = PtNet {
            places: composition.net.places.clone(),
            transitions: transitions.iter().map(|&number| all[number].clone()).collect(),
        };
        for (place, _) in net.places.iter_mut().zip(&has_place).filter(|entry| !entry.1) {
            place.tokens = 0;
        }
        net.transitions.iter_mut().for_each(|one| one.outputs.retain(|arc| has_place[arc.0]));
        Self { net, transitions, has_place, named }
    }

    fn users<'a>(&'a self, composition: &'a Composition) -> impl Iterator<Item = (usize, u64)> {
        let inside = composition.users.iter().zip(&self.has_place).filter(|entry| *entry.1);
        inside.flat_map(|entry| entry.0.iter().copied())
    }

    /// The names of the components that add a transition or a token to it.
    pub fn components(&self, composition: &Composition) -> Vec<String> {
        let mut is_part = vec![false; composition.components.len()];
        let markers = self.users(composition).filter(|user| user.1 > 0).map(|user| user.0);
        let owners = self.transitions.iter().map(|&transition| composition.owners[transition]);
        markers.chain(owners).for_each(|component| is_part[component] = true);
        let parts = composition.components.iter().zip(is_part).filter(|entry| entry.1);
        parts.map(|entry| entry.0.name.clone()).collect()
    }

    /// The components whose change may affect the formula. One that only has a place of the cone
    /// counts too: it may have used that place before the change.
    pub fn neighbours<'a>(&'a self, composition: &'a Composition) -> impl Iterator<Item = usize> {
        self.users(composition).map(|user| user.0).chain(self.named.iter().copied())
    }
}
