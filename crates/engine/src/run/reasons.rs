//! Turns the result of a token game into a verdict and a reason.

use petriwire_petri::{
    AwaitedStep, Failure, FailureCause, Firing, GameResult, HaltReason, MAX_ATTEMPTS,
    MAX_CANDIDATES, StepId,
};
use petriwire_scenario::{Scenario, Span, format_duration};

use super::outcome::{Outcome, Verdict};
use crate::matching::failed_step;

const MAX_LISTED: usize = 4;

/// Fills in verdict, reason, culprit and evidence. Returns the steps whose near misses matter.
pub(super) fn explain_result(
    outcome: &mut Outcome,
    result: &GameResult,
    awaited: &[AwaitedStep],
    stop: &str,
) -> Vec<StepId> {
    let scenario = outcome.scenario.clone();
    let any_needed = awaited.iter().any(|one| one.is_needed);
    let needed: Vec<&AwaitedStep> =
        awaited.iter().filter(|one| one.is_needed || !any_needed).collect();
    let steps: Vec<StepId> = needed.iter().map(|one| one.step).collect();
    let what = titles(&scenario, &steps, if any_needed { " and " } else { " or " });
    outcome.culprit = steps.first().map(|&step| scenario.step(step).site.clone());
    (outcome.verdict, outcome.reason) = match result {
        GameResult::Passed => {
            outcome.culprit = None;
            outcome.awaited.clear();
            (outcome.verdict, outcome.reason) =
                (Verdict::Pass, "the scenario was completed".into());
            return Vec::new();
        }
        GameResult::Failed(failed) => return failure(outcome, &scenario, failed),
        GameResult::Halted(halt) => {
            (outcome.reason, outcome.culprit) = halted(&scenario, *halt);
            outcome.verdict = Verdict::Inconclusive;
            return Vec::new();
        }
        GameResult::NeverCame => (Verdict::Fail, format!("{stop} before {what} came")),
        GameResult::AwaitsPrecondition => (
            Verdict::Inconclusive,
            format!("the precondition was not met: {stop} before {what} came"),
        ),
        GameResult::HadTimeLeft => {
            let left =
                needed.iter().filter_map(|one| one.deadline?.checked_sub(outcome.ended)).max();
            let reason = match left.filter(|&left| left >= 0) {
                Some(left) => {
                    format!("{stop} while {what} still had {} to come", format_duration(left))
                }
                None => format!("{stop} while a wait or a period was still running"),
            };
            (Verdict::Inconclusive, reason)
        }
    };
    steps
}

fn titles(scenario: &Scenario, steps: &[StepId], separator: &str) -> String {
    let mut titles: Vec<String> =
        steps.iter().take(MAX_LISTED).map(|&step| scenario.title(step)).collect();
    titles.dedup();
    if steps.len() > MAX_LISTED {
        titles.push(format!("{} more", steps.len() - MAX_LISTED));
    }
    titles.join(separator)
}

fn failure(outcome: &mut Outcome, scenario: &Scenario, failure: &Failure) -> Vec<StepId> {
    let span = |from: i64, to: i64| format_duration(to.saturating_sub(from));
    let frame =
        failure.event.map_or_else(|| "a frame".to_owned(), |number| format!("frame {number}"));
    let watch_site = |watch| Some(scenario.origin(scenario.net.watch(watch).origin).clone());
    let step = failed_step(&failure.cause);
    let title = step.map(|step| scenario.title(step)).unwrap_or_default();
    outcome.evidence.extend(failure.event);
    outcome.culprit = step.map(|step| scenario.step(step).site.clone());
    let mut missed = Vec::new();
    let reason = match failure.cause {
        FailureCause::Missed { step, since, deadline } => {
            missed.push(step);
            format!("{title} did not come within {}", span(since, deadline))
        }
        FailureCause::PeriodEnded { step, .. } => {
            missed.push(step);
            format!("the loop's time ran out before {title} had come often enough")
        }
        FailureCause::TooLate { since, deadline, .. } => {
            let (late, limit) = (span(deadline, failure.time), span(since, deadline));
            format!("{title} came {late} too late, in {frame}: the limit is {limit}")
        }
        FailureCause::TooSoon { since, earliest, .. } => {
            let (came, limit) = (span(since, failure.time), span(since, earliest));
            format!("{title} came too soon, in {frame}: after {came} instead of at least {limit}")
        }
        FailureCause::NotAsExpected { step } => {
            missed.push(step);
            format!("{title} in {frame} is not as expected")
        }
        FailureCause::Forbidden { watch, ref firings } if firings.is_empty() => {
            outcome.culprit = watch_site(watch);
            "what this `neg` forbids has happened, and it took no message".to_owned()
        }
        FailureCause::Forbidden { ref firings, .. } => {
            outcome.evidence.extend(firings.iter().map(|firing| firing.event));
            let text =
                |one: &Firing| format!("{} in frame {}", scenario.title(one.step), one.event);
            let parts: Vec<String> = firings.iter().take(MAX_LISTED).map(text).collect();
            format!("what `neg` forbids has happened: {}", parts.join(", then "))
        }
        FailureCause::OutOfTurn { watch, .. } => {
            outcome.culprit = watch_site(watch);
            format!("{title} in {frame} was not expected at this point of `strict`")
        }
    };
    (outcome.verdict, outcome.reason) = if failure.in_precondition {
        (Verdict::Inconclusive, format!("the precondition was not met: {reason}"))
    } else {
        (Verdict::Fail, reason)
    };
    missed
}

fn halted(scenario: &Scenario, halt: HaltReason) -> (String, Option<Span>) {
    match halt {
        HaltReason::Undecided(step) => (
            format!(
                "a frame may be {}, but the part that decides it was cut short or cannot be read",
                scenario.title(step)
            ),
            Some(scenario.step(step).site.clone()),
        ),
        HaltReason::NoValue(id) => {
            let site = &scenario.quantities[id.index()].site;
            (
                format!(
                    "`{}` has no usable value: a label lacks the field, or it is below zero",
                    site.text()
                ),
                Some(site.clone()),
            )
        }
        HaltReason::TooManyReadings => (
            format!(
                "the frames fit the scenario in too many ways: the limit is {MAX_CANDIDATES} candidates"
            ),
            None,
        ),
        HaltReason::TooManyAttempts(watch) => (
            format!("this `neg` has more attempts in progress than the limit of {MAX_ATTEMPTS}"),
            Some(scenario.origin(scenario.net.watch(watch).origin).clone()),
        ),
        HaltReason::TooManyMoves => {
            ("the limit on paths through optional and empty fragments was reached".into(), None)
        }
    }
}
