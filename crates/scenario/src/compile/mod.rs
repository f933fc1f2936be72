//! Compiler from resolved blocks to a Petri net.
//!
//! Each block is built between two given places. It never puts a token on the first nor takes one
//! from the second, so the branches of a choice can share both.

mod loops;

use petriwire_petri::{
    BranchId, Net, NetBuilder, NetStep, PlaceId, PlaceKind, QuantityId, StepId, Transition,
    TransitionId, TransitionRole, TransitionTiming, Watch, WatchKind, Weight,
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

/// What a block inherits from the fragments around it.
#[derive(Clone)]
struct BlockContext {
    branch: BranchId,
    origin: u32,
    given: bool,
    repeats_in: Option<TransitionId>,
    periods: Vec<PlaceId>,
    /// A place for each enclosing loop whose iteration could be empty, marked until a step fires.
    empty_flags: Vec<PlaceId>,
}

impl BlockContext {
    fn transition(&self, role: TransitionRole, from: PlaceId, to: PlaceId) -> Transition {
        Transition {
            role,
            lane: self.branch,
            inputs: vec![from],
            outputs: vec![(to, ONE)],
            inhibitors: Vec::new(),
            resets: Vec::new(),
            timing: TransitionTiming::None,
            origin: self.origin,
            given: self.given,
        }
    }
}

/// What a step does to the traffic. Steps with equal effects share an effect number.
#[derive(PartialEq)]
enum StepEffect<'a> {
    Actions(Vec<&'a Action>),
    /// A signal and its value; `None` for `release`.
    Force(usize, Option<&'a Expr>),
}

struct Compiler<'a> {
    net: NetBuilder,
    steps: &'a [Step],
    quantities: &'a [Quantity],
    /// The distinct effects so far, by effect number.
    effects: Vec<StepEffect<'a>>,
    origins: Vec<Span>,
    warnings: Vec<Diagnostic>,
}

/// Builds the net. `site` is the origin of the transitions that belong to no block.
pub(crate) fn compile(
    site: &Span,
    outline: &[Block],
    steps: &[Step],
    quantities: &[Quantity],
) -> Compiled {
    let mut compiler = Compiler {
        net: NetBuilder::default(),
        steps,
        quantities,
        effects: vec![StepEffect::Actions(Vec::new())],
        origins: vec![site.clone()],
        warnings: Vec::new(),
    };
    let (branch, start, end) = compiler.net.open_branch();
    let context = BlockContext {
        branch,
        origin: 0,
        given: false,
        repeats_in: None,
        periods: Vec::new(),
        empty_flags: Vec::new(),
    };
    compiler.sequence(outline, start, end, &context);
    compiler.net.close_branch(branch);
    Compiled { net: compiler.net.finish(), origins: compiler.origins, warnings: compiler.warnings }
}

impl Compiler<'_> {
    fn place(&mut self, context: &BlockContext) -> PlaceId {
        self.net.place(PlaceKind::Control(context.branch), "")
    }

    fn with_origin(&mut self, site: &Span, context: &BlockContext) -> BlockContext {
        self.origins.push(site.clone());
        BlockContext { origin: self.origins.len() as u32 - 1, ..context.clone() }
    }

    fn sequence(
        &mut self,
        blocks: &[Block],
        mut from: PlaceId,
        to: PlaceId,
        context: &BlockContext,
    ) {
        if blocks.is_empty() {
            self.net.transition(context.transition(TransitionRole::Skip, from, to));
        }
        for (index, block) in blocks.iter().enumerate() {
            let next = if index + 1 == blocks.len() { to } else { self.place(context) };
            self.block(block, from, next, context);
            from = next;
        }
    }

    fn block(&mut self, block: &Block, from: PlaceId, to: PlaceId, context: &BlockContext) {
        match block {
            Block::Step(id) => self.step(*id, from, to, context),
            Block::Wait(site, duration) => {
                let wait =
                    self.with_origin(site, context).transition(TransitionRole::Wait, from, to);
                let timing = TransitionTiming::Delay(*duration);
                self.net.transition(Transition { timing, ..wait });
            }
            Block::Fragment(site, fragment, branches) => {
                let context = &self.with_origin(site, context);
                let body = &branches[0];
                match *fragment {
                    Fragment::Ref => self.sequence(body, from, to, context),
                    Fragment::Given => {
                        let context = BlockContext { given: true, ..context.clone() };
                        self.sequence(body, from, to, &context);
                    }
                    Fragment::Alt => {
                        branches.iter().for_each(|branch| self.sequence(branch, from, to, context))
                    }
                    Fragment::Opt => {
                        self.sequence(body, from, to, context);
                        self.net.transition(context.transition(TransitionRole::Skip, from, to));
                    }
                    Fragment::Par => self.par(branches, from, to, context),
                    Fragment::Neg { period } => self.neg(body, period, from, to, context),
                    Fragment::Strict => self.strict(body, from, to, context),
                    Fragment::Loop(bounds) => self.loop_fragment(body, bounds, from, to, context),
                }
            }
        }
    }

    fn step(&mut self, id: StepId, from: PlaceId, to: PlaceId, context: &BlockContext) {
        let step = &self.steps[id.index()];
        let transition =
            self.with_origin(&step.site, context).transition(TransitionRole::Step(id), from, to);
        let transition =
            self.net.transition(Transition { resets: context.empty_flags.clone(), ..transition });
        let own = match &step.kind {
            StepKind::Force { signal, value } => StepEffect::Force(*signal, Some(value)),
            StepKind::Release { signal } => StepEffect::Force(*signal, None),
            _ => StepEffect::Actions(step.actions.iter().map(|(_, action)| action).collect()),
        };
        let effect = self.effects.iter().position(|known| *known == own).unwrap_or_else(|| {
            self.effects.push(own);
            self.effects.len() - 1
        });
        self.net.step(NetStep {
            transition,
            within: step.within,
            after: step.after,
            effect: effect as u32,
            repeats_in: context.repeats_in,
            periods: context.periods.clone(),
        });
    }

    /// Builds blocks in a new branch. Returns the branch, its start place and its end place.
    fn new_branch(
        &mut self,
        blocks: &[Block],
        context: &BlockContext,
    ) -> (BranchId, PlaceId, PlaceId) {
        let (branch, start, end) = self.net.open_branch();
        self.sequence(blocks, start, end, &BlockContext { branch, ..context.clone() });
        self.net.close_branch(branch);
        (branch, start, end)
    }

    fn neg_watch(&mut self, body: &[Block], context: &BlockContext) -> WatchKind {
        let context =
            BlockContext { periods: Vec::new(), empty_flags: Vec::new(), ..context.clone() };
        WatchKind::Neg(self.new_branch(body, &context).0)
    }

    fn neg(
        &mut self,
        body: &[Block],
        period: Option<QuantityId>,
        from: PlaceId,
        to: PlaceId,
        context: &BlockContext,
    ) {
        let timing = period.map_or(TransitionTiming::None, TransitionTiming::Delay);
        let pass = context.transition(TransitionRole::PassNeg, from, to);
        let pass = self.net.transition(Transition { timing, ..pass });
        let kind = self.neg_watch(body, context);
        let (places, steps) = (from..from, StepId(0)..StepId(0));
        let BlockContext { origin, given, .. } = *context;
        self.net.watch(Watch { kind, entry: pass, exit: pass, places, steps, origin, given });
    }

    fn strict(&mut self, body: &[Block], from: PlaceId, to: PlaceId, context: &BlockContext) {
        let first_step = self.net.next_step();
        let (first, last) = (self.place(context), self.place(context));
        let entry =
            self.net.transition(context.transition(TransitionRole::EnterStrict, from, first));
        self.sequence(body, first, last, context);
        let exit = self.net.transition(context.transition(TransitionRole::LeaveStrict, last, to));
        let (places, steps) = (first..self.net.next_place(), first_step..self.net.next_step());
        let BlockContext { origin, given, .. } = *context;
        let kind = WatchKind::Strict;
        self.net.watch(Watch { kind, entry, exit, places, steps, origin, given });
    }

    /// A branch of only `neg` fragments needs no token: it is watched from the fork to the join.
    fn par(&mut self, branches: &[Vec<Block>], from: PlaceId, to: PlaceId, context: &BlockContext) {
        let has_token = branches.iter().any(|branch| !has_only_neg(branch));
        let (first_place, first_step) = (self.net.next_place(), self.net.next_step());
        let (mut forked, mut watches) = (Vec::new(), Vec::new());
        for branch in branches {
            if has_token && has_only_neg(branch) {
                self.collect_neg_watches(branch, context, &mut watches);
            } else {
                forked.push(self.new_branch(branch, context));
            }
        }
        let ids: Vec<_> = forked.iter().map(|branch| branch.0).collect();
        self.net.fork(context.branch, &ids);
        let outputs = forked.iter().map(|branch| (branch.1, ONE)).collect();
        let fork = context.transition(TransitionRole::Fork, from, to);
        let entry = self.net.transition(Transition { outputs, ..fork });
        let inputs = forked.iter().map(|branch| branch.2).collect();
        let join = context.transition(TransitionRole::Join, from, to);
        let exit = self.net.transition(Transition { inputs, ..join });
        for (kind, BlockContext { origin, given, .. }) in watches {
            let (places, steps) =
                (first_place..self.net.next_place(), first_step..self.net.next_step());
            self.net.watch(Watch { kind, entry, exit, places, steps, origin, given });
        }
    }

    fn collect_neg_watches(
        &mut self,
        blocks: &[Block],
        context: &BlockContext,
        watches: &mut Vec<(WatchKind, BlockContext)>,
    ) {
        for block in blocks {
            let Block::Fragment(site, fragment, branches) = block else { continue };
            let mut context = self.with_origin(site, context);
            context.given |= *fragment == Fragment::Given;
            match fragment {
                Fragment::Neg { .. } => {
                    watches.push((self.neg_watch(&branches[0], &context), context))
                }
                _ => self.collect_neg_watches(&branches[0], &context, watches),
            }
        }
    }
}

fn has_only_neg(blocks: &[Block]) -> bool {
    !blocks.is_empty()
        && blocks.iter().all(|block| match block {
            Block::Fragment(_, Fragment::Neg { period }, _) => period.is_none(),
            Block::Fragment(_, Fragment::Ref | Fragment::Given, branches) => {
                has_only_neg(&branches[0])
            }
            _ => false,
        })
}
