//! The HTML report of a test suite.

use maud::{Markup, html};
use petriwire_engine::Outcome;
use petriwire_wire::Value;

use super::components::{link, page, section, table, verdict_badge};
use super::test;
use crate::explanation::elapsed;

/// A complete HTML page: an overview table, then one section for each test. A section shows frames
/// only if the engine kept a trace.
pub fn of_tests(outcomes: &[Outcome]) -> String {
    page("Test report", sections(outcomes))
}

pub(crate) fn sections(outcomes: &[Outcome]) -> Markup {
    let tests = outcomes.iter().enumerate();
    let rows = tests.clone().map(|(index, outcome)| row(index, outcome));
    html! {
        (overview(crate::summary(outcomes).trim_end(), rows))
        @for (index, outcome) in tests { (test::test_section(index, outcome, false)) }
    }
}

pub(super) fn overview(heading: &str, rows: impl Iterator<Item = Markup>) -> Markup {
    section("suite", heading, table(["Verdict", "Test", "Start (UTC)", "Took", "Reason"], rows))
}

pub(super) fn row(index: usize, outcome: &Outcome) -> Markup {
    html! {
        td { (verdict_badge(outcome.verdict)) }
        td { (link(&test::id(index), &outcome.name)) }
        td { (start_time(outcome).unwrap_or_default()) }
        td { (format!("{:.3}s", elapsed(outcome, outcome.ended))) }
        td { (outcome.reason) }
    }
}

/// In UTC, to the second. `None` for a test that never started.
fn start_time(outcome: &Outcome) -> Option<String> {
    let field = outcome.fields.find("frame.time_utc").filter(|_| outcome.started > 0)?;
    let date = outcome.fields.get(field).format(&Value::Time(outcome.started));
    Some(date.split_once('.')?.0.to_owned())
}
