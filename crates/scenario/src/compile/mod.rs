//! Turns fragments into places, transitions and arcs.
//!
//! Each block is built between two given places. It never puts a token on the first nor takes one
//! from the second, so the branches of a choice can share both.

mod loops;

use petriwire_petri::{
    self as petri, Builder, Holds, LaneId, Net, PlaceId, QuantityId, Role, StepId, Timing,
    Transition, TransitionId, Watch, WatchKind, Weight,
};

use crate::diagnostic::Diagnostic;
use crate::filter::Expr;
use crate::model::{Action, Block, Fragment, Quantity, Step, StepKind};
use crate::source::Span;

const ONE: Weight = Weight::Fixed(1);

pub(crate) struct Compiled {
    pub net: Net,
    pub origins: Vec<Span>,
    pub warnings: Vec<Diagnostic>,
}

/// What surrounds a block.
#[derive(Clone)]
struct Context {
    lane: LaneId,
    origin: u32,
    given: bool,
    repeats_in: Option<TransitionId>,
    periods: Vec<PlaceId>,
    /// One for each loop around it whose iteration could be empty: marked until a step fires.
    still_empty: Vec<PlaceId>,
}

impl Context {
    fn transition(&self, role: Role, from: PlaceId, to: PlaceId) -> Transition {
        Transition {
            role,
            lane: self.lane,
            inputs: vec![from],
            outputs: vec![(to, ONE)],
            inhibitors: Vec::new(),
            resets: Vec::new(),
            timing: Timing::None,
            origin: self.origin,
            given: self.given,
        }
    }
}

