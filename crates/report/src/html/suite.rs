//! The page of a suite's results.

use petriwire_engine::Outcome;
use petriwire_wire::Value;

use super::test;
use crate::explanation::seconds;
use crate::{escape, html, summary};

pub fn of_tests(outcomes: &[Outcome]) -> String {
    html::page("Test report", &test_sections(outcomes))
}

pub(crate) fn test_sections(outcomes: &[Outcome]) -> String {
    let rows = outcomes.iter().enumerate().map(|(index, outcome)| row(index, outcome));
    let mut body = overview(summary(outcomes).trim_end(), rows);
    body.extend(
        outcomes.iter().enumerate().map(|(index, outcome)| test::section(index, outcome, false)),
    );
    body
}

pub(super) fn overview(heading: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let table = html::table(&["Verdict", "Test", "Start (UTC)", "Took", "Reason"], rows);
    html::section("suite", &escape(heading), &table)
}

pub(super) fn row(index: usize, outcome: &Outcome) -> Vec<String> {
    vec![
        html::verdict_badge(outcome.verdict),
        html::link(&test::id(index), &outcome.name),
        start(outcome).unwrap_or_default(),
        format!("{:.3}s", seconds(outcome, outcome.ended)),
        escape(&outcome.reason),
    ]
}

/// To the second. A test that was never run has none.
fn start(outcome: &Outcome) -> Option<String> {
    let field = outcome.fields.find("frame.time_utc").filter(|_| outcome.started > 0)?;
    let date = outcome.fields.get(field).format(&Value::Time(outcome.started));
    Some(escape(date.split_once('.')?.0))
}
