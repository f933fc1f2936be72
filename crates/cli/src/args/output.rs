//! `--json`, `--junit` and `--html`, and the reports of tests and of a diagnosis.

use std::io::stdout;

use anyhow::Result;
use petriwire_engine::Outcome;
use petriwire_engine::diagnosis::DiagnosisReport;
use petriwire_report::{findings, html, junit};

use super::ReportFiles;
use crate::output::{Status, print, wants_colour};

/// The flags of every command that gives verdicts.
#[derive(clap::Args)]
pub struct OutputArgs {
    /// Print JSON instead of text
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub files: ReportFiles,
}

impl OutputArgs {
    /// Whether the engine must keep each test's frames.
    pub fn needs_trace(&self) -> bool {
        self.files.html.is_some()
    }

    /// Prints one test as text. JSON is printed only by the summary, as one document.
    pub fn print_test(&self, outcome: &Outcome) -> Result<()> {
        let has_colour = wants_colour(&stdout());
        if self.json { Ok(()) } else { print(&petriwire_report::text(outcome, has_colour)) }
    }

    /// Prints each test, and then calls [`Self::summarize`].
    pub fn report(&self, outcomes: &[Outcome]) -> Result<Status> {
        outcomes.iter().try_for_each(|outcome| self.print_test(outcome))?;
        self.summarize(outcomes)
    }

    /// Prints the summary, saves the report files, and returns the exit status.
    pub fn summarize(&self, outcomes: &[Outcome]) -> Result<Status> {
        if self.json {
            print(&petriwire_report::json(outcomes))?;
        } else if outcomes.len() > 1 {
            print(&petriwire_report::summary(outcomes))?;
        }
        self.files.save(|| junit::of_tests(outcomes), || html::of_tests(outcomes))?;
        Ok(Status::of(outcomes.iter().map(|outcome| outcome.verdict)))
    }

    /// Like [`Self::summarize`], for a diagnosis and the `tests` that ran at the same time.
    pub fn diagnosis(
        &self,
        title: &str,
        report: &DiagnosisReport,
        tests: &[Outcome],
    ) -> Result<Status> {
        let text = || findings::text(report, wants_colour(&stdout()));
        print(&if self.json { findings::json(report, tests) } else { text() })?;
        if tests.len() > 1 && !self.json {
            print(&petriwire_report::summary(tests))?;
        }
        let page = || findings::page(title, report, tests);
        self.files.save(|| findings::junit(report, tests), page)?;
        Ok(Status::of(tests.iter().map(|test| test.verdict).chain([findings::verdict(report)])))
    }
}
