//! Running a suite live, one test after another.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::ensure;
use petriwire_engine::Outcome;
use petriwire_scenario::Suite;

use super::{Line, Observer, Recorder, Reset, Session, Setup};
use crate::commands::diagnose::Beside;
use crate::output::OutputArgs;
use crate::serve::ServeArgs;
use crate::status::Status;
use crate::suite::SuiteArgs;
use crate::{duration, files};

/// A script that waits for `ready` should find the first test running, if the reset is this quick.
const QUICK_RESET: Duration = Duration::from_millis(500);
const LEAST_RESET_LIMIT: Duration = Duration::from_secs(60);
/// A station that was just switched on needs a moment to bring its link up.
const LINK_AFTER_RESET: Duration = Duration::from_secs(10);

/// The flags of every command that runs scenarios on live traffic.
#[derive(clap::Args)]
pub struct SeriesArgs {
    /// How long each test may take
    #[arg(long, value_name = "T", default_value = "60s", value_parser = duration::parse)]
    timeout: Duration,
    /// A shell command to run before each test; if it fails, that test is inconclusive
    #[arg(long, value_name = "COMMAND")]
    reset: Option<String>,
    /// Save the traffic and the tests' times as pcapng, which replays to the same verdicts
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    serve: ServeArgs,
    #[command(flatten)]
    beside: Beside,
}

impl SeriesArgs {
    pub fn load(&self, scenarios: &[PathBuf]) -> anyhow::Result<Suite> {
        let suite = self.suite.load(scenarios)?;
        if let Some(record) = &self.record {
            // `--record test.seq` is a forgotten file name.
            ensure!(
                record.extension().is_none_or(|ending| ending != "seq"),
                "--record would overwrite the scenario {}; give it a file such as run.pcapng",
                record.display()
            );
            files::refuse_overwrite(
                "--record",
                record,
                files::sources(&suite).chain(self.suite.layout()),
            )?;
        }
        Ok(suite)
    }

    /// Runs every test and reports them. With no test, it goes on until a signal.
    pub fn run(
        &self,
        line: impl FnOnce() -> anyhow::Result<Line>,
        suite: Suite,
        linger: Duration,
    ) -> anyhow::Result<Status> {
        // Reading a layout may take long or fail, and open ports would not forward meanwhile.
        let engine = Some(self.suite.engine(&suite)?);
        let mut page = self.serve.start(&suite, || self.suite.engine(&suite))?;
        let watch = self.beside.start(&self.suite, &self.output)?;
        let line = line()?;
        let (suite, mut observers) = (Arc::new(suite), Vec::<Box<dyn Observer>>::new());
        if let Some(path) = &self.record {
            observers.push(Box::new(Recorder::create(path, &line, &suite)?));
        }
        observers.extend(page.as_mut().and_then(|page| page.observer(&line)));
        observers.extend(watch.as_ref().map(|watch| watch.observer()));
        let keeps_trace = self.output.needs_trace() || page.is_some();
        let setup = Setup { engine, observers, keeps_trace };
        let mut session = Session::start(line, suite.clone(), setup)?;
        let mut outcomes = Vec::new();
        for (test, scenario) in suite.tests().iter().enumerate() {
            let outcome = self.run_test(&mut session, test, scenario.name());
            // A closed stdout is no reason to cut the cable; the final report meets it again.
            let _ = self.output.progress(&outcome);
            page.iter().for_each(|page| page.show(test, &outcome));
            outcomes.push(outcome);
        }
        session.announce();
        if outcomes.is_empty() {
            session.wait(Duration::MAX, || false);
        } else if !linger.is_zero() && session.why_stop().is_none() {
            tracing::info!("all tests are over; lingering for {linger:?}");
            session.wait(linger, || false);
        }
        let closed = session.close();
        let status = match watch {
            Some(watch) => watch.conclude(&outcomes, &self.output),
            None if outcomes.is_empty() => Ok(Status::Passed),
            None => self.output.finish(&outcomes),
        };
        closed.and(status)
    }

    fn run_test(&self, session: &mut Session, test: usize, name: &str) -> Outcome {
        if let Some(command) = self.reset.as_ref().filter(|_| session.why_stop().is_none())
            && let Err(reason) = self.reset(session, command, name)
        {
            return session.skip_test(test, reason);
        }
        session.run_test(test, self.timeout)
    }

    fn reset(&self, session: &mut Session, command: &str, test: &str) -> Result<(), String> {
        let (began, limit) = (Instant::now(), self.timeout.max(LEAST_RESET_LIMIT));
        let mut reset = Reset::start("reset", command, test)?;
        if !session.wait(QUICK_RESET, || reset.is_over()) {
            session.announce();
            session.wait(limit, || reset.is_over());
        }
        if let Some(reason) = session.why_stop() {
            return Err(reason);
        }
        reset.result(began.elapsed())?;
        if !session.has_links() {
            session.announce();
            session.wait(LINK_AFTER_RESET, || session.has_links());
        }
        Ok(())
    }
}
