//! Deprecated names of renamed items.

#![allow(missing_docs)]

use std::hash::Hash;

use crate::analysis::{GraphRun, StateGraph, StateId};
use crate::{
    Branch, BranchId, Evaluator, Event, FiringSequence, Game, GameContext, GameResult,
    GameSnapshot, HaltReason, History, Marking, Net, NetBuilder, PlaceId, QuantityId, StepId, Time,
};

#[deprecated(note = "renamed to `GameContext`")]
pub type Board<H> = crate::GameContext<H>;
#[deprecated(note = "renamed to `FiringSequence`")]
pub type Way = crate::FiringSequence;
#[deprecated(note = "renamed to `Branch`")]
pub type Lane = crate::Branch;
#[deprecated(note = "renamed to `BranchId`")]
pub use crate::BranchId as LaneId;
#[deprecated(note = "renamed to `GameSnapshot`")]
pub type Standing<'a, M> = crate::GameSnapshot<'a, M>;
#[deprecated(note = "renamed to `FailureCause`")]
pub use crate::FailureCause as Cause;
#[deprecated(note = "renamed to `GameResult`")]
pub use crate::GameResult as Ending;
#[deprecated(note = "renamed to `HaltReason`")]
pub use crate::HaltReason as Halt;
#[deprecated(note = "renamed to `AwaitedStep`")]
pub type Awaited = crate::AwaitedStep;
#[deprecated(note = "renamed to `PlaceKind`")]
pub use crate::PlaceKind as Holds;
#[deprecated(note = "renamed to `TransitionRole`")]
pub use crate::TransitionRole as Role;
#[deprecated(note = "renamed to `TransitionTiming`")]
pub use crate::TransitionTiming as Timing;
#[deprecated(note = "renamed to `NetBuilder`")]
pub type Builder = crate::NetBuilder;
#[deprecated(note = "renamed to `Evaluator`")]
pub use crate::Evaluator as Host;
#[deprecated(note = "renamed to `MAX_CANDIDATES`")]
pub use crate::MAX_CANDIDATES as MAX_READINGS;
#[deprecated(note = "renamed to `NetStep`")]
pub type Step = crate::NetStep;

pub(crate) mod analysis {
    #[deprecated(note = "renamed to `ExplicitGraph`")]
    pub type Listed<S> = crate::analysis::ExplicitGraph<S>;
    #[deprecated(note = "renamed to `CtlNode`")]
    pub use crate::analysis::CtlNode as Node;
    #[deprecated(note = "renamed to `CtlResult`")]
    pub use crate::analysis::CtlResult as Answer;
    #[deprecated(note = "renamed to `GraphRun`")]
    pub type Run = crate::analysis::GraphRun;
    #[deprecated(note = "renamed to `UntimedMove`")]
    pub type Move = crate::analysis::UntimedMove;
    #[deprecated(note = "renamed to `StateId`")]
    pub type State = crate::analysis::StateId;
    #[deprecated(note = "renamed to `StateGraph`")]
    pub use crate::analysis::StateGraph as Graph;
    #[deprecated(note = "renamed to `PtNet`")]
    pub type PlainNet = crate::analysis::PtNet;
    #[deprecated(note = "renamed to `PtPlace`")]
    pub type PlainPlace = crate::analysis::PtPlace;
    #[deprecated(note = "renamed to `PtTransition`")]
    pub type PlainTransition = crate::analysis::PtTransition;
    #[deprecated(note = "renamed to `AtomEvaluator`")]
    pub type Atoms<'a> = crate::analysis::AtomEvaluator<'a>;
}

impl GraphRun {
    #[deprecated(note = "renamed to `shortest_to`")]
    pub fn to(graph: &dyn StateGraph, goal: StateId) -> Self {
        Self::shortest_to(graph, goal)
    }
}

impl Net {
    #[deprecated(note = "renamed to `MAIN_BRANCH`")]
    pub const MAIN_LANE: BranchId = Self::MAIN_BRANCH;

    #[deprecated(note = "renamed to `branch`")]
    pub fn lane(&self, id: BranchId) -> &Branch {
        self.branch(id)
    }

    #[deprecated(note = "renamed to `branch_of`")]
    pub fn lane_of(&self, place: PlaceId) -> Option<BranchId> {
        self.branch_of(place)
    }

    #[deprecated(note = "renamed to `firing_sequences`")]
    pub fn ways(
        &self,
        marking: &Marking,
        branch: BranchId,
        count: &mut impl FnMut(QuantityId) -> Result<i64, HaltReason>,
    ) -> Result<Vec<FiringSequence>, HaltReason> {
        self.firing_sequences(marking, branch, count)
    }
}

impl NetBuilder {
    #[deprecated(note = "renamed to `open_branch`")]
    pub fn open_lane(&mut self) -> (BranchId, PlaceId, PlaceId) {
        self.open_branch()
    }

    #[deprecated(note = "renamed to `close_branch`")]
    pub fn close_lane(&mut self, branch: BranchId) {
        self.close_branch(branch)
    }
}

impl<H: Evaluator> GameContext<H> {
    #[deprecated(note = "renamed to `with_evaluator`")]
    pub fn with_host(&self, evaluator: H) -> Self {
        self.with_evaluator(evaluator)
    }
}

impl<M: Clone + Eq + Hash> Game<M> {
    #[deprecated(note = "renamed to `result`")]
    pub fn ending(&self) -> Option<&GameResult> {
        self.result()
    }

    #[deprecated(note = "renamed to `next_wakeup`")]
    pub fn wake(&self) -> Option<Time> {
        self.next_wakeup()
    }

    #[deprecated(note = "renamed to `snapshot`")]
    pub fn standing(&self, net: &Net) -> Option<GameSnapshot<'_, M>> {
        self.snapshot(net)
    }

    #[deprecated(note = "renamed to `defer_pass_until`")]
    pub fn hold_until(&mut self, time: Time) {
        self.defer_pass_until(time)
    }

    #[deprecated(note = "renamed to `handle_event`")]
    pub fn offer<H: Evaluator<Memory = M>>(
        &mut self,
        context: &mut GameContext<H>,
        event: &mut impl Event<M>,
    ) -> Option<StepId> {
        self.handle_event(context, event)
    }

    #[deprecated(note = "renamed to `for_each_relevant_step`")]
    pub fn listen(&self, net: &Net, visit: impl FnMut(StepId, &M)) {
        self.for_each_relevant_step(net, visit)
    }

    #[deprecated(note = "renamed to `furthest_candidate`")]
    pub fn leader(&self) -> Option<(&History, &M)> {
        self.furthest_candidate()
    }

    #[deprecated(note = "renamed to `steady_place`")]
    pub fn resting_place(&self, net: &Net) -> Option<PlaceId> {
        self.steady_place(net)
    }

    #[deprecated(note = "renamed to `fast_forward`")]
    pub fn catch_up<H: Evaluator<Memory = M>>(
        &mut self,
        context: &mut GameContext<H>,
        step: StepId,
        event: u64,
        now: Time,
    ) {
        self.fast_forward(context, step, event, now)
    }

    #[deprecated(note = "renamed to `resume_after_timeout`")]
    pub fn resumed<H: Evaluator<Memory = M>>(
        &self,
        context: &mut GameContext<H>,
        now: Time,
    ) -> Option<Self> {
        self.resume_after_timeout(context, now)
    }
}
