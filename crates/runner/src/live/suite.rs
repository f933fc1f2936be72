//! Runs the tests of a suite live, one after another.

use std::time::Duration;

use petriwire_engine::Outcome;

use super::Session;
use super::shell_command::HookError;
use crate::inconclusive::Reason;

const MIN_RESET_LIMIT: Duration = Duration::from_secs(60);
/// A station that was just switched on needs time to bring its link up.
const LINK_LIMIT: Duration = Duration::from_secs(10);

impl Session {
    /// Runs every test, each for at most `timeout`, and then lets frames flow for `linger`. If the
    /// suite has no test, frames flow until a signal.
    ///
    /// `reset` is a shell command that runs before each test; if it fails, that test is
    /// inconclusive. `on_outcome` gets each test's number and outcome at once. There is an outcome
    /// for every test, even if the session has to stop early.
    pub fn run_suite(
        &mut self,
        timeout: Duration,
        linger: Duration,
        reset: Option<&str>,
        mut on_outcome: impl FnMut(usize, &Outcome),
    ) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        for (test, scenario) in self.shared.suite.clone().tests().iter().enumerate() {
            let outcome = match self.reset(reset, scenario.name(), timeout.max(MIN_RESET_LIMIT)) {
                Ok(()) => self.run_test(test, timeout),
                Err(reason) => self.skip_test(test, reason),
            };
            on_outcome(test, &outcome);
            outcomes.push(outcome);
        }
        if !outcomes.is_empty() && !linger.is_zero() && self.stop_cause().is_none() {
            tracing::info!("all tests are over; lingering for {linger:?}");
        }
        self.wait(if outcomes.is_empty() { Duration::MAX } else { linger });
        outcomes
    }

    fn reset(&mut self, command: Option<&str>, test: &str, limit: Duration) -> Result<(), Reason> {
        let Some(command) = command.filter(|_| self.stop_cause().is_none()) else { return Ok(()) };
        let result = self.run_command("reset", command, test, limit);
        if let Some(reason) = self.stop_cause() {
            return Err(reason);
        }
        if let Err(HookError::TimedOut(text) | HookError::Failed(text)) = result {
            return Err(Reason::ResetFailed(text));
        }
        self.wait_for_links(LINK_LIMIT);
        Ok(())
    }
}
