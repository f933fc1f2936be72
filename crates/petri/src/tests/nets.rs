//! Small block-structured nets for the unit tests, built as the scenario compiler builds them.
//!
//! A step matches the events with its letter. The value of a quantity is its own id.

use crate::{
    BranchId, Net, NetBuilder, NetStep, PlaceId, PlaceKind, QuantityId, Transition, TransitionId,
    TransitionRole as Role, TransitionTiming, Watch, WatchKind, Weight,
};

const ONE: Weight = Weight::Fixed(1);

#[derive(Clone)]
pub enum Block {
    Step {
        letter: char,
        within: Option<u32>,
        after: Option<u32>,
        effect: u32,
    },
    Wait(u32),
    Alt(Vec<Vec<Block>>),
    Par(Vec<Vec<Block>>),
    /// The least and the most iterations, and a body that is not empty.
    Loop(u64, u64, Vec<Block>),
    /// An optional period, and the body.
    Neg(Option<u32>, Vec<Block>),
    Strict(Vec<Block>),
    Given(Vec<Block>),
}

pub fn step(letter: char) -> Block {
    Block::Step { letter, within: None, after: None, effect: 0 }
}

pub fn steps(letters: &str) -> Vec<Block> {
    letters.chars().map(step).collect()
}

pub fn within(letter: char, limit: u32) -> Block {
    Block::Step { letter, within: Some(limit), after: None, effect: 0 }
}

pub fn after(letter: char, limit: u32) -> Block {
    Block::Step { letter, within: None, after: Some(limit), effect: 0 }
}

pub fn acting(letter: char, effect: u32) -> Block {
    Block::Step { letter, within: None, after: None, effect }
}

/// The `origin` of each step's transition is its letter.
pub fn net(blocks: &[Block]) -> Net {
    let mut builder = NetBuilder::default();
    let scope = Scope { branch: Net::MAIN_BRANCH, repeats_in: None, given: false };
    scope.branch(&mut builder, blocks);
    builder.finish()
}

#[derive(Clone, Copy)]
struct Scope {
    branch: BranchId,
    repeats_in: Option<TransitionId>,
    given: bool,
}

impl Scope {
    fn transition(self, role: Role, from: PlaceId, to: PlaceId) -> Transition {
        Transition {
            role,
            lane: self.branch,
            inputs: vec![from],
            outputs: vec![(to, ONE)],
            inhibitors: Vec::new(),
            resets: Vec::new(),
            timing: TransitionTiming::None,
            origin: 0,
            given: self.given,
        }
    }

    fn place(self, net: &mut NetBuilder) -> PlaceId {
        net.place(PlaceKind::Control(self.branch), "")
    }

    fn branch(self, net: &mut NetBuilder, blocks: &[Block]) -> (BranchId, PlaceId, PlaceId) {
        let (branch, start, end) = net.open_branch();
        Self { branch, ..self }.sequence(net, blocks, start, end);
        net.close_branch(branch);
        (branch, start, end)
    }

    fn sequence(self, net: &mut NetBuilder, blocks: &[Block], mut from: PlaceId, to: PlaceId) {
        if blocks.is_empty() {
            net.transition(self.transition(Role::Skip, from, to));
        }
        for (index, block) in blocks.iter().enumerate() {
            let next = if index + 1 == blocks.len() { to } else { self.place(net) };
            self.block(net, block, from, next);
            from = next;
        }
    }

    fn block(self, net: &mut NetBuilder, block: &Block, from: PlaceId, to: PlaceId) {
        let delay = |time| TransitionTiming::Delay(QuantityId(time));
        let (first_place, first_step) = (net.next_place(), net.next_step());
        let watch = |kind, entry, exit, places, steps| Watch {
            kind,
            entry,
            exit,
            places,
            steps,
            origin: 0,
            given: self.given,
        };
        match block {
            &Block::Step { letter, within, after, effect } => {
                let step = self.transition(Role::Step(first_step), from, to);
                let transition = net.transition(Transition { origin: letter.into(), ..step });
                let (within, after) = (within.map(QuantityId), after.map(QuantityId));
                let (repeats_in, periods) = (self.repeats_in, Vec::new());
                net.step(NetStep { transition, within, after, effect, repeats_in, periods });
            }
            &Block::Wait(time) => {
                let wait = self.transition(Role::Wait, from, to);
                net.transition(Transition { timing: delay(time), ..wait });
            }
            Block::Alt(choices) => choices.iter().for_each(|one| self.sequence(net, one, from, to)),
            Block::Given(body) => Self { given: true, ..self }.sequence(net, body, from, to),
            Block::Par(bodies) => {
                let branches: Vec<_> = bodies.iter().map(|body| self.branch(net, body)).collect();
                net.fork(self.branch, &branches.iter().map(|one| one.0).collect::<Vec<_>>());
                let outputs = branches.iter().map(|one| (one.1, ONE)).collect();
                net.transition(Transition { outputs, ..self.transition(Role::Fork, from, to) });
                let inputs = branches.iter().map(|one| one.2).collect();
                net.transition(Transition { inputs, ..self.transition(Role::Join, from, to) });
            }
            Block::Loop(min, max, body) => {
                let (head, begun) = (self.place(net), self.place(net));
                let [owed, spare] = ["owed", "spare"].map(|name| net.place(PlaceKind::Count, name));
                let mut enter = self.transition(Role::EnterLoop, from, head);
                enter
                    .outputs
                    .extend([(owed, Weight::Fixed(*min)), (spare, Weight::Fixed(max - min))]);
                let repeats_in = self.repeats_in.or(Some(net.transition(enter)));
                let must = self.transition(Role::MustRepeat, head, begun);
                net.transition(Transition { inputs: vec![head, owed], ..must });
                let may = self.transition(Role::MayRepeat, head, begun);
                net.transition(Transition {
                    inputs: vec![head, spare],
                    inhibitors: vec![owed],
                    ..may
                });
                let leave = self.transition(Role::LeaveLoop, head, to);
                net.transition(Transition { inhibitors: vec![owed], resets: vec![spare], ..leave });
                Self { repeats_in, ..self }.sequence(net, body, begun, head);
            }
            Block::Neg(period, body) => {
                let kind = WatchKind::Neg(self.branch(net, body).0);
                let timing = period.map_or(TransitionTiming::None, delay);
                let pass = Transition { timing, ..self.transition(Role::PassNeg, from, to) };
                let pass = net.transition(pass);
                net.watch(watch(
                    kind,
                    pass,
                    pass,
                    first_place..first_place,
                    first_step..first_step,
                ));
            }
            Block::Strict(body) => {
                let (first, last) = (self.place(net), self.place(net));
                let entry = net.transition(self.transition(Role::EnterStrict, from, first));
                self.sequence(net, body, first, last);
                let exit = net.transition(self.transition(Role::LeaveStrict, last, to));
                let (places, steps) = (first_place..net.next_place(), first_step..net.next_step());
                net.watch(watch(WatchKind::Strict, entry, exit, places, steps));
            }
        }
    }
}
