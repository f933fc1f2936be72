//! The structure of a net: flat arrays of places and transitions.

use std::ops::Range;

use petgraph::graph::{DiGraph, NodeIndex};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    PlaceId;
    TransitionId;
    /// Steps are numbered in the order in which they are written.
    StepId;
    BranchId;
    WatchId;
    /// A count or a duration that only the host can work out.
    QuantityId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PlaceKind {
    /// The one token of a lane. It carries the time of the last firing on its way.
    Control(BranchId),
    /// A loop's bookkeeping, as a number of tokens.
    Count,
    /// One token that carries the end of a loop's period.
    Period,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub holds: PlaceKind,
    pub name: &'static str,
    /// The transitions that take a control token from here.
    pub(crate) consumers: Vec<TransitionId>,
    /// Elsewhere the time is forgotten, so that readings which differ only in it become one.
    pub(crate) keeps_time: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Weight {
    Fixed(u64),
    Computed(QuantityId),
}

/// What a transition stands for. All but steps are silent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TransitionRole {
    Step(StepId),
    Skip,
    Wait,
    Fork,
    Join,
    EnterLoop,
    /// Starts an iteration that `min` demands.
    MustRepeat,
    /// Starts an iteration that `max` allows.
    MayRepeat,
    EndIteration,
    LeaveLoop,
    /// Gets past a forbidden sequence that has not happened.
    PassNeg,
    EnterStrict,
    LeaveStrict,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TransitionTiming {
    None,
    /// Fires this long after its token arrived, or later.
    Delay(QuantityId),
    StartPeriod(PlaceId, QuantityId),
    /// Fires only until the period on this place ends.
    InPeriod(PlaceId),
    /// Fires only once the period on this place has ended.
    AfterPeriod(PlaceId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub role: TransitionRole,
    pub lane: BranchId,
    /// Each gives one token. Control places come first.
    pub inputs: Vec<PlaceId>,
    pub outputs: Vec<(PlaceId, Weight)>,
    /// Each must be empty.
    pub inhibitors: Vec<PlaceId>,
    /// Each is emptied.
    pub resets: Vec<PlaceId>,
    pub timing: TransitionTiming,
    /// The host's number for what this was made from.
    pub origin: u32,
    /// Failing here means that a precondition was not met.
    pub given: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NetStep {
    pub transition: TransitionId,
    pub within: Option<QuantityId>,
    pub after: Option<QuantityId>,
    /// Steps with the same actions share a number; 0 is none.
    pub effect: u32,
    /// The outermost loop around it, whose firings are kept only in part.
    pub repeats_in: Option<TransitionId>,
    /// The periods of the loops around it.
    pub periods: Vec<PlaceId>,
}

/// The way of one control token: a whole net, a parallel branch or a forbidden sequence.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branch {
    pub start: PlaceId,
    pub end: PlaceId,
    /// The lane that forks this one, and the lanes that it forks at once, this one included.
    pub fork: Option<(BranchId, Vec<BranchId>)>,
    /// Lanes are numbered depth first, so those inside this one follow it, up to here.
    pub(crate) last_inside: BranchId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum WatchKind {
    /// No token may get through this lane.
    Neg(BranchId),
    /// What a step inside names may only come when such a step expects it.
    Strict,
}

/// Looks at events and consumes none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Watch {
    pub kind: WatchKind,
    /// With the same transition as `exit`, it is watched while that transition lies ahead.
    pub entry: TransitionId,
    pub exit: TransitionId,
    /// What lies between entry and exit.
    pub places: Range<PlaceId>,
    pub steps: Range<StepId>,
    pub origin: u32,
    pub given: bool,
}

/// A net with inhibitor and reset arcs, one start place and one end place.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Net {
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
    pub(crate) steps: Vec<NetStep>,
    pub(crate) lanes: Vec<Branch>,
    pub(crate) watches: Vec<Watch>,
}

impl Net {
    pub const MAIN_BRANCH: BranchId = BranchId(0);

    pub fn start(&self) -> PlaceId {
        self.branch(Self::MAIN_BRANCH).start
    }

    pub fn end(&self) -> PlaceId {
        self.branch(Self::MAIN_BRANCH).end
    }

    pub fn places(&self) -> &[Place] {
        &self.places
    }

    pub fn transitions(&self) -> &[Transition] {
        &self.transitions
    }

    pub fn steps(&self) -> &[NetStep] {
        &self.steps
    }

    pub fn watches(&self) -> &[Watch] {
        &self.watches
    }

    pub fn place(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }

    pub fn transition(&self, id: TransitionId) -> &Transition {
        &self.transitions[id.index()]
    }

    pub fn step(&self, id: StepId) -> &NetStep {
        &self.steps[id.index()]
    }

    pub fn branch(&self, id: BranchId) -> &Branch {
        &self.lanes[id.index()]
    }

    pub fn watch(&self, id: WatchId) -> &Watch {
        &self.watches[id.index()]
    }

    /// The lane whose control token this place holds.
    pub fn branch_of(&self, place: PlaceId) -> Option<BranchId> {
        match self.place(place).holds {
            PlaceKind::Control(lane) => Some(lane),
            PlaceKind::Count | PlaceKind::Period => None,
        }
    }

    pub(crate) fn step_transition(&self, step: StepId) -> &Transition {
        self.transition(self.step(step).transition)
    }

    pub(crate) fn is_inside(&self, lane: BranchId, outer: BranchId) -> bool {
        (outer..=self.branch(outer).last_inside).contains(&lane)
    }

    /// The main lane, or that of the forbidden sequence in which this one lies.
    pub fn root_of(&self, mut lane: BranchId) -> BranchId {
        while let Some((parent, _)) = self.branch(lane).fork {
            lane = parent;
        }
        lane
    }

    pub fn root_of_step(&self, step: StepId) -> BranchId {
        self.root_of(self.step_transition(step).lane)
    }

    /// The lanes that run beside `lane`, up to `outer`.
    pub(crate) fn beside(&self, lane: BranchId, outer: BranchId) -> impl Iterator<Item = BranchId> {
        let parent = |lane: &BranchId| self.branch(*lane).fork.as_ref().map(|fork| fork.0);
        std::iter::successors(Some(lane), parent).take_while(move |&lane| lane != outer).flat_map(
            |lane| {
                let branches = self.branch(lane).fork.iter().flat_map(|fork| &fork.1);
                branches.copied().filter(move |&branch| branch != lane)
            },
        )
    }

    /// Whether two lanes lie in different branches of one fork.
    pub fn are_concurrent(&self, a: BranchId, b: BranchId) -> bool {
        a != b && self.beside(a, Self::MAIN_BRANCH).any(|branch| self.is_inside(b, branch))
    }

    /// The flow of tokens as a graph: first the places in their order, then the transitions.
    pub fn graph(&self) -> DiGraph<(), ()> {
        let mut graph = DiGraph::new();
        for _ in 0..self.places.len() + self.transitions.len() {
            graph.add_node(());
        }
        for (index, transition) in self.transitions.iter().enumerate() {
            let node = NodeIndex::new(self.places.len() + index);
            for input in &transition.inputs {
                graph.add_edge(NodeIndex::new(input.index()), node, ());
            }
            for (output, _) in &transition.outputs {
                graph.add_edge(node, NodeIndex::new(output.index()), ());
            }
        }
        graph
    }
}
