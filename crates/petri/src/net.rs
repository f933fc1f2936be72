//! The structure of a net: flat arrays of places, transitions, steps, branches and watches.

use std::ops::Range;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// The id as an array index.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// An index into [`Net::places`].
    PlaceId;
    /// An index into [`Net::transitions`].
    TransitionId;
    /// An index into [`Net::steps`]. Steps are numbered in the order in which they are written.
    StepId;
    /// Identifies a [`Branch`]. Branches are numbered depth first.
    BranchId;
    /// An index into [`Net::watches`].
    WatchId;
    /// Identifies a count or a duration that only the [`Evaluator`](crate::Evaluator) knows.
    QuantityId;
}

/// What the tokens on a place stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PlaceKind {
    /// The one control token of a branch. It carries the time of the last step on its path.
    Control(BranchId),
    /// A loop counter, as a number of tokens.
    Count,
    /// One token that carries the end of a loop's period.
    Period,
}

/// A place of a [`Net`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// What its tokens stand for.
    pub holds: PlaceKind,
    /// A label such as `start` or `loop`. It is not unique, and may be empty.
    pub name: &'static str,
    /// The transitions that take a control token from here.
    pub(crate) consumers: Vec<TransitionId>,
    /// Elsewhere a token's time is cleared, so that candidates which differ only in it merge.
    pub(crate) keeps_time: bool,
}

/// How many tokens an output arc puts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Weight {
    /// Always this many.
    Fixed(u64),
    /// Evaluated at each firing. A negative value counts as 0.
    Computed(QuantityId),
}

/// What a transition stands for. All but `Step` are silent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TransitionRole {
    /// Fires when an event matches this step.
    Step(StepId),
    /// Bypasses an optional or empty block.
    Skip,
    /// Lets a duration pass.
    Wait,
    /// Starts the branches of a `par`.
    Fork,
    /// Ends a `par` once all its branches are at their ends.
    Join,
    /// Sets a loop's counters and starts its period.
    EnterLoop,
    /// Starts an iteration that `min` demands.
    MustRepeat,
    /// Starts an iteration that `max` allows.
    MayRepeat,
    /// Returns the token to the head of its loop.
    EndIteration,
    /// Leaves a loop and clears its counters.
    LeaveLoop,
    /// Passes a `neg` whose body has not happened.
    PassNeg,
    /// Turns the watch of a `strict` on.
    EnterStrict,
    /// Turns the watch of a `strict` off.
    LeaveStrict,
}

/// How a silent transition depends on time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TransitionTiming {
    /// It can fire at any time.
    None,
    /// Fires this long after its token arrived, or later.
    Delay(QuantityId),
    /// Starts a period of this length, and puts its end on this place.
    StartPeriod(PlaceId, QuantityId),
    /// Fires only until the period on this place ends.
    InPeriod(PlaceId),
    /// Fires only once the period on this place has ended.
    AfterPeriod(PlaceId),
}

/// A transition of a [`Net`], with its arcs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    /// Whether it is a step, or which kind of silent transition.
    pub role: TransitionRole,
    /// The branch that it belongs to. For a fork or a join, that is the outer branch.
    pub lane: BranchId,
    /// It takes one token from each. Control places come first.
    pub inputs: Vec<PlaceId>,
    /// There is at least one, and the first is a control place.
    pub outputs: Vec<(PlaceId, Weight)>,
    /// It is enabled only while these places are empty.
    pub inhibitors: Vec<PlaceId>,
    /// Firing empties these places before it puts the outputs.
    pub resets: Vec<PlaceId>,
    /// `None` for a step, whose limits are in its [`NetStep`].
    pub timing: TransitionTiming,
    /// The caller's number for the source that this was compiled from.
    pub origin: u32,
    /// Failing here means that a precondition was not met.
    pub given: bool,
}

impl Transition {
    /// Whether it is a silent transition that depends on time.
    pub fn is_timer(&self) -> bool {
        self.timing != TransitionTiming::None
    }

    pub(crate) fn is_step(&self) -> bool {
        matches!(self.role, TransitionRole::Step(_))
    }
}

/// What the game must know about a step beside its transition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NetStep {
    /// The transition whose role is this step.
    pub transition: TransitionId,
    /// The longest time allowed since the previous step on the token's path.
    pub within: Option<QuantityId>,
    /// The shortest time allowed since then.
    pub after: Option<QuantityId>,
    /// Steps with the same actions share a number; 0 means no action.
    pub effect: u32,
    /// The outermost loop around it. A [`History`](crate::History) keeps only the first and the
    /// last firings of a loop.
    pub repeats_in: Option<TransitionId>,
    /// The period places of the loops around it.
    pub periods: Vec<PlaceId>,
}

impl NetStep {
    /// Whether it has a `within` or an `after`.
    pub fn is_timed(&self) -> bool {
        self.within.is_some() || self.after.is_some()
    }
}

/// The part of a net in which one control token moves: the main branch, a branch of a `par`, or the
/// body of a `neg`. The alternatives of an `alt` share one branch.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branch {
    /// Where its token starts.
    pub start: PlaceId,
    /// Where its token ends.
    pub end: PlaceId,
    /// The branch that forks this one, and all branches of that fork, this one included. `None` for
    /// the main branch and for the body of a `neg`.
    pub fork: Option<(BranchId, Vec<BranchId>)>,
    /// The branches nested in this one have the ids after it, up to this one.
    pub(crate) last_inside: BranchId,
}

