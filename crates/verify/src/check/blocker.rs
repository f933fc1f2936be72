//! The reasons why a step or transition cannot fire, and their messages.

use petriwire_petri::{StepId, Time, WatchId};
use petriwire_scenario::{Diagnostic, Scenario, Span, format_duration};

use crate::scenario_parts::watch_span;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Blocker {
    /// This term cannot hold together with those before it. The flag is set if it is in `expect`.
    Contradiction(Span, bool),
    /// This reads a label whose step cannot have fired yet.
    EarlyLabel(Span),
    /// The step's `after`, which is later than its `within`.
    AfterItsDeadline(Time, Time),
    /// The earliest time of the step, which is later than the period of its loop.
    AfterItsPeriod(Time, Time),
    /// A loop, the earliest start of its last required iteration, and its shorter period.
    LoopTooShort(Span, Time, Time),
    /// Each frame of the step violates this `neg`.
    Forbidden(WatchId),
    /// The body of this `neg` may be empty.
    EmptyNeg(WatchId),
    /// This earlier step with other actions takes each of its frames.
    Preempted(StepId),
    /// The test passes before the step can fire.
    AlreadyPassed,
}

/// "line 7", with the file if it is another.
pub(super) fn line_of(site: &Span, seen_from: &Span) -> String {
    let (file, line) = (&site.file.name, site.line());
    if *file == seen_from.file.name { format!("line {line}") } else { format!("{file}:{line}") }
}

impl Blocker {
    /// `step` is where the blocked step is written.
    pub fn explain(&self, scenario: &Scenario, step: &Span) -> Diagnostic {
        let neg = |watch| watch_span(scenario, watch);
        let never =
            |why: String| Diagnostic::warning(step, format!("this step can never fire: {why}"));
        // A term of a message lies in the message's definition.
        let in_step = |part: &'_ Span| {
            let is_inside =
                part.file.name == step.file.name && step.range.contains(&part.range.start);
            if is_inside { part.clone() } else { step.clone() }
        };
        match *self {
            Self::Contradiction(ref term, is_expected) => {
                let why = if is_expected {
                    "its `expect` contradicts its filter or itself"
                } else {
                    "its filter contradicts itself"
                };
                Diagnostic::warning(&in_step(term), format!("this step can never fire: {why}"))
                    .help(format!("`{}` cannot hold together with what precedes it", term.text()))
            }
            Self::EarlyLabel(ref site) => Diagnostic::warning(
                &in_step(site),
                "this step can never fire: it needs a label whose step has not fired yet",
            )
            .help("a label has no fields until its step fires"),
            Self::AfterItsDeadline(after, within) => never(format!(
                "its deadlines exclude each other: after={} is later than within={}",
                format_duration(after),
                format_duration(within)
            )),
            Self::AfterItsPeriod(soonest, period) => never(format!(
                "its deadlines exclude each other: it comes after {} at the soonest, but its loop \
                 lasts only {}",
                format_duration(soonest),
                format_duration(period)
            )),
            Self::LoopTooShort(ref site, needs, period) => Diagnostic::warning(
                site,
                "this loop can never be left: its deadlines exclude each other",
            )
            .help(format!(
                "the last iteration that `min` demands starts after {} at the soonest, but the loop \
                 lasts only {}",
                format_duration(needs),
                format_duration(period)
            )),
            Self::Forbidden(watch) => {
                never(format!("the `neg` in {} forbids it", line_of(neg(watch), step)))
                    .help("a `neg` also sees a frame that fires a step, and its failure comes first")
            }
            Self::EmptyNeg(watch) => {
                Diagnostic::warning(neg(watch), "this `neg` is broken as soon as it is reached")
                    .help("its body may be empty, so it forbids even that nothing happens")
            }
            Self::Preempted(by) => never(format!(
                "the step in {} takes each of its frames",
                line_of(&scenario.step(by).site, step)
            ))
            .help("of two steps with different actions, the one written first wins"),
            Self::AlreadyPassed => never("the test has passed before its turn".into()).help(
                "a test passes as soon as nothing more is demanded; give the step a deadline, or \
                 put a step or a `wait` after it",
            ),
        }
    }
}
