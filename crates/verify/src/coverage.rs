//! Coverage: which steps of a scenario some runs have fired, and which `neg`s they have violated.

use std::sync::Arc;

use petriwire_engine::{Outcome, Verdict};
use petriwire_petri::{WatchId, WatchKind};
use petriwire_scenario::{Scenario, Span};

use crate::scenario_parts::{main_steps, outer_negs, watch_span};

/// Counts for one scenario, summed over any number of runs.
pub struct Coverage {
    /// The scenario that the counts belong to.
    pub scenario: Arc<Scenario>,
    /// Each step outside any `neg`, with how often it fired. A `ref` has steps of its own.
    pub steps: Vec<(Span, u64)>,
    /// Each `neg` that is not inside another, with how many runs violated it.
    pub negs: Vec<(Span, u64)>,
}

impl Coverage {
    /// All counts start at 0.
    pub fn new(scenario: &Arc<Scenario>) -> Self {
        let net = &scenario.net;

        Self {
            steps: main_steps(net).map(|step| (scenario.step(step).site.clone(), 0)).collect(),
            negs: outer_negs(net).map(|watch| (watch_span(scenario, watch).clone(), 0)).collect(),
            scenario: scenario.clone(),
        }
    }

    /// Adds the firings that led to a run's verdict. The outcome must be of this scenario.
    pub fn add(&mut self, outcome: &Outcome) {
        let net = &self.scenario.net;
        for (step, entry) in main_steps(net).zip(&mut self.steps) {
            entry.1 += outcome.fired[step.index()];
        }
        for (watch, entry) in outer_negs(net).zip(&mut self.negs) {
            entry.1 += u64::from(has_violated(outcome, watch));
        }
    }
}

/// An outcome names the step that completed the violation, or the `neg` if there was none.
pub(crate) fn has_violated(outcome: &Outcome, watch: WatchId) -> bool {
    let (scenario, net) = (&outcome.scenario, &outcome.scenario.net);
    let watch = net.watch(watch);
    let (WatchKind::Neg(body), Some(culprit)) = (&watch.kind, &outcome.culprit) else {
        return false;
    };
    let inside = net.transitions().iter().filter(|one| net.root_of(one.lane) == *body);
    let mut origins = inside.map(|one| one.origin).chain([watch.origin]);
    outcome.verdict == if watch.given { Verdict::Inconclusive } else { Verdict::Fail }
        && origins.any(|origin| scenario.origin(origin) == culprit)
}
