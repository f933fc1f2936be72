//! Finds the mistakes in a scenario that need no traffic to show.

mod bans;
mod conflicts;
mod filters;
mod labels;
mod logic;
mod obstacle;
mod play;
mod ranges;
mod reach;
mod timing;
mod translate;

use petriwire_petri::{StepId, TransitionRole};
use petriwire_scenario::{Diagnostic, Level, LoadError, Rule, Scenario, Site};
use petriwire_wire::FieldTable;

pub(crate) use self::labels::each_expr;
use self::obstacle::{Obstacle, line_of};
pub(crate) use self::play::{Play, Position};
use self::reach::Reach;
use crate::formula::CtlProperty;
use crate::orders::{names_in, own_steps};

#[derive(Debug)]
#[non_exhaustive]
pub struct CheckResult {
    /// In the order of their lines. They are errors only if the scenario can never pass.
    pub diagnostics: Vec<Diagnostic>,
    /// False is a proof; true says that nothing was found against it. `None` at a limit.
    pub can_pass: Option<bool>,
    /// The steps outside any `neg` that are proved never to fire.
    pub dead_steps: Vec<StepId>,
    pub(crate) is_sound: Option<bool>,
}

/// The error is a mistake in one of the scenario's properties.
pub fn check(scenario: &Scenario, table: &FieldTable) -> Result<CheckResult, LoadError> {
    // Those of a library are about the scenarios that import it.
    if !scenario.properties.is_empty() && !scenario.outline.is_empty() {
        let names = names_in(scenario);
        CtlProperty::all_in(scenario).try_for_each(|property| property.parse(&names).map(drop))?;
    }
    let mut play = Play::new(scenario, table).with_small_bounds();
    let reach = Reach::search(&mut play);
    let own = || own_steps(&scenario.net);
    let dead_steps: Vec<_> =
        own().filter(|step| reach.fires[step.index()] == Some(false)).collect();

    let mut causes = causes(&play, &reach, &dead_steps);
    let is_flawed = causes.iter().any(|cause| cause.1 != Obstacle::AlreadyPassed);
    causes.retain(|cause| reach.ends != Some(false) || cause.1 != Obstacle::AlreadyPassed);
    let mut diagnostics: Vec<Diagnostic> =
        causes.iter().map(|(site, obstacle)| obstacle.explain(scenario, site)).collect();
    if let Some(&step) = dead_steps.first().filter(|_| causes.is_empty()) {
        let site = &scenario.step(step).site;
        diagnostics.push(Diagnostic::warning(site, "this step can never fire: no way leads to it"));
    }
    let is_flawed = is_flawed || causes.is_empty() && !dead_steps.is_empty();
    if reach.ends == Some(false) {
        diagnostics.iter_mut().for_each(|diagnostic| diagnostic.level = Level::Error);
    }
    diagnostics.extend(idle_negs(&play));
    let (conflicts, saw_all_conflicts) = conflicts::conflicts(&mut play);
    for (first, second) in conflicts {
        let site = &scenario.step(second).site;
        if !causes.contains(&(site, Obstacle::Claimed(first))) {
            diagnostics.push(conflict(&scenario.step(first).site, site));
        }
    }
    diagnostics.extend(scenario.warnings.iter().cloned());
    diagnostics
        .sort_by_key(|one| one.site.as_ref().map(|at| (at.file.name.clone(), at.range.start)));
    diagnostics.dedup();

    let is_open = reach.ends.is_none() || own().any(|step| reach.fires[step.index()].is_none());
    let unknown = match () {
        () if reach.ends.is_none() => Some("whether it can pass"),
        () if is_open => Some("whether each step can fire"),
        () => (!saw_all_conflicts).then_some("whether two steps claim one frame"),
    };
    diagnostics.extend(unknown.map(|what| {
        let (name, states) = (&scenario.source.name, reach.states);
        let message =
            format!("{name}: gave up at a limit after {states} states; it is unknown {what}");
        let advice = "fewer branches in one `par` make fewer states";
        Diagnostic { level: Level::Warning, ..Diagnostic::general(message).help(advice) }
    }));
    let is_sound = if is_flawed || reach.ends == Some(false) {
        Some(false)
    } else {
        (!is_open).then_some(true)
    };
    Ok(CheckResult { diagnostics, can_pass: reach.ends, dead_steps, is_sound })
}

/// The steps of a rule that cannot fire. That it can only fail is no mistake: that is how a rule
/// reports what it has seen.
pub fn check_rule(rule: &Rule, table: &FieldTable) -> Vec<Diagnostic> {
    let scenario = &*rule.scenario;
    let barred = scenario.net.transitions().iter().zip(Play::new(scenario, table).barred);
    let findings = barred.filter_map(|(transition, obstacle)| match obstacle? {
        Obstacle::Contradiction { is_expected: true, .. } | Obstacle::EmptyNeg(_) => None,
        obstacle => Some(obstacle.explain(scenario, scenario.origin(transition.origin))),
    });
    findings.collect()
}

/// What keeps steps from firing and the end from being reached, each with where it does so.
fn causes<'a>(play: &Play<'a>, reach: &Reach, dead_steps: &[StepId]) -> Vec<(&'a Site, Obstacle)> {
    let (scenario, net) = (play.scenario, &play.scenario.net);
    let barred = net.transitions().iter().zip(&play.barred).filter_map(|(transition, obstacle)| {
        let is_own = net.root_of(transition.lane) == petriwire_petri::Net::MAIN_BRANCH;
        Some((scenario.origin(transition.origin), obstacle.clone().filter(|_| is_own)?))
    });
    let met =
        dead_steps.iter().filter_map(|&step| Some((step, reach.obstacles[step.index()].clone()?)));
    let last = reach.dead_ends.iter().filter(|_| reach.ends == Some(false)).cloned();
    let found = met.chain(last).filter(|(step, obstacle)| {
        play.barred[net.step(*step).transition.index()].is_none()
            && !matches!(obstacle, Obstacle::EmptyNeg(_) | Obstacle::LoopTooShort { .. })
    });
    barred.chain(found.map(|(step, obstacle)| (&scenario.step(step).site, obstacle))).collect()
}

/// A forbidden step that cannot fire is no obstacle, but it forbids nothing.
fn idle_negs<'a>(play: &'a Play) -> impl Iterator<Item = Diagnostic> + 'a {
    let (scenario, net) = (play.scenario, &play.scenario.net);
    net.transitions().iter().zip(&play.barred).filter_map(|(transition, obstacle)| {
        let is_forbidden = net.root_of(transition.lane) != petriwire_petri::Net::MAIN_BRANCH;
        let obstacle = obstacle
            .as_ref()
            .filter(|_| is_forbidden && matches!(transition.role, TransitionRole::Step(_)))?;
        Some(obstacle.explain(scenario, scenario.origin(transition.origin)))
    })
}

fn conflict(first: &Site, second: &Site) -> Diagnostic {
    let line = line_of(first, second);
    let message =
        format!("this step and that in {line} can match one frame with different actions");
    Diagnostic::warning(second, message).help(format!(
        "that in {line} would win; tell them apart with a `where`, or with fixed bounds"
    ))
}
