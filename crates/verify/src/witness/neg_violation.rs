//! Search for a capture that violates one `neg`.

use petriwire_petri::analysis::{Budget, ExplicitGraph, GraphRun, StateGraph, StateId};
use petriwire_petri::{
    AwaitedStep, BranchId, FailureCause, FiringSequence, GameResult, Marking, Net, Time,
    TransitionTiming, WatchId, WatchKind,
};

use super::Witness;
use super::search::{Objective, WitnessSearch};
use super::trace_builder::TraceBuilder;

const MAX_STATES: usize = 2000;
const MAX_PATHS: usize = 8;
/// Timers that may have to run out before the `neg` is on, or before its violation counts.
const MAX_WAITS: usize = 4;

pub(super) struct ViolationSearch<'a> {
    net: &'a Net,
    watch: WatchId,
    body: BranchId,
    /// For each way to begin the body, a shortest path through it.
    paths: Vec<Vec<FiringSequence>>,
    /// By place, whether the `neg` may be on while a token is there.
    is_near: Vec<bool>,
}

impl<'a> ViolationSearch<'a> {
    /// `None` if the watch is no `neg`.
    pub fn new(net: &'a Net, id: WatchId) -> Option<Self> {
        let watch = net.watch(id);
        let WatchKind::Neg(body) = watch.kind else { return None };
        let mut is_near = vec![false; net.places().len()];
        net.places_leading_silently_to(watch.entry)
            .iter()
            .for_each(|at| is_near[at.index()] = true);
        is_near[watch.places.start.index()..watch.places.end.index()].fill(true);
        Some(Self { net, watch: id, body, paths: shortest_paths(net, body), is_near })
    }

    /// Tries to violate the `neg` at the end of this trace.
    pub fn try_violate(
        &self,
        search: &mut WitnessSearch,
        mut trace: TraceBuilder,
    ) -> Option<Witness> {
        let snapshot = trace.game.snapshot(self.net)?;
        snapshot.marking.tokens().iter().find(|token| self.is_near[token.place.index()])?;
        for _ in 0..MAX_WAITS {
            for path in &self.paths {
                let failed =
                    self.send(trace.clone(), path).and_then(|sent| self.await_failure(sent));
                if let Some(found) = failed.and_then(|failed| search.confirm(&failed)) {
                    // Better is a capture that goes on, and would pass but for this `neg`.
                    trace.ignored_neg = Some(self.body);
                    let complete = |sent| search.depth_first(sent, Objective::Pass(None), true);
                    return self.send(trace, path).and_then(complete).or(Some(found));
                }
            }
            trace.wait().then_some(())?;
        }
        None
    }

    fn send<'t>(
        &self,
        mut trace: TraceBuilder<'t>,
        path: &[FiringSequence],
    ) -> Option<TraceBuilder<'t>> {
        for sequence in path {
            let timers = sequence.silent_transitions(self.net).map(|silent| match silent.timing {
                TransitionTiming::Delay(length) => trace.quantity(Some(length)),
                _ => 0,
            });
            let opens = timers.fold(trace.now, Time::saturating_add);
            let (Some(step), None) = (sequence.step(), trace.game.result()) else { break };
            let within = self.net.step(step).within;
            let deadline = within.map(|_| opens.saturating_add(trace.quantity(within)));
            trace =
                self.send_step(&trace, AwaitedStep { step, is_needed: true, opens, deadline })?;
        }
        Some(trace)
    }

    fn send_step<'t>(&self, from: &TraceBuilder<'t>, one: AwaitedStep) -> Option<TraceBuilder<'t>> {
        from.times(&one, std::iter::empty()).into_iter().find_map(|time| {
            let mut next = from.clone();
            let is_sent = next.send_step(one.step, time, 0) == Some(true);
            (is_sent || self.is_violated(&next)).then_some(next)
        })
    }

    fn is_violated(&self, trace: &TraceBuilder) -> bool {
        let Some(GameResult::Failed(failure)) = trace.game.result() else { return false };
        matches!(failure.cause, FailureCause::Forbidden { watch, .. } if watch == self.watch)
    }

    /// A violation may count only at the input's end, after a timer, or with the step after the
    /// `neg`.
    fn await_failure<'t>(&self, mut trace: TraceBuilder<'t>) -> Option<TraceBuilder<'t>> {
        for _ in 0..MAX_WAITS {
            let mut ended = trace.clone();
            ended.finish();
            let awaited = trace.game.snapshot(self.net)?.awaited.into_iter();
            let stepped = awaited.filter_map(|one| self.send_step(&trace, one));
            if let Some(failed) = [ended].into_iter().chain(stepped).find(|it| self.is_violated(it))
            {
                return Some(failed);
            }
            trace.wait().then_some(())?;
        }
        None
    }
}

fn shortest_paths(net: &Net, body: BranchId) -> Vec<Vec<FiringSequence>> {
    let moves = |marking: &Marking| match marking.get(net.branch(body).end) {
        Some(_) => Vec::new(),
        None => net.untimed_moves(marking, body, &|_| &[1]).unwrap_or_default(),
    };
    let first = moves(&Marking::start(net, body, 0)).into_iter().take(MAX_PATHS);
    let complete = first.filter_map(|first| {
        let graph = ExplicitGraph::explore(first.next, Budget::of(MAX_STATES), |marking| {
            Some((0..).zip(moves(marking).into_iter().map(|one| one.next)).collect())
        });
        let mut states = 0..graph.states() as StateId;
        let end = states.find(|&state| graph.state(state).get(net.branch(body).end).is_some())?;
        let (mut sequences, mut from) = (vec![first.way], 0);
        for (label, to) in GraphRun::shortest_to(&graph, end).moves {
            sequences.push(moves(graph.state(from)).swap_remove(label as usize).way);
            from = to;
        }
        Some(sequences)
    });
    complete.collect()
}
