//! `diagnose`: the built-in rules, rules of one's own, and live use.

mod command;
mod field_reports;
mod function;
mod healthy;
mod limits;
mod live;
mod recordings;
mod rules;
mod script;
mod structure;

use std::ffi::OsStr;
use std::path::Path;

use serde_json::Value;

use crate::support::{Ran, petriwire};

/// What `diagnose --json` has said.
struct DiagnosisResult {
    status: i32,
    json: Value,
}

fn diagnose(capture: &Path, args: &[&dyn AsRef<OsStr>]) -> DiagnosisResult {
    DiagnosisResult::from(petriwire(
        &[&[&"diagnose" as &dyn AsRef<OsStr>, &capture, &"--json"], args].concat(),
    ))
}

impl From<Ran> for DiagnosisResult {
    fn from(ran: Ran) -> Self {
        Self { status: ran.status, json: ran.json() }
    }
}

impl DiagnosisResult {
    fn findings(&self) -> &[Value] {
        self.json["findings"].as_array().unwrap()
    }

    /// Each finding as "severity rule station", then " x2" if it is folded, and " < rule" for its
    /// cause. The exit status must follow from them.
    #[track_caller]
    fn is(&self, expected: &[&str]) -> &Self {
        let line = |finding: &Value| {
            let words =
                ["severity", "rule", "station"].map(|key| finding[key].as_str().unwrap_or("-"));
            let count = Some(&finding["count"])
                .filter(|count| **count != 1)
                .map(|count| format!(" x{count}"));
            let cause =
                finding["caused_by"].as_u64().map(|at| &self.findings()[at as usize]["rule"]);
            let cause = cause.map(|rule| format!(" < {}", rule.as_str().unwrap()));
            words.join(" ") + &count.unwrap_or_default() + &cause.unwrap_or_default()
        };
        let (mut lines, mut expected) =
            (self.findings().iter().map(line).collect::<Vec<_>>(), expected.to_vec());
        lines.sort();
        expected.sort_unstable();
        assert_eq!(lines, expected, "{:#}", self.json["findings"]);
        let has_error = expected.iter().any(|line| line.starts_with("error"));
        assert_eq!(self.status, i32::from(has_error), "{}", self.json["inconclusive"]);
        self
    }

    #[track_caller]
    fn of(&self, rule: &str) -> &Value {
        let found = self.findings().iter().find(|finding| finding["rule"] == rule);
        found.unwrap_or_else(|| panic!("no {rule} in {:#}", self.json["findings"]))
    }

    /// The rule's first finding has all these in its text or its advice.
    #[track_caller]
    fn says(&self, rule: &str, parts: &[&str]) -> &Self {
        let text = ["text", "advice"].map(|key| self.of(rule)[key].as_str().unwrap()).join(" ");
        parts.iter().for_each(|part| assert!(text.contains(part), "{part:?} is not in {text:?}"));
        self
    }

    #[track_caller]
    fn cites(&self, rule: &str, frames: &[u64]) -> &Self {
        let cited = self.of(rule)["frames"].as_array().unwrap();
        assert!(
            frames.iter().all(|&frame| cited.contains(&frame.into())),
            "{frames:?} are not all in {cited:?}"
        );
        self
    }

    #[track_caller]
    fn has_no_error(&self, what: &str) {
        assert_eq!(
            self.status, 0,
            "{what}: {:#} {}",
            self.json["findings"], self.json["inconclusive"]
        );
    }
}
