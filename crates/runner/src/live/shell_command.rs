//! The user's command that runs before a test.

use std::io::{self, IsTerminal};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use petriwire_ports::live::interrupt;

/// Dropping it ends a command that is still running.
pub struct Reset {
    /// What messages call it, such as "reset".
    role: &'static str,
    child: Child,
    leads_group: bool,
}

impl Reset {
    pub fn start(role: &'static str, command: &str, test: &str) -> Result<Self, String> {
        let mut shell = Command::new("sh");
        // Stdout is for results.
        shell.args(["-c", command]).env("PETRIWIRE_TEST", test).stdout(io::stderr());
        // On a terminal it may ask the user, and Ctrl-C reaches all that it starts.
        let leads_group = !io::stdin().is_terminal();
        if leads_group {
            shell.process_group(0).stdin(Stdio::null());
        }
        let child =
            shell.spawn().map_err(|error| format!("the {role} command did not start: {error}"))?;
        Ok(Self { role, child, leads_group })
    }

    pub fn is_over(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    pub fn result(mut self, waited: Duration) -> Result<(), String> {
        let fault = match self.child.try_wait() {
            Ok(Some(status)) if status.success() => return Ok(()),
            Ok(Some(status)) => format!("failed ({status})"),
            Ok(None) => format!("did not end within {} s", waited.as_secs()),
            Err(error) => format!("failed ({error})"),
        };
        Err(format!("the {} command {fault}", self.role))
    }
}

impl Drop for Reset {
    fn drop(&mut self) {
        if self.is_over() {
            return;
        }
        if self.leads_group {
            interrupt::end_group(&self.child);
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
