//! Finds the sequences of steps that are sure to violate each `neg`.

use petriwire_petri::analysis::UntimedMove;
use petriwire_petri::{
    BranchId, FiringSequence, Goal, Marking, Net, StepId, TransitionId, WatchId, WatchKind, Weight,
};
use petriwire_scenario::{Scenario, Step};

use super::labels::slots_in;

const MAX_CHAIN: usize = 6;

#[derive(Default)]
pub(super) struct NegSummary {
    /// Its body may be empty, so it is violated at once.
    pub is_empty: bool,
    /// Frames for these steps, in this order, violate it whatever comes between them.
    pub chains: Vec<Vec<StepId>>,
}

pub(super) struct NegAnalysis {
    /// By watch.
    pub all: Vec<NegSummary>,
    /// By transition, the watches that it starts.
    entered: Vec<Vec<WatchId>>,
    /// By transition, whether it starts or ends a watch.
    is_watch_boundary: Vec<bool>,
}

impl NegAnalysis {
    pub fn new(scenario: &Scenario) -> Self {
        let net = &scenario.net.with_weights_up_to(MAX_CHAIN as u64 + 1);
        let count = net.transitions().len();
        let (entered, is_watch_boundary) = (vec![Vec::new(); count], vec![false; count]);
        let mut negs = Self { all: Vec::new(), entered, is_watch_boundary };
        for (watch, id) in net.watches().iter().zip(0..) {
            negs.entered[watch.entry.index()].push(WatchId(id));
            negs.is_watch_boundary[watch.entry.index()] = true;
            negs.is_watch_boundary[watch.exit.index()] |= matches!(watch.kind, WatchKind::Neg(_));
        }
        for watch in net.watches() {
            let summary = match watch.kind {
                WatchKind::Neg(body) => negs.summarize(scenario, net, body),
                WatchKind::Strict => None,
            };
            negs.all.push(summary.unwrap_or_default());
        }
        negs
    }

    /// The watches that these transitions turn on.
    pub fn entered_by<'t>(&self, ids: impl Iterator<Item = &'t TransitionId>) -> Vec<WatchId> {
        ids.flat_map(|id| &self.entered[id.index()]).copied().collect()
    }

    pub fn is_watched(&self, sequence: &FiringSequence) -> bool {
        sequence.silent.iter().any(|id| self.is_watch_boundary[id.index()])
    }

    /// Whether a sequence is enabled whatever the time and the frames so far.
    pub fn is_unconditional(&self, net: &Net, sequence: &FiringSequence) -> bool {
        !self.is_watched(sequence) && is_certain(net, sequence)
    }

    fn summarize(&self, scenario: &Scenario, net: &Net, body: BranchId) -> Option<NegSummary> {
        let moves = |marking: &Marking| net.untimed_moves(marking, body, &|_| &[]).ok();
        let is_complete = |moves: &[UntimedMove]| {
            moves.iter().all(|one| !self.is_watched(&one.way))
                && moves
                    .iter()
                    .any(|one| one.way.goal == Goal::End && self.is_unconditional(net, &one.way))
        };
        let chain_from = |mut next: UntimedMove| {
            let mut chain: Vec<StepId> = Vec::new();
            while chain.len() < MAX_CHAIN {
                let step = next.way.step().filter(|_| self.is_unconditional(net, &next.way))?;
                chain.push(step);
                let mut after = moves(&next.next)?;
                if is_complete(&after) {
                    return is_unaffected_by_other_frames(scenario, &chain).then_some(chain);
                }
                next = after.pop().filter(|_| after.is_empty())?;
            }
            None
        };
        let first = moves(&Marking::start(net, body, 0))?;
        let is_empty = is_complete(&first);
        Some(NegSummary { is_empty, chains: first.into_iter().filter_map(chain_from).collect() })
    }
}

/// Whether a sequence needs no timer and no computed count.
pub(super) fn is_certain(net: &Net, sequence: &FiringSequence) -> bool {
    let is_fixed = |arc: &(_, Weight)| matches!(arc.1, Weight::Fixed(_));
    sequence.silent_transitions(net).all(|one| !one.is_timer() && one.outputs.iter().all(is_fixed))
}

/// Other frames must not be able to end an attempt, nor to give it other stations or labels.
fn is_unaffected_by_other_frames(scenario: &Scenario, chain: &[StepId]) -> bool {
    let steps: Vec<&Step> = chain.iter().map(|&id| scenario.step(id)).collect();
    let first = [None, steps[0].sender, steps[0].receiver];
    let is_independent = |step: &&Step| {
        step.expectations.is_empty()
            && first.contains(&step.sender)
            && first.contains(&step.receiver)
            && step.terms.iter().all(|term| slots_in(&term.condition).next().is_none())
    };
    steps.iter().all(|step| step.is_message() && step.within.or(step.after).is_none())
        && steps[1..].iter().all(is_independent)
}
