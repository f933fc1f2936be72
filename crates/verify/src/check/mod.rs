//! Static checks of a scenario: dead steps, an unreachable end, and conflicting actions.

mod abstract_run;
mod blocker;
mod conflicts;
mod filters;
mod interval_set;
mod labels;
mod neg_analysis;
mod reachability;
mod solver;
#[cfg(test)]
mod tests;
mod timing;
mod translate;

use petriwire_petri::{Net, StepId, Transition, TransitionRole};
use petriwire_scenario::{Diagnostic, DiagnosticLevel, LoadError, Rule, Scenario, Span};
use petriwire_wire::FieldTable;

pub(crate) use self::abstract_run::{AbstractRun, AbstractState};
use self::blocker::{Blocker, line_of};

use self::reachability::Reachability;
use crate::formula::CtlProperty;
use crate::scenario_model::symbols_of;
use crate::scenario_parts::main_steps;

/// The result of [`check`].
#[derive(Debug)]
#[non_exhaustive]
pub struct CheckResult {
    /// In the order of their lines. They are errors only if the scenario can never pass.
    pub diagnostics: Vec<Diagnostic>,
    /// False is a proof; true only means that nothing was found against it. `None` if the search
    /// gave up at a limit.
    pub can_pass: Option<bool>,
    /// The steps outside any `neg` that are proved never to fire.
    pub dead_steps: Vec<StepId>,
    pub(crate) is_sound: Option<bool>,
}

/// Checks a test scenario. `table` must be that of its suite. The error is a mistake in one of its
/// properties.
pub fn check(scenario: &Scenario, table: &FieldTable) -> Result<CheckResult, LoadError> {
    // A library's properties refer to the scenarios that import it.
    if !scenario.properties.is_empty() && !scenario.outline.is_empty() {
        let names = symbols_of(scenario);
        CtlProperty::all_in(scenario).try_for_each(|property| property.parse(&names).map(drop))?;
    }
    let mut run = AbstractRun::new(scenario, table).with_small_bounds();
    let reach = Reachability::search(&mut run);
    let (fired, never_passes) = (&reach.fires, reach.ends == Some(false));
    let steps_with = |fires| main_steps(&scenario.net).filter(move |it| fired[it.index()] == fires);
    let dead_steps: Vec<_> = steps_with(Some(false)).collect();

    let mut causes = causes(&run, &reach, &dead_steps);
    let has_fault = causes.iter().any(|cause| cause.1 != Blocker::AlreadyPassed);
    causes.retain(|cause| !never_passes || cause.1 != Blocker::AlreadyPassed);
    let mut diagnostics: Vec<Diagnostic> =
        causes.iter().map(|(site, blocker)| blocker.explain(scenario, site)).collect();
    if let Some(&step) = dead_steps.first().filter(|_| causes.is_empty()) {
        let site = &scenario.step(step).site;
        diagnostics.push(Diagnostic::warning(site, "this step can never fire: no way leads to it"));
    }
    let has_fault = has_fault || causes.is_empty() && !dead_steps.is_empty();
    if never_passes {
        diagnostics.iter_mut().for_each(|diagnostic| diagnostic.level = DiagnosticLevel::Error);
    }
    // A step inside a `neg` that cannot fire blocks nothing, but the `neg` then forbids nothing.
    let dead_in_negs =
        dead_transitions(&run, false).filter(|one| matches!(one.0.role, TransitionRole::Step(_)));
    diagnostics
        .extend(dead_in_negs.map(|(at, why)| why.explain(scenario, scenario.origin(at.origin))));
    let (conflicts, saw_all_conflicts) = conflicts::conflicts(&mut run);
    for (first, second) in conflicts {
        let site = &scenario.step(second).site;
        if !causes.contains(&(site, Blocker::Preempted(first))) {
            diagnostics.push(conflict(&scenario.step(first).site, site));
        }
    }
    diagnostics.extend(scenario.warnings.iter().cloned());
    diagnostics
        .sort_by_key(|one| one.site.as_ref().map(|at| (at.file.name.clone(), at.range.start)));
    diagnostics.dedup();

    let is_undecided = reach.ends.is_none() || steps_with(None).next().is_some();
    let unknown = match reach.ends {
        None => Some("whether it can pass"),
        Some(_) if is_undecided => Some("whether each step can fire"),
        Some(_) => (!saw_all_conflicts).then_some("whether two steps claim one frame"),
    };
    diagnostics.extend(unknown.map(|what| {
        let (name, states) = (&scenario.source.name, reach.states);
        let message =
            format!("{name}: gave up at a limit after {states} states; it is unknown {what}");
        let advice = "fewer branches in one `par` make fewer states";
        Diagnostic { level: DiagnosticLevel::Warning, ..Diagnostic::general(message).help(advice) }
    }));
    let is_sound =
        if has_fault || never_passes { Some(false) } else { (!is_undecided).then_some(true) };
    Ok(CheckResult { diagnostics, can_pass: reach.ends, dead_steps, is_sound })
}

/// Warns of the steps of a rule that cannot fire. A rule that can only fail is no mistake: that is
/// how it reports what it has seen.
pub fn check_rule(rule: &Rule, table: &FieldTable) -> Vec<Diagnostic> {
    let scenario = &*rule.scenario;
    let dead = scenario.net.transitions().iter().zip(AbstractRun::new(scenario, table).dead);
    let findings = dead.filter_map(|(transition, blocker)| match blocker? {
        Blocker::Contradiction(_, true) | Blocker::EmptyNeg(_) => None,
        blocker => Some(blocker.explain(scenario, scenario.origin(transition.origin))),
    });
    findings.collect()
}

/// The transitions that can never fire, either outside all `neg`s or inside them.
fn dead_transitions<'a>(
    run: &AbstractRun<'a>,
    is_main: bool,
) -> impl Iterator<Item = (&'a Transition, Blocker)> {
    let net = &run.scenario.net;
    let dead =
        net.transitions().iter().zip(&run.dead).filter_map(|(one, why)| Some((one, why.clone()?)));
    dead.filter(move |(one, _)| (net.root_of(one.lane) == Net::MAIN_BRANCH) == is_main)
}

/// What keeps steps from firing and the end from being reached, each with where it is written.
fn causes<'a>(
    run: &AbstractRun<'a>,
    reach: &Reachability,
    dead_steps: &[StepId],
) -> Vec<(&'a Span, Blocker)> {
    let scenario = run.scenario;
    let dead = dead_transitions(run, true).map(|(one, why)| (scenario.origin(one.origin), why));
    let met = dead_steps.iter().filter_map(|&it| Some((it, reach.blockers[it.index()].clone()?)));
    let last = reach.dead_ends.iter().filter(|_| reach.ends == Some(false)).cloned();
    let found = met.chain(last).filter(|(step, blocker)| {
        run.dead[scenario.net.step(*step).transition.index()].is_none()
            && !matches!(blocker, Blocker::EmptyNeg(_) | Blocker::LoopTooShort(..))
    });
    dead.chain(found.map(|(step, blocker)| (&scenario.step(step).site, blocker))).collect()
}

fn conflict(first: &Span, second: &Span) -> Diagnostic {
    let line = line_of(first, second);
    let message =
        format!("this step and that in {line} can match one frame with different actions");
    Diagnostic::warning(second, message).help(format!(
        "that in {line} would win; tell them apart with a `where`, or with fixed bounds"
    ))
}
