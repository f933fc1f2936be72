//! What the games on one net share: the net, the evaluator and a cache of firing sequences.
//!
//! The cache is keyed by the *shape* of a marking: which places have one token and which have more,
//! without times.

use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::fast_path::SelfLoop;
use crate::marking::LONG_AGO;
use crate::{
    BranchId, FiringSequence, HaltReason, Marking, Net, QuantityId, Result, Token, Transition,
    WatchId,
};

/// Stands for any count above one: no search can tell those apart.
const MANY: u64 = u64::MAX / 2;
/// The cache is cleared when it holds about this many silent transitions.
const MAX_CACHED_MOVES: usize = 1 << 20;
/// Limits the total size of the sequences that are newly searched for one event.
const MAX_WORK: usize = 8_000_000;

/// Computes the counts and durations that a net refers to by [`QuantityId`].
pub trait Evaluator {
    /// What a candidate stores beside its marking, such as the values of labels.
    type Memory: Clone + Eq + Hash;

    /// A count, or a duration in nanoseconds. `None` halts the game with [`HaltReason::NoValue`].
    fn quantity(&self, id: QuantityId, memory: &Self::Memory) -> Option<i64>;
}

/// A net with its evaluator and a cache. Use one for all games on that net.
pub struct GameContext<H> {
    net: Arc<Net>,
    evaluator: H,
    cache: Arc<Mutex<SequenceCache>>,
    work: usize,
}

#[derive(Default)]
struct SequenceCache {
    /// `None` where the sequences depend on more than the shape.
    by_shape: FxHashMap<Marking, Option<Arc<SequenceSet>>>,
    size: usize,
}

/// The firing sequences from one marking, or from all markings of one shape.
#[derive(Debug)]
pub(super) struct SequenceSet {
    shape: Option<Marking>,
    pub sequences: Vec<FiringSequence>,
    /// Whether any sequence depends on the tokens' times.
    pub is_timed: bool,
    /// Those that a token is inside of, or that a sequence enters.
    pub watches: Vec<WatchId>,
    /// By sequence. Empty if time, a watch or a computed count is involved.
    pub self_loops: Vec<Option<SelfLoop>>,
}

fn shape_of(token: &Token) -> Token {
    Token { place: token.place, count: if token.count > 1 { MANY } else { 1 }, time: LONG_AGO }
}

impl SequenceSet {
    /// Whether the set can be used for this marking without a new search.
    pub fn fits(&self, marking: &Marking) -> bool {
        let tokens = marking.tokens().iter().map(shape_of);
        self.shape.as_ref().is_some_and(|shape| tokens.eq(shape.tokens().iter().copied()))
    }

    /// With `is_shape`, `marking` stands for all markings of its shape.
    fn new(net: &Net, marking: &Marking, is_shape: bool, sequences: Vec<FiringSequence>) -> Self {
        let is_timed = sequences.iter().any(|sequence| {
            sequence.silent_transitions(net).any(Transition::is_timer)
                || sequence.step().is_some_and(|id| net.step(id).is_timed())
        });
        let is_relevant = |&id: &WatchId| {
            let watch = net.watch(id);
            let root = Some(net.root_of(net.transition(watch.entry).lane));
            let is_inside = |token: &Token| {
                watch.places.contains(&token.place)
                    && net.branch_of(token.place).map(|branch| net.root_of(branch)) == root
            };
            marking.tokens().iter().any(is_inside)
                || sequences.iter().any(|sequence| sequence.silent.contains(&watch.entry))
        };
        let watches: Vec<_> = net.watch_ids().filter(is_relevant).collect();
        let simple = sequences.iter().filter(|_| is_shape && !is_timed && watches.is_empty());
        let self_loops = simple.map(|sequence| SelfLoop::of(net, marking, sequence)).collect();
        Self { shape: is_shape.then(|| marking.clone()), sequences, is_timed, watches, self_loops }
    }
}

impl<H: Evaluator> GameContext<H> {
    /// Starts with an empty cache.
    pub fn new(net: Arc<Net>, evaluator: H) -> Self {
        Self { net, evaluator, cache: Arc::default(), work: 0 }
    }

    /// A context for the same net with another evaluator. The two share their cache.
    pub fn with_evaluator(&self, evaluator: H) -> Self {
        Self { net: self.net.clone(), evaluator, cache: self.cache.clone(), work: 0 }
    }

    fn cache(&self) -> MutexGuard<'_, SequenceCache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn search_and_cache(&self, shape: Marking, branch: BranchId) -> Option<Arc<SequenceSet>> {
        let net = &self.net;
        // This search fails on a computed arc, and on a count that empty iterations use up.
        let found = net.firing_sequences(&shape, branch, &mut |id| Err(HaltReason::NoValue(id)));
        let set = found.ok().map(|found| Arc::new(SequenceSet::new(net, &shape, true, found)));
        let sequences = set.iter().flat_map(|set| &set.sequences);
        let mut cache = self.cache();
        cache.size += 8 + sequences.map(|sequence| 8 + sequence.silent.len()).sum::<usize>();
        if cache.size > MAX_CACHED_MOVES {
            *cache = SequenceCache::default();
        }
        cache.by_shape.insert(shape, set.clone());
        set
    }
}

/// What the game's internals use of a [`GameContext`]. It spares them the evaluator's type.
pub(super) trait Context<M> {
    fn net(&self) -> &Net;
    /// Evaluates counts and durations with this memory.
    fn quantities(&self, memory: &M) -> impl FnMut(QuantityId) -> Result<i64>;
    /// The firing sequences from a marking, from the cache if possible.
    fn lookup(&mut self, from: &Marking, branch: BranchId, memory: &M) -> Result<Arc<SequenceSet>>;
    /// Starts the count towards [`MAX_WORK`] again.
    fn reset_work(&mut self);
}

impl<M, H: Evaluator<Memory = M>> Context<M> for GameContext<H> {
    fn net(&self) -> &Net {
        &self.net
    }

    fn quantities(&self, memory: &M) -> impl FnMut(QuantityId) -> Result<i64> {
        move |id| self.evaluator.quantity(id, memory).ok_or(HaltReason::NoValue(id))
    }

    fn lookup(&mut self, from: &Marking, branch: BranchId, memory: &M) -> Result<Arc<SequenceSet>> {
        let shape = Marking(from.tokens().iter().map(shape_of).collect());
        let cached = self.cache().by_shape.get(&shape).cloned();
        if let Some(Some(set)) = cached {
            return Ok(set);
        }
        let set = match cached.unwrap_or_else(|| self.search_and_cache(shape, branch)) {
            Some(set) => set,
            None => {
                let found =
                    self.net.firing_sequences(from, branch, &mut self.quantities(memory))?;
                Arc::new(SequenceSet::new(&self.net, from, false, found))
            }
        };
        let tokens = from.tokens().len();
        self.work += set.sequences.iter().map(|one| tokens + one.silent.len()).sum::<usize>();
        if self.work > MAX_WORK { Err(HaltReason::TooManyMoves) } else { Ok(set) }
    }

    fn reset_work(&mut self) {
        self.work = 0;
    }
}
