//! All markings that a place/transition net can reach.

use smallvec::SmallVec;

use super::graph::{Budget, StateGraph, StateId};
use super::plain::{Effect, PtNet};
use super::store::{Packing, Store};

/// Markings may take up this much, whatever their number.
const MAX_BYTES: usize = 1 << 30;
/// An unbounded net is explored this far all the same, since some questions can be settled early.
const STATES_IF_UNBOUNDED: usize = 10_000;

/// Why an exploration is not complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cutoff {
    States,
    Memory,
    /// Tokens pile up on this place without end.
    Unbounded(usize),
}

pub struct StateSpace<'a> {
    net: &'a PtNet,
    effects: Vec<Vec<Effect>>,
    store: Store,
    /// The state from which each was first reached.
    parents: Vec<StateId>,
    expanded: usize,
    pub cutoff: Option<Cutoff>,
    pub moves: u64,
    /// The most tokens that each place held.
    pub bounds: Vec<u64>,
    /// The most tokens in one marking.
    pub most_tokens: u64,
    /// By transition.
    pub has_fired: Vec<bool>,
    /// The nearest state in which nothing is enabled.
    pub deadlock: Option<StateId>,
}

type Packed = SmallVec<[u64; 8]>;

impl<'a> StateSpace<'a> {
    pub fn explore(net: &'a PtNet, budget: Budget) -> Self {
        let bounds: Vec<u64> = net.places.iter().map(|place| place.tokens).collect();
        let packing = Packing::holding(bounds.len(), bounds.iter().copied().max().unwrap_or(0));
        let mut start = vec![0; packing.words()];
        (bounds.iter().enumerate())
            .for_each(|(place, &count)| packing.set(&mut start, place, count));
        let mut space = Self {
            net,
            effects: net.transitions.iter().map(|transition| transition.effects()).collect(),
            store: Store::new(packing),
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
        let from = Packed::from_slice(self.store.marking(state));
        let mut to = from.clone();
        let mut moves = 0;
        for transition in 0..self.effects.len() {
            if self.fire(transition, &from, &mut to)? {
                moves += 1;
                self.has_fired[transition] = true;
                if let Some(new) = self.store.insert(&to) {
                    self.parents.push(state);
                    self.measure(new);
                }
            }
        }
        self.moves += moves;
        self.deadlock = self.deadlock.or((moves == 0).then_some(state));
        Ok(())
    }

    /// Gives whether it is enabled.
    #[inline]
    fn fire(&self, transition: usize, from: &[u64], to: &mut [u64]) -> Result<bool, u64> {
        let packing = self.store.packing;
        if !self.net.transitions[transition].is_enabled(|place| packing.get(from, place)) {
            return Ok(false);
        }
        to.copy_from_slice(from);
        for effect in &self.effects[transition] {
            let tokens = effect.on(packing.get(from, effect.place));
            if tokens > packing.capacity {
                return Err(tokens);
            }
            packing.set(to, effect.place, tokens);
        }
        Ok(true)
    }

    fn measure(&mut self, state: StateId) {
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

    /// Firings that only add tokens can be repeated for ever, unless an arc limits those places.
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
            places.clone().all(can_repeat).then(|| places.find(|&place| gain(place) > Some(0)))?
        })
    }

    pub fn tokens(&self, state: StateId, place: usize) -> u64 {
        self.store.packing.get(self.store.marking(state), place)
    }
}

/// Moves are not kept, but made again. Their labels are the numbers of the transitions.
impl StateGraph for StateSpace<'_> {
    fn states(&self) -> usize {
        self.store.len()
    }

    fn is_expanded(&self, state: StateId) -> bool {
        (state as usize) < self.expanded
    }

    fn successors(&self, state: StateId, visit: &mut dyn FnMut(u32, StateId)) {
        let from = self.store.marking(state);
        let mut to = Packed::from_slice(from);
        for transition in (0..self.effects.len()).filter(|_| self.is_expanded(state)) {
            if self.fire(transition, from, &mut to) == Ok(true)
                && let Ok(next) = self.store.find(&to)
            {
                visit(transition as u32, next);
            }
        }
    }
}
