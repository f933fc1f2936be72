//! What is certain to break each `neg`.

use petriwire_petri::analysis::UntimedMove;
use petriwire_petri::{
    BranchId, FiringSequence, Goal, Marking, Net, StepId, TransitionTiming, WatchId, WatchKind,
};
use petriwire_scenario::{Scenario, Step};

const MAX_CHAIN: usize = 6;

#[derive(Default)]
pub(super) struct Ban {
    /// Nothing has to happen for it to be broken.
    pub is_empty: bool,
    /// Frames for these steps, in this order, break it whatever comes between them.
    pub chains: Vec<Vec<StepId>>,
}

pub(super) struct Bans {
    /// By watch.
    pub all: Vec<Ban>,
    /// By transition, the watches that it starts.
    pub entered: Vec<Vec<WatchId>>,
    /// By transition, whether it starts or ends a watch.
    is_border: Vec<bool>,
}

impl Bans {
    pub fn new(scenario: &Scenario) -> Self {
        let net = &scenario.net.with_weights_up_to(MAX_CHAIN as u64 + 1);
        let count = net.transitions().len();
        let mut bans = Self {
            all: Vec::new(),
            entered: vec![Vec::new(); count],
            is_border: vec![false; count],
        };
        for (watch, id) in net.watches().iter().zip(0..) {
            bans.entered[watch.entry.index()].push(WatchId(id));
            bans.is_border[watch.entry.index()] = true;
            bans.is_border[watch.exit.index()] |= matches!(watch.kind, WatchKind::Neg(_));
        }
        for watch in net.watches() {
            let ban = match watch.kind {
                WatchKind::Neg(lane) => bans.read(scenario, net, lane),
                WatchKind::Strict => None,
            };
            bans.all.push(ban.unwrap_or_default());
        }
        bans
    }

    pub fn is_watched(&self, way: &FiringSequence) -> bool {
        way.silent.iter().any(|id| self.is_border[id.index()])
    }

    /// Whether a way is there, and open, whatever the time and the frames so far.
    pub fn is_plain(&self, net: &Net, way: &FiringSequence) -> bool {
        !self.is_watched(way) && is_certain(net, way)
    }

    fn read(&self, scenario: &Scenario, net: &Net, lane: BranchId) -> Option<Ban> {
        let moves = |marking: &Marking| net.untimed_moves(marking, lane, &|_| &[]).ok();
        let is_complete = |moves: &[UntimedMove]| {
            moves.iter().all(|one| !self.is_watched(&one.way))
                && moves.iter().any(|one| one.way.goal == Goal::End && self.is_plain(net, &one.way))
        };
        let chain_from = |mut next: UntimedMove| {
            let mut chain: Vec<StepId> = Vec::new();
            while chain.len() < MAX_CHAIN {
                let step = next.way.step().filter(|_| self.is_plain(net, &next.way))?;
                chain.push(step);
                let mut after = moves(&next.next)?;
                if is_complete(&after) {
                    return cannot_be_shaken_off(scenario, &chain).then_some(chain);
                }
                next = after.pop().filter(|_| after.is_empty())?;
            }
            None
        };
        let first = moves(&Marking::start(net, lane, 0))?;
        let is_empty = is_complete(&first);
        Some(Ban { is_empty, chains: first.into_iter().filter_map(chain_from).collect() })
    }
}

/// Whether a way needs no timer and no computed count.
pub(super) fn is_certain(net: &Net, way: &FiringSequence) -> bool {
    way.silent.iter().map(|&id| net.transition(id)).all(|transition| {
        transition.timing == TransitionTiming::None
            && transition
                .outputs
                .iter()
                .all(|arc| matches!(arc.1, petriwire_petri::Weight::Fixed(_)))
    })
}

/// Other frames must not be able to end an attempt, nor to give it other stations or labels.
fn cannot_be_shaken_off(scenario: &Scenario, chain: &[StepId]) -> bool {
    let steps: Vec<&Step> = chain.iter().map(|&id| scenario.step(id)).collect();
    let first = [None, steps[0].sender, steps[0].receiver];
    let is_steady = |step: &&Step| {
        step.expectations.is_empty()
            && first.contains(&step.sender)
            && first.contains(&step.receiver)
            && step.terms.iter().all(|term| super::labels::slots_in(&term.condition).is_empty())
    };
    steps.iter().all(|step| step.is_message() && step.within.or(step.after).is_none())
        && steps[1..].iter().all(is_steady)
}
