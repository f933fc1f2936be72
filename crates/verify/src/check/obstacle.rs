//! Why a way through a scenario cannot be taken, and how that is put to the user.

use petriwire_petri::{StepId, Time, WatchId};
use petriwire_scenario::{Diagnostic, Scenario, Site, format_duration};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Obstacle {
    /// This term cannot hold together with those before it.
    Contradiction {
        term: Site,
        is_expected: bool,
    },
    /// This reads a label whose step cannot have fired yet.
    EarlyLabel(Site),
    AfterItsDeadline {
        after: Time,
        within: Time,
    },
    AfterItsPeriod {
        soonest: Time,
        period: Time,
    },
    LoopTooShort {
        site: Site,
        needs: Time,
        period: Time,
    },
    Forbidden(WatchId),
    EmptyNeg(WatchId),
    /// An earlier step with other actions takes each of its frames.
    Claimed(StepId),
    AlreadyPassed,
}

/// "line 7", with the file if it is another.
pub(super) fn line_of(site: &Site, seen_from: &Site) -> String {
    match site.file.name == seen_from.file.name {
        true => format!("line {}", site.line()),
        false => format!("{}:{}", site.file.name, site.line()),
    }
}

impl Obstacle {
    /// `step` is where the step that it keeps from firing is written.
    pub fn explain(&self, scenario: &Scenario, step: &Site) -> Diagnostic {
        let neg = |watch| scenario.origin(scenario.net.watch(watch).origin);
        let never =
            |why: String| Diagnostic::warning(step, format!("this step can never fire: {why}"));
        // A term of a message lies in the message's definition.
        let in_step = |part: &'_ Site| {
            let is_inside =
                part.file.name == step.file.name && step.range.contains(&part.range.start);
            if is_inside { part.clone() } else { step.clone() }
        };
        match *self {
            Self::Contradiction { ref term, is_expected } => {
                let message = match is_expected {
                    true => "this step can never fire: its `expect` contradicts its filter or itself",
                    false => "this step can never fire: its filter contradicts itself",
                };
                Diagnostic::warning(&in_step(term), message)
                    .help(format!("`{}` cannot hold together with what precedes it", term.text()))
            }
            Self::EarlyLabel(ref site) => Diagnostic::warning(
                &in_step(site),
                "this step can never fire: it needs a label whose step has not fired yet",
            )
            .help("a label has no fields until its step fires"),
            Self::AfterItsDeadline { after, within } => never(format!(
                "its deadlines exclude each other: after={} is later than within={}",
                format_duration(after),
                format_duration(within)
            )),
            Self::AfterItsPeriod { soonest, period } => never(format!(
                "its deadlines exclude each other: it comes after {} at the soonest, but its loop \
                 lasts only {}",
                format_duration(soonest),
                format_duration(period)
            )),
            Self::LoopTooShort { ref site, needs, period } => Diagnostic::warning(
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
            Self::Claimed(by) => never(format!(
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
