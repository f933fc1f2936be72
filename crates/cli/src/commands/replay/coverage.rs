//! `replay --coverage`: which steps a set of captures has fired.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use petriwire_engine::{Outcome, Verdict};
use petriwire_report::{html, junit, proof};
use petriwire_scenario::Suite;
use petriwire_verify::Coverage;
use petriwire_wire::printable;
use serde_json::json;

use crate::output::{OutputArgs, print, status};
use crate::status::Status;
use crate::suite::SuiteArgs;

const CAPTURE_ENDINGS: &[&str] = &["pcapng", "pcap", "cap", "gz"];

/// A witness's file says what it is: `lost_connect.witness-1.pass.pcapng`.
pub struct WitnessName<'a> {
    pub scenario: &'a str,
    pub number: u32,
    pub verdict: Verdict,
}

impl<'a> WitnessName<'a> {
    pub fn of(path: &'a Path) -> Option<Self> {
        let (rest, word) = path.file_name()?.to_str()?.strip_suffix(".pcapng")?.rsplit_once('.')?;
        let (scenario, number) = rest.rsplit_once(".witness-")?;
        let verdicts = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive];
        let verdict = verdicts.into_iter().find(|verdict| verdict.to_string() == word)?;
        Some(Self { scenario, number: number.parse().ok()?, verdict })
    }
}

impl fmt::Display for WitnessName<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.witness-{}.{}.pcapng", self.scenario, self.number, self.verdict)
    }
}

/// One scenario on one capture.
struct Run {
    capture: String,
    outcome: Outcome,
    /// Only of a witness.
    expected: Option<Verdict>,
}

impl Run {
    /// A witness is in order if it still has its verdict.
    fn result(&self) -> Verdict {
        match self.expected {
            Some(expected) if expected == self.outcome.verdict => Verdict::Pass,
            Some(_) => Verdict::Fail,
            None => self.outcome.verdict,
        }
    }

    fn remark(&self) -> String {
        match (self.expected, self.result()) {
            (Some(_), Verdict::Pass) => "as expected".into(),
            (Some(expected), _) => format!("CHANGED from {expected}: {}", self.outcome.reason),
            (None, _) => self.outcome.reason.clone(),
        }
    }

    fn line(&self) -> String {
        let Outcome { verdict, name, .. } = &self.outcome;
        printable(format!("{verdict:<12} {name} on {}: {}", self.capture, self.remark()).as_bytes())
            + "\n"
    }
}

/// `capture` may be a folder, and `others` may hold further captures beside the scenarios.
pub fn replay(
    capture: &Path,
    others: &[PathBuf],
    (suite, output): (&SuiteArgs, &OutputArgs),
    judge: impl Fn(&Suite, &Path) -> anyhow::Result<Vec<Outcome>>,
) -> anyhow::Result<Status> {
    let (more, scenarios): (Vec<_>, Vec<_>) =
        others.iter().cloned().partition(|path| has_ending(path, CAPTURE_ENDINGS));
    anyhow::ensure!(!scenarios.is_empty(), "name a scenario after the captures");
    let suite = suite.load(&scenarios)?;
    let mut captures =
        if capture.is_dir() { files_in(capture, CAPTURE_ENDINGS)? } else { vec![capture.into()] };
    anyhow::ensure!(!captures.is_empty(), "{}: this folder holds no capture", capture.display());
    captures.extend(more);

    // A witness is for the scenario of its name. If none fits any, the scenario has been renamed.
    let is_named =
        |name: WitnessName| suite.tests().iter().any(|test| test.name() == name.scenario);
    let goes_by_name = captures.iter().filter_map(|path| WitnessName::of(path)).any(is_named);
    let mut runs = Vec::new();
    for path in &captures {
        let witness = WitnessName::of(path);
        let owner = witness.as_ref().map(|name| name.scenario).filter(|_| goes_by_name);
        for outcome in judge(&suite, path)? {
            if owner.is_none_or(|owner| owner == outcome.name) {
                let expected = witness.as_ref().map(|name| name.verdict);
                runs.push(Run { capture: path.display().to_string(), outcome, expected });
            }
        }
    }
    let mut coverages: Vec<Coverage> = suite.tests().iter().map(Coverage::new).collect();
    for coverage in &mut coverages {
        let scenario = coverage.scenario.clone();
        let own = runs.iter().filter(|run| Arc::ptr_eq(&run.outcome.scenario, &scenario));
        own.for_each(|run| coverage.add(&run.outcome));
    }
    report(&runs, &coverages, output)?;
    Ok(status(runs.iter().map(Run::result)))
}

fn report(runs: &[Run], coverages: &[Coverage], output: &OutputArgs) -> anyhow::Result<()> {
    let outcomes: Vec<Outcome> = runs.iter().map(|run| run.outcome.clone()).collect();
    if output.json {
        let mut all = petriwire_report::json_document(&outcomes);
        for (test, run) in all["tests"].as_array_mut().into_iter().flatten().zip(runs) {
            test["capture"] = json!(run.capture);
            test["expected"] = json!(run.expected.map(|verdict| verdict.to_string()));
        }
        all["coverage"] = coverages.iter().map(proof::coverage_json).collect();
        print(&format!("{all:#}\n"))?;
    } else {
        let tables = coverages.iter().map(|one| format!("\n{}", proof::coverage_text(one)));
        print(&runs.iter().map(Run::line).chain(tables).collect::<String>())?;
    }
    let case = |run: &Run| junit::Case {
        name: run.capture.clone(),
        class: run.outcome.name.clone(),
        file: None,
        seconds: 0.0,
        verdict: run.result(),
        reason: run.remark(),
        details: run.line(),
    };
    let cases: Vec<_> = runs.iter().map(case).collect();
    output.files.save(|| junit::document("petriwire", &cases), || html::of_tests(&outcomes))
}

pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let own = path.extension().unwrap_or_default();
    endings.iter().any(|ending| own.eq_ignore_ascii_case(ending))
}

/// Those right in a folder that have one of these endings and are not hidden, by name.
pub fn files_in(folder: &Path, endings: &[&str]) -> anyhow::Result<Vec<PathBuf>> {
    let entries = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.with_context(|| folder.display().to_string())?;
    paths.retain(|path| {
        let is_hidden = path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".");
        has_ending(path, endings) && !is_hidden && !path.is_dir()
    });
    paths.sort();
    Ok(paths)
}
