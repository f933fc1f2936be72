//! `replay --coverage`: which steps a set of captures has fired.

use anyhow::{Result, ensure};
use petriwire_engine::{Outcome, Verdict};
use petriwire_report::{html, junit, proof};
use petriwire_verify::Coverage;
use petriwire_wire::printable;
use serde::Serialize;
use serde_json::Value;

use super::{Args, replay};
use crate::args::OutputArgs;
use crate::files::{WitnessName, files_in, has_extension};
use crate::output::{Status, print};

const CAPTURE_EXTENSIONS: &[&str] = &["pcapng", "pcap", "cap", "gz"];

/// The JSON document of `replay`, with more keys.
#[derive(Serialize)]
struct Document<'a> {
    format: &'a Value,
    tests: Vec<TestEntry<'a>>,
    coverage: Vec<Value>,
}

#[derive(Serialize)]
struct TestEntry<'a> {
    #[serde(flatten)]
    test: &'a Value,
    capture: &'a str,
    expected: Option<String>,
}

/// One scenario on one capture.
struct CaptureResult {
    capture: String,
    outcome: Outcome,
    /// The verdict in a witness's file name. `None` for other captures.
    expected: Option<Verdict>,
}

impl CaptureResult {
    /// A witness passes if it still gives its expected verdict.
    fn result(&self) -> Verdict {
        match self.expected {
            Some(expected) if expected == self.outcome.verdict => Verdict::Pass,
            Some(_) => Verdict::Fail,
            None => self.outcome.verdict,
        }
    }

    fn reason(&self) -> String {
        match (self.expected, self.result()) {
            (Some(_), Verdict::Pass) => "as expected".into(),
            (Some(expected), _) => format!("CHANGED from {expected}: {}", self.outcome.reason),
            (None, _) => self.outcome.reason.clone(),
        }
    }

    fn line(&self) -> String {
        let Outcome { verdict, name, .. } = &self.outcome;
        let line = format!("{verdict:<12} {name} on {}: {}", self.capture, self.reason());
        printable(line.as_bytes()) + "\n"
    }
}

/// The capture may be a folder, and the list of scenarios may contain more captures.
pub fn run(args: &Args) -> Result<Status> {
    let Args { capture, scenarios, suite, output, .. } = args;
    let (more, scenarios): (Vec<_>, Vec<_>) =
        scenarios.iter().cloned().partition(|path| has_extension(path, CAPTURE_EXTENSIONS));
    ensure!(!scenarios.is_empty(), "name a scenario after the captures");
    let suite = suite.load(&scenarios)?;
    let mut captures = if capture.is_dir() {
        files_in(capture, CAPTURE_EXTENSIONS)?
    } else {
        vec![capture.into()]
    };
    ensure!(!captures.is_empty(), "{}: this folder holds no capture", capture.display());
    captures.extend(more);

    // A witness counts only for the scenario in its name. If no name matches, the scenario was
    // renamed, and each witness counts for all.
    let is_named =
        |name: WitnessName| suite.tests().iter().any(|test| test.name() == name.scenario);
    let uses_names = captures.iter().filter_map(|path| WitnessName::parse(path)).any(is_named);
    let mut coverages: Vec<_> = suite.tests().iter().map(Coverage::new).collect();
    let mut runs = Vec::new();
    for path in &captures {
        let witness = WitnessName::parse(path);
        let owner = witness.as_ref().map(|name| name.scenario).filter(|_| uses_names);
        for (outcome, coverage) in replay(args, &suite, path)?.into_iter().zip(&mut coverages) {
            if owner.is_none_or(|owner| owner == outcome.name) {
                coverage.add(&outcome);
                let expected = witness.as_ref().map(|name| name.verdict);
                runs.push(CaptureResult { capture: path.display().to_string(), outcome, expected });
            }
        }
    }
    report(&runs, &coverages, output)?;
    Ok(Status::of(runs.iter().map(CaptureResult::result)))
}

fn report(runs: &[CaptureResult], coverages: &[Coverage], output: &OutputArgs) -> Result<()> {
    let outcomes: Vec<Outcome> = runs.iter().map(|run| run.outcome.clone()).collect();
    if output.json {
        let plain = petriwire_report::json_document(&outcomes);
        let tests = runs.iter().enumerate().map(|(index, run)| TestEntry {
            test: &plain["tests"][index],
            capture: &run.capture,
            expected: run.expected.map(|verdict| verdict.to_string()),
        });
        let coverage = coverages.iter().map(proof::coverage_json).collect();
        let document = Document { format: &plain["format"], tests: tests.collect(), coverage };
        print(&(serde_json::to_string_pretty(&document)? + "\n"))?;
    } else {
        let tables = coverages.iter().map(|one| format!("\n{}", proof::coverage_text(one)));
        print(&runs.iter().map(CaptureResult::line).chain(tables).collect::<String>())?;
    }
    let case = |run: &CaptureResult| junit::TestCase {
        name: run.capture.clone(),
        class: run.outcome.name.clone(),
        file: None,
        seconds: 0.0,
        verdict: run.result(),
        reason: run.reason(),
        details: run.line(),
    };
    let cases: Vec<_> = runs.iter().map(case).collect();
    output.files.save(|| junit::document("petriwire", &cases), || html::of_tests(&outcomes))
}