/// What a [`Watch`] forbids.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum WatchKind {
    /// No token may get from the start of this branch to its end.
    Neg(BranchId),
    /// An event that a step inside names may come only when such a step expects it.
    Strict,
}

/// A `neg` or a `strict`: it sees every event while it is on, and consumes none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Watch {
    /// What it forbids.
    pub kind: WatchKind,
    /// Turns it on. If this is also `exit`, the watch is on while this transition lies ahead.
    pub entry: TransitionId,
    /// Turns it off.
    pub exit: TransitionId,
    /// The places between entry and exit.
    pub places: Range<PlaceId>,
    /// The steps between entry and exit.
    pub steps: Range<StepId>,
    /// The caller's number for the source that this was compiled from.
    pub origin: u32,
    /// Violating it means that a precondition was not met.
    pub given: bool,
}

impl Watch {
    /// The ids in `steps`, in order.
    pub fn step_ids(&self) -> impl Iterator<Item = StepId> {
        (self.steps.start.0..self.steps.end.0).map(StepId)
    }
}

/// A net with inhibitor and reset arcs, one start place and one end place.
///
/// Methods that take an id panic if it is not from this net.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Net {
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
    pub(crate) steps: Vec<NetStep>,
    pub(crate) branches: Vec<Branch>,
    pub(crate) watches: Vec<Watch>,
}

impl Net {
    /// The branch that runs from [`start`](Self::start) to [`end`](Self::end).
    pub const MAIN_BRANCH: BranchId = BranchId(0);

    /// The only place that is marked when a game begins.
    pub fn start(&self) -> PlaceId {
        self.branch(Self::MAIN_BRANCH).start
    }

    /// A game can pass once a token can get here.
    pub fn end(&self) -> PlaceId {
        self.branch(Self::MAIN_BRANCH).end
    }

    /// Indexed by [`PlaceId`].
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// Indexed by [`TransitionId`]. Steps are included.
    pub fn transitions(&self) -> &[Transition] {
        &self.transitions
    }

    /// Indexed by [`StepId`]. Those inside a `neg` are included.
    pub fn steps(&self) -> &[NetStep] {
        &self.steps
    }

    /// Indexed by [`WatchId`].
    pub fn watches(&self) -> &[Watch] {
        &self.watches
    }

    /// The ids of all watches, in order.
    pub fn watch_ids(&self) -> impl Iterator<Item = WatchId> {
        (0..self.watches.len() as u32).map(WatchId)
    }

    /// Looks up a place.
    pub fn place(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }

    /// Looks up a transition.
    pub fn transition(&self, id: TransitionId) -> &Transition {
        &self.transitions[id.index()]
    }

    /// Looks up a step.
    pub fn step(&self, id: StepId) -> &NetStep {
        &self.steps[id.index()]
    }

    /// Looks up a branch.
    pub fn branch(&self, id: BranchId) -> &Branch {
        &self.branches[id.index()]
    }

    /// Looks up a watch.
    pub fn watch(&self, id: WatchId) -> &Watch {
        &self.watches[id.index()]
    }

    /// The branch whose control token this place holds; `None` for a counter or a period.
    pub fn branch_of(&self, place: PlaceId) -> Option<BranchId> {
        match self.place(place).holds {
            PlaceKind::Control(branch) => Some(branch),
            PlaceKind::Count | PlaceKind::Period => None,
        }
    }

    /// Looks up the transition of a step.
    pub fn step_transition(&self, step: StepId) -> &Transition {
        self.transition(self.step(step).transition)
    }

    pub(crate) fn is_inside(&self, branch: BranchId, outer: BranchId) -> bool {
        (outer..=self.branch(outer).last_inside).contains(&branch)
    }

    /// The innermost `neg` body around this branch, or else the main branch.
    pub fn root_of(&self, mut branch: BranchId) -> BranchId {
        while let Some((parent, _)) = self.branch(branch).fork {
            branch = parent;
        }
        branch
    }

    /// The innermost `neg` body around this step, or else the main branch.
    pub fn root_of_step(&self, step: StepId) -> BranchId {
        self.root_of(self.step_transition(step).lane)
    }

    /// The branches inside `outer` that run at the same time as `branch`.
    pub(crate) fn concurrent_branches(
        &self,
        branch: BranchId,
        outer: BranchId,
    ) -> impl Iterator<Item = BranchId> {
        let fork = |branch: BranchId| self.branch(branch).fork.as_ref();
        let ancestors = std::iter::successors(Some(branch), move |&child| Some(fork(child)?.0));
        ancestors.take_while(move |&ancestor| ancestor != outer).flat_map(move |ancestor| {
            let siblings = fork(ancestor).into_iter().flat_map(|fork| &fork.1);
            siblings.copied().filter(move |&sibling| sibling != ancestor)
        })
    }

    /// Whether `a` and `b` lie in different branches of one fork.
    pub fn are_concurrent(&self, a: BranchId, b: BranchId) -> bool {
        let mut concurrent = self.concurrent_branches(a, Self::MAIN_BRANCH);
        a != b && concurrent.any(|branch| self.is_inside(b, branch))
    }
}
