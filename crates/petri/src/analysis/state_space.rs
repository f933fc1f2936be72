//! The reachability graph of a P/T net.

use smallvec::SmallVec;

use super::graph::{Budget, StateGraph, StateId};
use super::marking_store::{MarkingStore, Packing};
use super::pt_net::{PlaceChange, PtNet};

/// Markings may take up this much, whatever their number.
const MAX_BYTES: usize = 1 << 30;
/// An unbounded net is explored this far all the same, since some questions can be settled early.
const STATES_IF_UNBOUNDED: usize = 10_000;

/// Why an exploration is not complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    /// The budget's number of states was exceeded.
    States,
    /// The markings take more than 1 GiB.
    Memory,
    /// The number of tokens on this place can grow without limit.
    Unbounded(usize),
}

/// The reachable markings of a [`PtNet`]. After a cutoff, the figures cover the explored part.
pub struct StateSpace<'a> {
    net: &'a PtNet,
    changes: Vec<Vec<PlaceChange>>,
    store: MarkingStore,
    /// The state from which each was first reached.
    parents: Vec<StateId>,
    expanded: usize,
    /// `None` if the exploration is complete.
    pub cutoff: Option<Cutoff>,
    /// The number of edges in the reachability graph.
    pub moves: u64,
    /// By place, the most tokens that it held.
    pub bounds: Vec<u64>,
    /// The most tokens in one marking.
    pub most_tokens: u64,
    /// By transition, whether it fired in any state.
    pub has_fired: Vec<bool>,
    /// The nearest state in which nothing is enabled.
    pub deadlock: Option<StateId>,
}

type PackedMarking = SmallVec<[u64; 8]>;

impl<'a> StateSpace<'a> {
    /// Explores breadth first from the initial marking.
    pub fn explore(net: &'a PtNet, budget: Budget) -> Self {
        let bounds: Vec<u64> = net.places.iter().map(|place| place.tokens).collect();
        let packing = Packing::holding(bounds.len(), bounds.iter().copied().max().unwrap_or(0));
        let mut start = vec![0; packing.words()];
        for (place, &count) in bounds.iter().enumerate() {
            packing.set(&mut start, place, count);
        }
        let mut space = Self {
            net,
            changes: net.transitions.iter().map(|transition| transition.changes()).collect(),
            store: MarkingStore::new(packing),
            parents: vec![0],
            expanded: 0,
            cutoff: None,
            moves: 0,
            most_tokens: bounds.iter().copied().fold(0, u64::saturating_add),
            bounds,
            has_fired: vec![false; net.transitions.len()],
            deadlock: None,
        };
        space.store.insert(&start);
        while space.expanded < space.store.len() {
            if let Some(cutoff) = space.reason_to_stop(budget) {
                space.cutoff = Some(cutoff);
                break;
            }
            match space.expand(space.expanded as StateId) {
                Ok(()) => space.expanded += 1,
                Err(tokens) => space.store.widen(tokens),
            }
        }
        space.parents = Vec::new();
        space
    }

    fn reason_to_stop(&self, budget: Budget) -> Option<Cutoff> {
        let states = self.store.len();
        if !budget.allows(self.expanded, states) {
            self.cutoff.or(Some(Cutoff::States))
        } else if self.store.bytes() > MAX_BYTES {
            self.cutoff.or(Some(Cutoff::Memory))
        } else {
            self.cutoff.filter(|_| states > STATES_IF_UNBOUNDED)
        }
    }

    /// The error is a number of tokens that does not fit the packing.
    fn expand(&mut self, state: StateId) -> Result<(), u64> {
        let from = PackedMarking::from_slice(self.store.marking(state));
        let mut to = from.clone();
        let mut moves = 0;
        for transition in 0..self.changes.len() {
            if self.fire(transition, &from, &mut to)? {
                moves += 1;
                self.has_fired[transition] = true;
                if let Some(new) = self.store.insert(&to) {
                    self.parents.push(state);
                    self.update_bounds(new);
                }
            }
        }
        self.moves += moves;
        self.deadlock = self.deadlock.or((moves == 0).then_some(state));
        Ok(())
    }

    /// Returns whether the transition is enabled. The error is as for `expand`.
    #[inline]
    fn fire(&self, transition: usize, from: &[u64], to: &mut [u64]) -> Result<bool, u64> {
        let packing = self.store.packing;
        if !self.net.transitions[transition].is_enabled(|place| packing.get(from, place)) {
            return Ok(false);
        }
        to.copy_from_slice(from);
        for change in &self.changes[transition] {
            let tokens = change.apply(packing.get(from, change.place));
            if tokens > packing.capacity {
                return Err(tokens);
            }
            packing.set(to, change.place, tokens);
        }
        Ok(true)
    }

    fn update_bounds(&mut self, state: StateId) {
        let (mut total, mut has_doubled) = (0_u64, false);
        let marking = self.store.marking(state);
        for (place, bound) in self.bounds.iter_mut().enumerate() {
            let tokens = self.store.packing.get(marking, place);
            total = total.saturating_add(tokens);
            if tokens > *bound {
                has_doubled |= tokens > 1 && tokens.leading_zeros() < bound.leading_zeros();
                *bound = tokens;
            }
        }
        self.most_tokens = self.most_tokens.max(total);
        if has_doubled && self.cutoff.is_none() {
            self.cutoff = self.growing_place(state).map(Cutoff::Unbounded);
        }
    }

    /// A place that gained tokens since an ancestor whose marking this one covers. Those firings
    /// can repeat for ever, unless an inhibitor or reset arc touches a place that gains.
    fn growing_place(&self, state: StateId) -> Option<usize> {
        let mut is_limited = vec![false; self.bounds.len()];
        for transition in &self.net.transitions {
            let inhibitors = transition.inhibitors.iter().map(|arc| &arc.0);
            inhibitors.chain(&transition.resets).for_each(|&place| is_limited[place] = true);
        }
        let parent = |&state: &StateId| (state != 0).then(|| self.parents[state as usize]);
        std::iter::successors(parent(&state), parent).find_map(|earlier| {
            let gain = |place| self.tokens(state, place).checked_sub(self.tokens(earlier, place));
            let mut places = 0..self.bounds.len();
            let can_repeat =
                |place| gain(place).is_some_and(|gain| gain == 0 || !is_limited[place]);
            if places.clone().all(can_repeat) {
                places.find(|&at| gain(at) > Some(0))
            } else {
                None
            }
        })
    }

    /// The number of tokens on a place in a state.
    pub fn tokens(&self, state: StateId, place: usize) -> u64 {
        self.store.packing.get(self.store.marking(state), place)
    }
}

/// Moves are not stored but recomputed. Their labels are the indices of the transitions.
impl StateGraph for StateSpace<'_> {
    fn states(&self) -> usize {
        self.store.len()
    }

    fn is_expanded(&self, state: StateId) -> bool {
        (state as usize) < self.expanded
    }

    fn successors(&self, state: StateId, visit: &mut dyn FnMut(u32, StateId)) {
        let from = self.store.marking(state);
        let mut to = PackedMarking::from_slice(from);
        for transition in (0..self.changes.len()).filter(|_| self.is_expanded(state)) {
            if self.fire(transition, from, &mut to) == Ok(true)
                && let Ok(next) = self.store.find(&to)
            {
                visit(transition as u32, next);
            }
        }
    }
}
