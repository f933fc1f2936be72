//! Runs the rows of a campaign in one session: init hook, test and abort hook for each row.

use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::Duration;

use petriwire_campaign::{Campaign, Hook, ResultKind, ResultLog, RowResult, RowTest};

use super::Session;
use super::shell_command::HookError;

/// Every step of a row has its own deadline, so this timeout never decides.
const ROW_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

/// The user interface of a running campaign.
pub trait Operator {
    /// Shows a row's result: a new one, or one from the log if the row is not run again.
    fn show(&self, result: &RowResult);

    /// Shows a question, and returns without waiting. The channel gets a message when the operator
    /// confirms, and is closed if nobody can.
    fn ask(&self, question: &str) -> &Receiver<()>;
}

impl Session {
    /// Runs the rows that have no result in `log`, or else the rows with the IDs in `only`, and
    /// adds each result to `log`. The session must have been set up with the campaign's suite.
    ///
    /// `timeout` limits each hook. Returns why the campaign stopped early, if it did. Fails if the
    /// log cannot be written.
    pub fn run_campaign(
        &mut self,
        campaign: &Campaign,
        log: &mut ResultLog,
        only: &[String],
        timeout: Duration,
        operator: &dyn Operator,
    ) -> anyhow::Result<Option<String>> {
        let mut run = RowRunner { session: self, timeout, operator };
        for (index, test) in campaign.tests.iter().enumerate() {
            let is_named = only.contains(&test.id);
            if let Some(earlier) = log.result(test).filter(|_| !is_named) {
                operator.show(earlier);
            } else if let Some(reason) = run.session.stop_cause() {
                return Ok(Some(reason.to_string()));
            } else if only.is_empty() || is_named {
                let result = match run.run_row(index, test) {
                    Ok(result) => result,
                    Err(reason) => return Ok(Some(reason)),
                };
                operator.show(&result);
                let kind = result.finding;
                log.add(result)?;
                if matches!(kind, ResultKind::AbortTimedOut | ResultKind::AbortFailed) {
                    return Ok(Some(format!("the abort routine of {} did not succeed", test.id)));
                }
            }
        }
        Ok(None)
    }
}

struct RowRunner<'a> {
    session: &'a mut Session,
    timeout: Duration,
    operator: &'a dyn Operator,
}

impl RowRunner<'_> {
    /// Fails if the session had to stop before the row was complete.
    fn run_row(&mut self, index: usize, test: &RowTest) -> Result<RowResult, String> {
        use ResultKind::*;
        let mut result = match self.run_hook("init", test.init.as_ref(), &test.id) {
            Ok(()) => {
                // The init hook may have switched a station off and on.
                self.session.wait_for_links(self.timeout);
                RowResult::new(test, &self.session.run_test(index, ROW_TIMEOUT))
            }
            Err(HookError::TimedOut(text)) => RowResult::without_outcome(test, InitTimedOut, text),
            Err(HookError::Failed(text)) => RowResult::without_outcome(test, InitFailed, text),
        };
        // A user who stops the campaign does not expect the abort hook to move the machine.
        self.check_stop(test)?;
        if let Err(error) = self.run_hook("abort", test.abort.as_ref(), &test.id) {
            self.check_stop(test)?;
            match error {
                HookError::TimedOut(text) => result.record_abort_failure(AbortTimedOut, text),
                HookError::Failed(text) => result.record_abort_failure(AbortFailed, text),
            }
        }
        Ok(result)
    }

    fn check_stop(&self, test: &RowTest) -> Result<(), String> {
        let Some(reason) = self.session.stop_cause() else { return Ok(()) };
        let abort =
            if test.abort.is_some() { ", whose abort routine has not been completed" } else { "" };
        Err(format!("{reason} in {}{abort}", test.id))
    }

    fn run_hook(&mut self, role: &str, hook: Option<&Hook>, row: &str) -> Result<(), HookError> {
        let Some(hook) = hook else { return Ok(()) };
        self.session.announce_ready();
        match hook {
            Hook::Command(line) => self.session.run_command(role, line, row, self.timeout),
            Hook::Confirm(text) => self.confirm(role, text, row),
        }
    }

    fn confirm(&self, role: &str, text: &str, row: &str) -> Result<(), HookError> {
        let answers = self.operator.ask(&format!("{row}, {role}: {text}"));
        let mut answer = Err(TryRecvError::Empty);
        self.session.wait_until(self.timeout, || {
            answer = answers.try_recv();
            answer != Err(TryRecvError::Empty)
        });
        answer.map_err(|error| match error {
            TryRecvError::Empty => {
                HookError::TimedOut(format!("nobody confirmed `{text}` within {:?}", self.timeout))
            }
            TryRecvError::Disconnected => {
                HookError::Failed(format!("nobody can confirm `{text}`: the input has ended"))
            }
        })
    }
}
