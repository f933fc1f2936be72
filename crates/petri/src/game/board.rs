//! A net, the host that works out its quantities, and the ways already found in it.

use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::HaltReason;
use super::glance::Lap;
use crate::marking::{LONG_AGO, Marking, Token};
use crate::net::{BranchId, Net, QuantityId, TransitionTiming, WatchId};
use crate::ways::FiringSequence;

/// Stands for any count above one: no search can tell those apart.
const MANY: u64 = u64::MAX / 2;
/// Silent moves that are remembered before all are forgotten.
const MAX_REMEMBERED: usize = 1 << 20;
/// Moves and tokens that the new ways after one event may have in all.
const MAX_EFFORT: usize = 8_000_000;

pub trait Evaluator {
    /// What a reading remembers beside its marking.
    type Memory: Clone + Eq + Hash;

    /// A count, or a duration in nanoseconds.
    fn quantity(&self, id: QuantityId, memory: &Self::Memory) -> Option<i64>;
}

/// What all the games on one net share.
pub struct GameContext<H> {
    pub(super) net: Arc<Net>,
    host: H,
    plans: Arc<Mutex<Plans>>,
    pub(super) effort: usize,
}

#[derive(Default)]
struct Plans {
    /// `None` where the ways depend on more than the shape of the marking.
    by_shape: FxHashMap<Marking, Option<Arc<Plan>>>,
    remembered: usize,
}

/// The ways on from all markings of one shape.
#[derive(Debug)]
pub(super) struct Plan {
    shape: Option<Marking>,
    pub ways: Vec<FiringSequence>,
    /// Whether the tokens' times make a difference to any way.
    pub is_timed: bool,
    /// Those that a token is inside of, or that a way leads to.
    pub watches: Vec<WatchId>,
    /// For each way; empty where time, a watch or a computed count has a say.
    pub laps: Vec<Option<Lap>>,
}

fn shape_of(token: &Token) -> Token {
    Token { place: token.place, count: if token.count > 1 { MANY } else { 1 }, time: LONG_AGO }
}

impl Plan {
    pub fn fits(&self, marking: &Marking) -> bool {
        let tokens = marking.tokens().iter().map(shape_of);
        self.shape.as_ref().is_some_and(|shape| tokens.eq(shape.tokens().iter().copied()))
    }

    fn new(
        net: &Net,
        marking: &Marking,
        shape: Option<Marking>,
        ways: Vec<FiringSequence>,
    ) -> Arc<Self> {
        let is_timed = ways.iter().any(|way| {
            way.silent.iter().any(|&id| net.transition(id).timing != TransitionTiming::None)
                || way.step().is_some_and(|id| net.step(id).within.or(net.step(id).after).is_some())
        });
        let is_near = |&id: &WatchId| {
            let watch = net.watch(id);
            let root = Some(net.root_of(net.transition(watch.entry).lane));
            let is_inside = |token: &Token| {
                watch.places.contains(&token.place)
                    && net.branch_of(token.place).map(|lane| net.root_of(lane)) == root
            };
            marking.tokens().iter().any(is_inside)
                || ways.iter().any(|way| way.silent.contains(&watch.entry))
        };
        let watches: Vec<_> = (0..net.watches.len() as u32).map(WatchId).filter(is_near).collect();
        let is_plain = shape.is_some() && !is_timed && watches.is_empty();
        let laps = ways.iter().filter(|_| is_plain).map(|way| Lap::of(net, marking, way)).collect();
        Arc::new(Self { shape, ways, is_timed, watches, laps })
    }
}

impl<H: Evaluator> GameContext<H> {
    pub fn new(net: Arc<Net>, host: H) -> Self {
        Self { net, host, plans: Arc::default(), effort: 0 }
    }

    /// A board for the same net that shares the ways found in it.
    pub fn with_evaluator(&self, host: H) -> Self {
        Self { net: self.net.clone(), host, plans: self.plans.clone(), effort: 0 }
    }

    fn plans(&self) -> MutexGuard<'_, Plans> {
        self.plans.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn quantities<'a>(
        &'a self,
        memory: &'a H::Memory,
    ) -> impl FnMut(QuantityId) -> Result<i64, HaltReason> + 'a {
        move |id| self.host.quantity(id, memory).ok_or(HaltReason::NoValue(id))
    }

    pub(super) fn plan(
        &mut self,
        marking: &Marking,
        lane: BranchId,
        memory: &H::Memory,
    ) -> Result<Arc<Plan>, HaltReason> {
        let shape = Marking(marking.tokens().iter().map(shape_of).collect());
        let remembered = self.plans().by_shape.get(&shape).cloned();
        let known = match remembered {
            Some(Some(known)) => return Ok(known),
            Some(None) => None,
            None => self.remember(shape, lane),
        };
        let plan = match known {
            Some(plan) => plan,
            None => {
                let ways =
                    self.net.firing_sequences(marking, lane, &mut self.quantities(memory))?;
                Plan::new(&self.net, marking, None, ways)
            }
        };
        let tokens = marking.tokens().len();
        self.effort += plan.ways.iter().map(|way| tokens + way.silent.len()).sum::<usize>();
        if self.effort > MAX_EFFORT { Err(HaltReason::TooManyMoves) } else { Ok(plan) }
    }

    fn remember(&self, shape: Marking, lane: BranchId) -> Option<Arc<Plan>> {
        let net = &self.net;
        // This search fails on a computed arc, and on a count that empty iterations use up.
        let ways = net.firing_sequences(&shape, lane, &mut |id| Err(HaltReason::NoValue(id)));
        let plan = ways.ok().map(|ways| Plan::new(net, &shape, Some(shape.clone()), ways));
        let ways = plan.iter().flat_map(|plan| &plan.ways);
        let mut plans = self.plans();
        plans.remembered += 8 + ways.map(|way| 8 + way.silent.len()).sum::<usize>();
        if plans.remembered > MAX_REMEMBERED {
            *plans = Plans::default();
        }
        plans.by_shape.insert(shape, plan.clone());
        plan
    }
}
