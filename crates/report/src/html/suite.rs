//! The page of a suite's results.

use petriwire_engine::Outcome;

use crate::markup::counted;
use crate::{escape, html};

pub fn of_tests(outcomes: &[Outcome]) -> String {
    let row = |one: &Outcome| {
        vec![escape(&one.name), html::verdict_badge(one.verdict), escape(&one.reason)]
    };
    let table = html::table(&["Test", "Verdict", "Reason"], outcomes.iter().map(row));
    html::page(
        "Test report",
        &html::section("suite", &counted(outcomes.len() as u64, "test"), &table),
    )
}
