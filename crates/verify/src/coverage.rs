//! Which steps of a scenario some runs have fired, and which `neg`s they have broken.

use std::sync::Arc;

use petriwire_engine::{Outcome, Verdict};
use petriwire_petri::{Net, WatchId, WatchKind};
use petriwire_scenario::{Scenario, Site};

use crate::orders::own_steps;

pub struct Coverage {
    pub scenario: Arc<Scenario>,
    /// Each step outside any `neg`, with how often it fired. A `ref` has steps of its own.
    pub steps: Vec<(Site, u64)>,
    /// Each `neg` that is not inside another, with how many runs broke it.
    pub negs: Vec<(Site, u64)>,
}

impl Coverage {
    pub fn new(scenario: &Arc<Scenario>) -> Self {
        let net = &scenario.net;
        let site_of = |watch| scenario.origin(net.watch(watch).origin).clone();
        Self {
            steps: own_steps(net).map(|step| (scenario.step(step).site.clone(), 0)).collect(),
            negs: own_negs(net).map(|watch| (site_of(watch), 0)).collect(),
            scenario: scenario.clone(),
        }
    }

    /// Counts the firings of the reading that decided a run of this scenario.
    pub fn add(&mut self, outcome: &Outcome) {
        let net = &self.scenario.net;
        for (step, entry) in own_steps(net).zip(&mut self.steps) {
            entry.1 += outcome.fired[step.index()];
        }
        for (watch, entry) in own_negs(net).zip(&mut self.negs) {
            entry.1 += u64::from(has_broken(outcome, watch));
        }
    }
}

pub(crate) fn own_negs(net: &Net) -> impl Iterator<Item = WatchId> {
    (0..).map(WatchId).zip(net.watches()).filter_map(|(id, watch)| {
        let is_own = net.root_of(net.transition(watch.entry).lane) == Net::MAIN_BRANCH;
        (is_own && matches!(watch.kind, WatchKind::Neg(_))).then_some(id)
    })
}

/// A breach is blamed on the step that completed it, or on the `neg` if there was none.
pub(crate) fn has_broken(outcome: &Outcome, watch: WatchId) -> bool {
    let (scenario, net) = (&outcome.scenario, &outcome.scenario.net);
    let watch = net.watch(watch);
    let (WatchKind::Neg(lane), Some(culprit)) = (&watch.kind, &outcome.culprit) else {
        return false;
    };
    let inside = net.transitions().iter().filter(|one| net.root_of(one.lane) == *lane);
    let mut origins = inside.map(|one| one.origin).chain([watch.origin]);
    outcome.verdict == if watch.given { Verdict::Inconclusive } else { Verdict::Fail }
        && origins.any(|origin| scenario.origin(origin) == culprit)
}
