//! Standard output, standard error and the exit status.

use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};

use petriwire_engine::Verdict;
use petriwire_engine::diagnosis::FindingUpdate;
use petriwire_report::findings::live_update;

/// The exit statuses. Scripts depend on these numbers.
#[derive(Clone, Copy)]
pub enum Status {
    Passed = 0,
    Failed = 1,
    CouldNotRun = 2,
    Inconclusive = 3,
}

impl Status {
    /// The status for the worst of these verdicts. `fail` is worse than `inconclusive`.
    pub fn of(verdicts: impl Iterator<Item = Verdict>) -> Self {
        verdicts.fold(Self::Passed, |status, verdict| match (status, verdict) {
            (_, Verdict::Fail) => Self::Failed,
            (Self::Passed, Verdict::Inconclusive) => Self::Inconclusive,
            _ => status,
        })
    }
}

/// Writes to stdout. A closed pipe is ignored, so that the exit status still shows the verdict.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut stdout = stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            anyhow::bail!("cannot print the result: {error}")
        }
        _ => Ok(()),
    }
}

/// Prints the line that scripts wait for before they send traffic.
pub fn print_ready(description: &str) {
    let _ = writeln!(stderr(), "ready: {description}");
}

/// Prints the findings of a live diagnosis: on stderr if stdout is reserved for one JSON document.
/// A write error does not stop the diagnosis; the final report meets it again.
pub fn finding_printer(is_json: bool) -> fn(&FindingUpdate) {
    if is_json {
        |update| _ = write!(stderr(), "{}", live_update(update, wants_colour(&stderr())))
    } else {
        |update| _ = print(&live_update(update, wants_colour(&stdout())))
    }
}

/// Whether this is a terminal, and neither `NO_COLOR` nor `TERM=dumb` is set.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}
