//! JUnit XML, as GitLab and Jenkins read it.

use std::path::Path;

use petriwire_engine::{Outcome, Verdict};

#[allow(deprecated)]
pub use crate::deprecated::junit::*;
use crate::explanation::seconds;
use crate::markup::{escape, one_line};

#[derive(Clone, Debug)]
pub struct TestCase {
    pub name: String,
    /// GitLab takes cases with the same class and name for one.
    pub class: String,
    pub file: Option<String>,
    pub seconds: f64,
    /// An inconclusive case is `skipped`.
    pub verdict: Verdict,
    pub reason: String,
    /// Lines of plain text.
    pub details: String,
}

pub fn document(suite: &str, cases: &[TestCase]) -> String {
    let count = |verdict| cases.iter().filter(|case| case.verdict == verdict).count();
    let totals = format!(
        r#"name="{}" tests="{}" failures="{}" errors="0" skipped="{}" time="{:.3}""#,
        attribute(suite),
        cases.len(),
        count(Verdict::Fail),
        count(Verdict::Inconclusive),
        cases.iter().fold(0.0, |sum, case| sum + case.seconds),
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals}>\n\
         {}  </testsuite>\n</testsuites>\n",
        cases.iter().map(case).collect::<String>()
    )
}

fn attribute(text: &str) -> String {
    escape(&one_line(text))
}

fn case(case: &TestCase) -> String {
    let [name, class, reason] = [&case.name, &case.class, &case.reason].map(|text| attribute(text));
    let file = case.file.as_ref().map(|file| format!(" file=\"{}\"", attribute(file)));
    let details = escape(&case.details);
    let result = match case.verdict {
        Verdict::Pass => format!("<system-out>{details}</system-out>"),
        Verdict::Fail => format!(r#"<failure message="{reason}" type="fail">{details}</failure>"#),
        Verdict::Inconclusive => format!(r#"<skipped message="{reason}">{details}</skipped>"#),
    };
    format!(
        "    <testcase name=\"{name}\" classname=\"{class}\"{} time=\"{:.3}\">\n      {result}\n    </testcase>\n",
        file.unwrap_or_default(),
        case.seconds
    )
}

pub fn of_tests(outcomes: &[Outcome]) -> String {
    document("petriwire", &cases(outcomes))
}

pub(crate) fn cases(outcomes: &[Outcome]) -> Vec<TestCase> {
    let case = |outcome: &Outcome| {
        let source = &outcome.scenario.source;
        let folder = source.path.as_deref().and_then(Path::parent).map(Path::to_string_lossy);
        TestCase {
            name: outcome.name.clone(),
            class: folder
                .filter(|folder| !folder.is_empty())
                .map_or("petriwire".into(), Into::into),
            file: source.path.is_some().then(|| source.name.clone()),
            seconds: seconds(outcome, outcome.ended),
            verdict: outcome.verdict,
            reason: outcome.reason.clone(),
            details: crate::text(outcome, false),
        }
    };
    outcomes.iter().map(case).collect()
}
