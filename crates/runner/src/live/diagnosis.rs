//! A diagnosis of live traffic, which prints its findings as they happen.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use anyhow::{Context, anyhow, ensure};
use petriwire_engine::Outcome;
use petriwire_engine::diagnosis::{Diagnosis, Report};
use petriwire_ports::capture::Record;
use petriwire_ports::live;
use petriwire_report::findings;

use super::Choice;
use crate::commands::bridge::Observer;
use crate::input::frame_of;
use crate::output::{OutputArgs, print, wants_colour};
use crate::status::Status;
use crate::suite::SuiteArgs;

/// A frame may reach us this long after it was stamped, on a busy computer. Time must not pass it.
const LATENESS: i64 = 500_000_000;

/// The flags that run a diagnosis beside live tests.
#[derive(clap::Args)]
pub struct Beside {
    /// Also run the built-in rules of `diagnose` on all traffic, as it arrives
    #[arg(long)]
    diagnose: bool,
    /// Also run the rules in this file or folder
    #[arg(long, value_name = "FILE", requires = "diagnose")]
    rules: Vec<PathBuf>,
    #[command(flatten)]
    choice: Choice,
}

impl Beside {
    pub fn start(&self, flags: &SuiteArgs, output: &OutputArgs) -> anyhow::Result<Option<Watch>> {
        let is_chosen = self.choice.no_builtin || !self.choice.disable.is_empty();
        ensure!(self.diagnose || !is_chosen, "--no-builtin and --disable need --diagnose");
        if !self.diagnose {
            return Ok(None);
        }
        Ok(Some(Watch::new(self.choice.start(&self.rules, flags, true)?, output.json)))
    }
}

#[derive(Clone)]
pub struct Watch {
    diagnosis: Arc<Mutex<Diagnosis>>,
    /// Then stdout is kept for one JSON document.
    tells_on_stderr: bool,
}

impl Watch {
    pub(super) fn new(mut diagnosis: Diagnosis, tells_on_stderr: bool) -> Self {
        diagnosis.keep_news();
        Self { diagnosis: Arc::new(Mutex::new(diagnosis)), tells_on_stderr }
    }

    pub fn observer(&self) -> Box<dyn Observer> {
        Box::new(self.clone())
    }

    /// Once the session has closed.
    pub(super) fn finish(self) -> anyhow::Result<Report> {
        let diagnosis = Arc::into_inner(self.diagnosis).and_then(|shared| shared.into_inner().ok());
        Ok(diagnosis.context("an internal error ended the diagnosis")?.finish())
    }

    /// Reports the findings and the tests, whose results have been printed as they came.
    pub fn conclude(self, tests: &[Outcome], output: &OutputArgs) -> anyhow::Result<Status> {
        super::conclude("Tests and diagnosis", &self.finish()?, tests, output)
    }

    fn with(&self, work: impl FnOnce(&mut Diagnosis)) -> anyhow::Result<()> {
        self.diagnosis
            .lock()
            .map(|mut diagnosis| work(&mut diagnosis))
            .map_err(|_| anyhow!("the diagnosis has failed"))
    }
}

/// A note quotes the step that a frame has fired, and actions follow a colon.
fn tells_of_action(note: &str) -> bool {
    let is_action = |text: &str| {
        ["erase", "modify ", "delay ", "duplicate"]
            .iter()
            .any(|action| text.trim_start().starts_with(action))
    };
    note.split(':').skip(2).any(is_action)
}

impl Observer for Watch {
    fn frame(&mut self, record: &Record, notes: &[String]) -> anyhow::Result<()> {
        self.with(|diagnosis| {
            diagnosis.handle_frame(frame_of(*record));
            notes
                .iter()
                .filter(|note| tells_of_action(note))
                .for_each(|note| diagnosis.note_action(note));
        })
    }

    fn gap(&mut self, frames: u64) -> anyhow::Result<()> {
        self.with(|diagnosis| diagnosis.handle_loss(frames))
    }

    fn caught_up(&mut self) -> anyhow::Result<()> {
        self.with(|diagnosis| {
            diagnosis.handle_time(live::now() - LATENESS);
            // A reader that has gone away is no reason to stop; the final report meets it again.
            while let Some(news) = diagnosis.poll_news() {
                if self.tells_on_stderr {
                    let _ = std::io::stderr().write_all(
                        findings::news(&news, wants_colour(&std::io::stderr())).as_bytes(),
                    );
                } else {
                    let _ = print(&findings::news(&news, wants_colour(&std::io::stdout())));
                }
            }
        })
    }
}
