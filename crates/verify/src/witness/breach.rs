//! Sends what a `neg` forbids.

use petriwire_petri::analysis::{Budget, ExplicitGraph, GraphRun, StateGraph, StateId};
use petriwire_petri::{
    AwaitedStep, Failure, FailureCause, FiringSequence, GameResult, Marking, Net, Time,
    TransitionRole, TransitionTiming, WatchId, WatchKind,
};

use super::rehearsal::Rehearsal;
use super::search::{Aim, Search};

const MAX_STATES: usize = 2000;
const MAX_SEQUENCES: usize = 8;
/// Timers that may have to run out before the `neg` is watched, or before its breach counts.
const MAX_WAITS: usize = 4;

pub(super) struct Breach<'a> {
    net: &'a Net,
    watch: WatchId,
    /// A shortest way through it for each way to begin.
    sequences: Vec<Vec<FiringSequence>>,
    /// By place: a token there may be watched.
    is_near: Vec<bool>,
}

impl<'a> Breach<'a> {
    pub fn new(net: &'a Net, id: WatchId) -> Self {
        let watch = net.watch(id);
        let mut is_near = vec![false; net.places().len()];
        let mut open = net.transition(watch.entry).inputs.clone();
        while let Some(place) = open.pop() {
            if !std::mem::replace(&mut is_near[place.index()], true) {
                let silent = net
                    .transitions()
                    .iter()
                    .filter(|one| !matches!(one.role, TransitionRole::Step(_)));
                let leading = silent.filter(|one| one.outputs.iter().any(|arc| arc.0 == place));
                open.extend(leading.flat_map(|one| &one.inputs));
            }
        }
        is_near[watch.places.start.index()..watch.places.end.index()].fill(true);
        Self { net, watch: id, sequences: sequences(net, &watch.kind), is_near }
    }

    /// Tries to break it from here.
    pub fn commit<T>(
        &self,
        search: &mut Search,
        here: &Rehearsal,
        confirm: &dyn Fn(&Rehearsal) -> Option<T>,
    ) -> Option<T> {
        let standing = here.game.snapshot(self.net)?;
        standing.marking.tokens().iter().find(|token| self.is_near[token.place.index()])?;
        let mut here = here.clone();
        for _ in 0..MAX_WAITS {
            for ways in &self.sequences {
                let sent = self.send(search, here.clone(), ways);
                let ended = sent.and_then(|sent| self.see_out(search, sent));
                if let Some(found) = ended.as_ref().and_then(confirm) {
                    return self.carry_on(search, here, ways, confirm).or(Some(found));
                }
            }
            search.wait(&mut here).then_some(())?;
        }
        None
    }

    /// Completes the scenario after the breach, so that the capture would pass but for this `neg`.
    fn carry_on<T>(
        &self,
        search: &mut Search,
        mut here: Rehearsal,
        ways: &[FiringSequence],
        confirm: &dyn Fn(&Rehearsal) -> Option<T>,
    ) -> Option<T> {
        let WatchKind::Neg(lane) = self.net.watch(self.watch).kind else { return None };
        here.muted = Some(lane);
        let sent = self.send(search, here, ways)?;
        search.descend(sent, Aim::Pass(None), true, confirm)
    }

    fn send<'r>(
        &self,
        search: &mut Search,
        mut here: Rehearsal<'r>,
        ways: &[FiringSequence],
    ) -> Option<Rehearsal<'r>> {
        for way in ways {
            let timers = way.silent.iter().map(|&id| match self.net.transition(id).timing {
                TransitionTiming::Delay(length) => here.quantity(Some(length)),
                _ => 0,
            });
            let opens = timers.fold(here.now, Time::saturating_add);
            let Some(step) = way.step().filter(|_| here.game.result().is_none()) else { break };
            let within = self.net.step(step).within;
            let deadline = within.map(|_| opens.saturating_add(here.quantity(within)));
            let awaited = AwaitedStep { step, is_needed: true, opens, deadline };
            here = self.play(search, &here, &awaited)?;
        }
        Some(here)
    }

    fn play<'r>(
        &self,
        search: &mut Search,
        here: &Rehearsal<'r>,
        step: &AwaitedStep,
    ) -> Option<Rehearsal<'r>> {
        search.times(here, step, std::iter::empty()).into_iter().find_map(|time| {
            let mut next = here.clone();
            (search.play(&mut next, step.step, time, 0) || self.is_broken(&next)).then_some(next)
        })
    }

    fn is_broken(&self, rehearsal: &Rehearsal) -> bool {
        matches!(
            rehearsal.game.result(),
            Some(GameResult::Failed(Failure { cause: FailureCause::Forbidden { watch, .. }, .. })) if *watch == self.watch
        )
    }

    /// A breach may count only with the input's end, with time, or with the step after the `neg`.
    fn see_out<'r>(&self, search: &mut Search, mut here: Rehearsal<'r>) -> Option<Rehearsal<'r>> {
        for _ in 0..MAX_WAITS {
            let mut ended = here.clone();
            ended.game.finish(&mut search.board, here.now);
            if self.is_broken(&ended) {
                return Some(ended);
            }
            for awaited in here.game.snapshot(self.net)?.awaited {
                if let Some(next) =
                    self.play(search, &here, &awaited).filter(|next| self.is_broken(next))
                {
                    return Some(next);
                }
            }
            search.wait(&mut here).then_some(())?;
        }
        None
    }
}

fn sequences(net: &Net, kind: &WatchKind) -> Vec<Vec<FiringSequence>> {
    let WatchKind::Neg(lane) = *kind else { return Vec::new() };
    let moves = |marking: &Marking| match marking.get(net.branch(lane).end) {
        Some(_) => Vec::new(),
        None => net.untimed_moves(marking, lane, &|_| &[1]).unwrap_or_default(),
    };
    let first = moves(&Marking::start(net, lane, 0)).into_iter().take(MAX_SEQUENCES);
    let complete = first.filter_map(|first| {
        let graph = ExplicitGraph::explore(first.next, Budget::of(MAX_STATES), |marking| {
            Some((0..).zip(moves(marking).into_iter().map(|one| one.next)).collect())
        });
        let mut states = 0..graph.states() as StateId;
        let end = states.find(|&state| graph.state(state).get(net.branch(lane).end).is_some())?;
        let (mut ways, mut from) = (vec![first.way], 0);
        for (label, to) in GraphRun::shortest_to(&graph, end).moves {
            ways.push(moves(graph.state(from)).swap_remove(label as usize).way);
            from = to;
        }
        Some(ways)
    });
    complete.collect()
}
