//! The page of a suite's results.

use petriwire_engine::Outcome;

use super::test;
use crate::explanation::seconds;
use crate::{escape, html, summary};

pub fn of_tests(outcomes: &[Outcome]) -> String {
    let rows = outcomes.iter().enumerate().map(|(index, outcome)| row(index, outcome));
    let mut body = overview(summary(outcomes).trim_end(), rows);
    body.extend(outcomes.iter().enumerate().map(|(index, outcome)| test::section(index, outcome, false)));
    html::page("Test report", &body)
}

pub(super) fn overview(heading: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let table = html::table(&["Verdict", "Test", "Time", "Reason"], rows);
    html::section("suite", &escape(heading), &table)
}

pub(super) fn row(index: usize, outcome: &Outcome) -> Vec<String> {
    vec![
        html::verdict_badge(outcome.verdict),
        html::link(&test::id(index), &outcome.name),
        format!("{:.3}s", seconds(outcome, outcome.ended)),
        escape(&outcome.reason),
    ]
}
