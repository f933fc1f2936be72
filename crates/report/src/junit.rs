//! JUnit XML, in the form that GitLab and Jenkins read.

use std::path::Path;

use maud::{Markup, html};
use petriwire_engine::{Outcome, Verdict};

#[allow(deprecated)]
pub use crate::deprecated::junit::*;
use crate::explanation::elapsed;
use crate::format::one_line;
use crate::markup::xml_document;

/// One `<testcase>` element. All strings are plain text, which [`document`] escapes.
#[derive(Clone, Debug)]
pub struct TestCase {
    /// Must be unique within its class: GitLab merges cases with the same class and name.
    pub name: String,
    /// The `classname` attribute, by which CI servers group cases.
    pub class: String,
    /// The source file. `None` leaves the attribute out.
    pub file: Option<String>,
    /// The duration, written with three decimals.
    pub seconds: f64,
    /// An inconclusive case is written as `<skipped>`.
    pub verdict: Verdict,
    /// The `message` attribute. Not written if the case passed.
    pub reason: String,
    /// The text of the result element. May have several lines.
    pub details: String,
}

impl TestCase {
    /// A case without a file or a duration.
    pub(crate) fn new(
        class: &str,
        name: &str,
        verdict: Verdict,
        reason: &str,
        details: String,
    ) -> Self {
        let (class, name, reason) = (class.into(), name.into(), reason.into());
        Self { name, class, file: None, seconds: 0.0, verdict, reason, details }
    }
}

/// A complete XML file with one test suite.
pub fn document(suite: &str, cases: &[TestCase]) -> String {
    let count = |verdict| cases.iter().filter(|case| case.verdict == verdict).count();
    let (name, tests) = (one_line(suite), cases.len());
    let (failures, skipped) = (count(Verdict::Fail), count(Verdict::Inconclusive));
    let time = format!("{:.3}", cases.iter().fold(0.0, |sum, case| sum + case.seconds));
    xml_document(html! {
        testsuites name=(name) tests=(tests) failures=(failures) errors="0"
            skipped=(skipped) time=(time) {
            "\n  " testsuite name=(name) tests=(tests) failures=(failures) errors="0"
                skipped=(skipped) time=(time) {
                @for case in cases { "\n    " (case_element(case)) } "\n  "
            } "\n"
        }
    })
}

fn case_element(case: &TestCase) -> Markup {
    let [name, class, reason] = [&case.name, &case.class, &case.reason].map(|text| one_line(text));
    let (file, time) = (case.file.as_deref().map(one_line), format!("{:.3}", case.seconds));
    html! {
        testcase name=(name) classname=(class) file=[file] time=(time) {
            "\n      "
            @match case.verdict {
                Verdict::Pass => system-out { (case.details) },
                Verdict::Fail => failure message=(reason) type="fail" { (case.details) },
                Verdict::Inconclusive => skipped message=(reason) { (case.details) },
            } "\n    "
        }
    }
}

/// A complete XML file with one case for each test. A case's class is its scenario's folder.
pub fn of_tests(outcomes: &[Outcome]) -> String {
    document("petriwire", &Vec::from_iter(outcomes.iter().map(test_case)))
}

pub(crate) fn test_case(outcome: &Outcome) -> TestCase {
    let (source, details) = (&outcome.scenario.source, crate::text(outcome, false));
    let folder = source.path.as_deref().and_then(Path::parent).map(Path::to_string_lossy);
    let class = folder.filter(|folder| !folder.is_empty()).unwrap_or("petriwire".into());
    TestCase {
        file: source.path.is_some().then(|| source.name.clone()),
        seconds: elapsed(outcome, outcome.ended),
        ..TestCase::new(&class, &outcome.name, outcome.verdict, &outcome.reason, details)
    }
}