/// What a step does to the traffic.
#[derive(PartialEq)]
enum Effect<'a> {
    Actions(Vec<&'a Action>),
    /// With no value, a release.
    Force(usize, Option<&'a Expr>),
}

struct Compiler<'a> {
    net: Builder,
    steps: &'a [Step],
    quantities: &'a [Quantity],
    /// The different effects so far.
    effects: Vec<Effect<'a>>,
    origins: Vec<Span>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn compile(
    site: &Span,
    outline: &[Block],
    steps: &[Step],
    quantities: &[Quantity],
) -> Compiled {
    let mut compiler = Compiler {
        net: Builder::default(),
        steps,
        quantities,
        effects: vec![Effect::Actions(Vec::new())],
        origins: vec![site.clone()],
        warnings: Vec::new(),
    };
    let (lane, start, end) = compiler.net.open_lane();
    let context = Context {
        lane,
        origin: 0,
        given: false,
        repeats_in: None,
        periods: Vec::new(),
        still_empty: Vec::new(),
    };
    compiler.sequence(outline, start, end, &context);
    compiler.net.close_lane(lane);
    Compiled { net: compiler.net.finish(), origins: compiler.origins, warnings: compiler.warnings }
}

impl Compiler<'_> {
    fn place(&mut self, context: &Context) -> PlaceId {
        self.net.place(Holds::Control(context.lane), "")
    }

    fn at(&mut self, site: &Span, context: &Context) -> Context {
        self.origins.push(site.clone());
        Context { origin: self.origins.len() as u32 - 1, ..context.clone() }
    }

    fn sequence(&mut self, blocks: &[Block], mut from: PlaceId, to: PlaceId, context: &Context) {
        if blocks.is_empty() {
            self.net.transition(context.transition(Role::Skip, from, to));
        }
        for (index, block) in blocks.iter().enumerate() {
            let next = if index + 1 == blocks.len() { to } else { self.place(context) };
            self.block(block, from, next, context);
            from = next;
        }
    }

    fn block(&mut self, block: &Block, from: PlaceId, to: PlaceId, context: &Context) {
        match block {
            Block::Step(id) => self.step(*id, from, to, context),
            Block::Wait(site, duration) => {
                let wait = self.at(site, context).transition(Role::Wait, from, to);
                self.net.transition(Transition { timing: Timing::Delay(*duration), ..wait });
            }
            Block::Fragment(site, fragment, branches) => {
                let context = &self.at(site, context);
                let body = &branches[0];
                match *fragment {
                    Fragment::Ref => self.sequence(body, from, to, context),
                    Fragment::Given => {
                        self.sequence(body, from, to, &Context { given: true, ..context.clone() })
                    }
                    Fragment::Alt => {
                        branches.iter().for_each(|branch| self.sequence(branch, from, to, context))
                    }
                    Fragment::Opt => {
                        self.sequence(body, from, to, context);
                        self.net.transition(context.transition(Role::Skip, from, to));
                    }
                    Fragment::Par => self.par(branches, from, to, context),
                    Fragment::Neg { period } => self.neg(body, period, from, to, context),
                    Fragment::Strict => self.strict(body, from, to, context),
                    Fragment::Loop(bounds) => self.repeat(body, bounds, from, to, context),
                }
            }
        }
    }

    fn step(&mut self, id: StepId, from: PlaceId, to: PlaceId, context: &Context) {
        let step = &self.steps[id.index()];
        let transition = self.at(&step.site, context).transition(Role::Step(id), from, to);
        let transition =
            self.net.transition(Transition { resets: context.still_empty.clone(), ..transition });
        let own = match &step.kind {
            StepKind::Force { signal, value } => Effect::Force(*signal, Some(value)),
            StepKind::Release { signal } => Effect::Force(*signal, None),
            _ => Effect::Actions(step.actions.iter().map(|(_, action)| action).collect()),
        };
        let effect = self.effects.iter().position(|known| *known == own).unwrap_or_else(|| {
            self.effects.push(own);
            self.effects.len() - 1
        });
        self.net.step(petri::Step {
            transition,
            within: step.within,
            after: step.after,
            effect: effect as u32,
            repeats_in: context.repeats_in,
            periods: context.periods.clone(),
        });
    }

    /// Builds blocks in a lane of their own, and gives the lane, its start and its end.
    fn lane(&mut self, blocks: &[Block], context: &Context) -> (LaneId, PlaceId, PlaceId) {
        let (lane, start, end) = self.net.open_lane();
        self.sequence(blocks, start, end, &Context { lane, ..context.clone() });
        self.net.close_lane(lane);
        (lane, start, end)
    }

    fn forbidden(&mut self, body: &[Block], context: &Context) -> WatchKind {
        let context = Context { periods: Vec::new(), still_empty: Vec::new(), ..context.clone() };
        WatchKind::Neg(self.lane(body, &context).0)
    }

    fn neg(
        &mut self,
        body: &[Block],
        period: Option<QuantityId>,
        from: PlaceId,
        to: PlaceId,
        context: &Context,
    ) {
        let timing = period.map_or(Timing::None, Timing::Delay);
        let pass = self
            .net
            .transition(Transition { timing, ..context.transition(Role::PassNeg, from, to) });
        let kind = self.forbidden(body, context);
        let (places, steps) = (from..from, StepId(0)..StepId(0));
        self.net.watch(Watch {
            kind,
            entry: pass,
            exit: pass,
            places,
            steps,
            origin: context.origin,
            given: context.given,
        });
    }

    fn strict(&mut self, body: &[Block], from: PlaceId, to: PlaceId, context: &Context) {
        let first_step = self.net.next_step();
        let (first, last) = (self.place(context), self.place(context));
        let entry = self.net.transition(context.transition(Role::EnterStrict, from, first));
        self.sequence(body, first, last, context);
        let exit = self.net.transition(context.transition(Role::LeaveStrict, last, to));
        let (places, steps) = (first..self.net.next_place(), first_step..self.net.next_step());
        let Context { origin, given, .. } = *context;
        self.net.watch(Watch {
            kind: WatchKind::Strict,
            entry,
            exit,
            places,
            steps,
            origin,
            given,
        });
    }

    /// A branch that only forbids needs no token: it is watched from the fork to the join.
    fn par(&mut self, branches: &[Vec<Block>], from: PlaceId, to: PlaceId, context: &Context) {
        let has_token = branches.iter().any(|branch| !only_forbids(branch));
        let (first_place, first_step) = (self.net.next_place(), self.net.next_step());
        let (mut lanes, mut watches) = (Vec::new(), Vec::new());
        for branch in branches {
            if has_token && only_forbids(branch) {
                self.forbid_all(branch, context, &mut watches);
            } else {
                lanes.push(self.lane(branch, context));
            }
        }
        self.net.fork(context.lane, &lanes.iter().map(|lane| lane.0).collect::<Vec<_>>());
        let outputs = lanes.iter().map(|lane| (lane.1, ONE)).collect();
        let entry =
            self.net.transition(Transition { outputs, ..context.transition(Role::Fork, from, to) });
        let inputs = lanes.iter().map(|lane| lane.2).collect();
        let exit =
            self.net.transition(Transition { inputs, ..context.transition(Role::Join, from, to) });
        for (kind, Context { origin, given, .. }) in watches {
            let (places, steps) =
                (first_place..self.net.next_place(), first_step..self.net.next_step());
            self.net.watch(Watch { kind, entry, exit, places, steps, origin, given });
        }
    }

    fn forbid_all(
        &mut self,
        blocks: &[Block],
        context: &Context,
        watches: &mut Vec<(WatchKind, Context)>,
    ) {
        for block in blocks {
            let Block::Fragment(site, fragment, branches) = block else { continue };
            let mut context = self.at(site, context);
            context.given |= *fragment == Fragment::Given;
            match fragment {
                Fragment::Neg { .. } => {
                    watches.push((self.forbidden(&branches[0], &context), context))
                }
                _ => self.forbid_all(&branches[0], &context, watches),
            }
        }
    }
}

fn only_forbids(blocks: &[Block]) -> bool {
    !blocks.is_empty()
        && blocks.iter().all(|block| match block {
            Block::Fragment(_, Fragment::Neg { period }, _) => period.is_none(),
            Block::Fragment(_, Fragment::Ref | Fragment::Given, branches) => {
                only_forbids(&branches[0])
            }
            _ => false,
        })
}
