//! The flags that `bridge` and `watch` share, and the session that they configure.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use petriwire_engine::Outcome;
use petriwire_runner::{LiveDiagnosis, LivePorts, Session, SessionSetup};
use petriwire_scenario::Suite;

use super::{OutputArgs, RuleArgs, SuiteArgs, duration};
use crate::files;
use crate::output::{Status, finding_printer, print_ready};
use crate::serve::{LivePage, TrafficCounter};

/// The flags of every command that runs scenarios on live traffic.
#[derive(clap::Args)]
pub struct LiveArgs {
    /// The time limit for each test
    #[arg(long, value_name = "T", default_value = "60s", value_parser = duration)]
    timeout: Duration,
    /// Run this shell command before each test; if it fails, that test is inconclusive
    #[arg(long, value_name = "COMMAND")]
    reset: Option<String>,
    /// Save the traffic and the start and end of each test as pcapng; `replay` gives the same
    /// verdicts for that file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Show the run live at `http://127.0.0.1:PORT/`; 0 chooses a free port
    #[arg(long, value_name = "PORT")]
    serve: Option<u16>,
    /// Also run the built-in rules of `diagnose` on all traffic
    #[arg(long)]
    diagnose: bool,
    /// With --diagnose, also run the rules in this file or folder
    #[arg(long = "rules", value_name = "FILE", requires = "diagnose")]
    rule_files: Vec<PathBuf>,
    #[command(flatten)]
    rules: RuleArgs,
}

impl LiveArgs {
    /// Loads the tests, and checks that `--record` would not overwrite one of their files.
    pub fn load(&self, scenarios: &[PathBuf]) -> Result<Suite> {
        let suite = self.suite.load(scenarios)?;
        files::check_recording(self.record.as_deref(), &self.suite.inputs(&suite))?;
        Ok(suite)
    }

    /// Runs every test and reports the results. With no test, it runs until a signal.
    pub fn run(
        &self,
        open_ports: impl FnOnce() -> Result<LivePorts>,
        suite: Suite,
        linger: Duration,
    ) -> Result<Status> {
        // The ports are opened last: reading a layout may take long, and they would not forward.
        let (suite, output) = (Arc::new(suite), &self.output);
        let mut engine = self.suite.engine(&suite)?;
        engine.keep_trace(output.needs_trace() || self.serve.is_some());
        let mut setup = SessionSetup::new(suite.clone(), engine, print_ready);
        setup.record = self.record.clone();
        let serve = |port| LivePage::start(port, &suite, self.suite.engine(&suite)?, &mut setup);
        let page = self.serve.map(serve).transpose()?;
        let diagnosis = self.start_diagnosis()?;
        setup.observers.extend(diagnosis.clone().map(|it| Box::new(it) as _));
        let ports = open_ports()?;
        setup.observers.extend(page.as_ref().map(|page| TrafficCounter::observer(page, &ports)));

        let on_outcome = |test, outcome: &Outcome| {
            // A closed stdout must not stop the forwarding.
            let _ = output.print_test(outcome);
            page.iter().for_each(|page| page.show_verdict(test, outcome));
        };
        let mut session = Session::start(ports, setup)?;
        let outcomes = session.run_suite(self.timeout, linger, self.reset.as_deref(), on_outcome);
        let closed = session.close();
        let status = match diagnosis.map(LiveDiagnosis::finish) {
            Some(Ok(report)) => output.diagnosis("Tests and diagnosis", &report, &outcomes),
            Some(Err(error)) => Err(error),
            None if outcomes.is_empty() => Ok(Status::Passed),
            None => output.summarize(&outcomes),
        };
        closed.and(status)
    }

    fn start_diagnosis(&self) -> Result<Option<LiveDiagnosis>> {
        if !self.diagnose {
            let has_rule_flags = self.rules.no_builtin || !self.rules.disable.is_empty();
            ensure!(!has_rule_flags, "--no-builtin and --disable need --diagnose");
            return Ok(None);
        }
        let mut loader = self.suite.loader();
        // A binding may be meant for the tests only.
        loader.allow_unused_bindings(true);
        let diagnosis = self.rules.start(loader, &self.rule_files, &self.suite)?;
        Ok(Some(LiveDiagnosis::new(diagnosis, finding_printer(self.output.json))))
    }
}
