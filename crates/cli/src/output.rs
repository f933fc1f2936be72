//! The flags of every command that gives verdicts, and the printing of them.

#[path = "args/report_files.rs"]
mod files;

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

use petriwire_engine::{Outcome, Verdict};
use petriwire_report::{html, junit};

pub use self::files::{ReportFiles, save};
use crate::status::Status;

#[derive(clap::Args, Default)]
pub struct OutputArgs {
    /// Print JSON in place of the text
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub files: ReportFiles,
    #[arg(skip)]
    printed: AtomicUsize,
}

impl OutputArgs {
    /// Whether the engine must keep each test's frames.
    pub fn needs_trace(&self) -> bool {
        self.files.html.is_some()
    }

    /// Prints the next result at once, so that [`Self::finish`] need not.
    pub fn progress(&self, outcome: &Outcome) -> anyhow::Result<()> {
        self.printed.fetch_add(1, Ordering::Relaxed);
        let has_colour = wants_colour(&std::io::stdout());
        if self.json { Ok(()) } else { print(&petriwire_report::text(outcome, has_colour)) }
    }

    /// Prints all that is left to print, and gives the exit status.
    pub fn finish(&self, outcomes: &[Outcome]) -> anyhow::Result<Status> {
        for outcome in outcomes.iter().skip(self.printed.load(Ordering::Relaxed)) {
            self.progress(outcome)?;
        }
        if self.json {
            print(&petriwire_report::json(outcomes))?;
        } else if outcomes.len() > 1 {
            print(&petriwire_report::summary(outcomes))?;
        }
        self.files.save(|| junit::of_tests(outcomes), || html::of_tests(outcomes))?;
        Ok(status(outcomes.iter().map(|outcome| outcome.verdict)))
    }
}

pub fn status(verdicts: impl Iterator<Item = Verdict> + Clone) -> Status {
    let any = |wanted| verdicts.clone().any(|verdict| verdict == wanted);
    match () {
        () if any(Verdict::Fail) => Status::Failed,
        () if any(Verdict::Inconclusive) => Status::Inconclusive,
        () => Status::Passed,
    }
}

/// Writes to stdout. A reader that has gone away must not turn a failure into a success.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            anyhow::bail!("cannot print the result: {error}")
        }
        _ => Ok(()),
    }
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}
