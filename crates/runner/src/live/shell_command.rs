//! Runs a user's shell command before or after a test. Frames flow while it runs.

use std::io::{self, IsTerminal};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use petriwire_ports::live::interrupt;

use super::Session;

/// If the first command ends within this time, the session is announced as ready only once its
/// first test runs. Scripts that wait for `ready` can then send at once.
const QUICK_COMMAND: Duration = Duration::from_millis(500);

/// Why a command or a confirmation did not succeed, as a sentence.
pub enum HookError {
    TimedOut(String),
    Failed(String),
}

impl Session {
    /// Runs `line` in `sh`, with the name of the `test` in `$PETRIWIRE_TEST`. Messages call it "the
    /// `role` command". A signal looks like a timeout, so check [`Session::stop_cause`] first.
    pub(super) fn run_command(
        &mut self,
        role: &str,
        line: &str,
        test: &str,
        limit: Duration,
    ) -> Result<(), HookError> {
        let message = |what: String| format!("the {role} command {what}");
        let mut command = ShellCommand::spawn(line, test)
            .map_err(|error| HookError::Failed(message(format!("did not start: {error}"))))?;
        if !self.wait_until(QUICK_COMMAND.min(limit), || command.has_ended()) {
            self.announce_ready();
            self.wait_until(limit.saturating_sub(QUICK_COMMAND), || command.has_ended());
        }
        Err(match command.child.try_wait() {
            Ok(Some(status)) if status.success() => return Ok(()),
            Ok(Some(status)) => HookError::Failed(message(format!("failed ({status})"))),
            Ok(None) => HookError::TimedOut(message(format!("did not end within {limit:?}"))),
            Err(error) => HookError::Failed(message(format!("failed ({error})"))),
        })
    }
}

/// A child process that is killed when this is dropped.
struct ShellCommand {
    child: Child,
    is_group_leader: bool,
}

impl ShellCommand {
    fn spawn(line: &str, test: &str) -> io::Result<Self> {
        let mut shell = Command::new("sh");
        // Stdout is reserved for results.
        shell.args(["-c", line]).env("PETRIWIRE_TEST", test).stdout(io::stderr());
        // On a terminal the command may ask the user, and Ctrl-C reaches all that it starts.
        let is_group_leader = !io::stdin().is_terminal();
        if is_group_leader {
            shell.process_group(0).stdin(Stdio::null());
        }
        Ok(Self { child: shell.spawn()?, is_group_leader })
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }
}

impl Drop for ShellCommand {
    fn drop(&mut self) {
        if self.is_group_leader && !self.has_ended() {
            interrupt::terminate_group(&self.child);
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
