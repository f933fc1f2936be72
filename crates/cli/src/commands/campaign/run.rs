//! `campaign run`: one bridge for the whole table, and one test for each row.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use petriwire_campaign::{Campaign, Finding, Log, RowResult, Test};
use petriwire_report::campaign::{self as report, Report};
use petriwire_scenario::nearest;

use super::TableArgs;
use super::routine::{ABORT, INIT, Routines};
use crate::commands::bridge::{LineArgs, Observer, Recorder, Session, Setup};
use crate::output::{ReportFiles, print, status};
use crate::status::Status;
use crate::{duration, files};

/// Every step of a row has a deadline of its own, so this one never decides.
const ROW_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    line: LineArgs,
    /// Go on with the rows that have no result yet, or that changed since they got it
    #[arg(long)]
    resume: bool,
    /// Run only this row, even if it has a result; the other rows keep theirs
    #[arg(long, value_name = "ID")]
    only: Vec<String>,
    /// Where each result is saved at once [default: TABLE.results.jsonl]
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Save the traffic as pcapng
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// How long to go on forwarding after the last row
    #[arg(long, value_name = "T", default_value = "1s", value_parser = duration::parse)]
    linger: Duration,
    /// Print JSON in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: ReportFiles,
}

pub fn run(args: &Args) -> anyhow::Result<Status> {
    let campaign = args.table.load()?;
    let table = &args.table.table;
    for id in &args.only {
        let ids = || campaign.tests.iter().map(|test| &*test.id);
        let hint = nearest(id, ids()).map(|id| format!("; did you mean `{id}`?"));
        let hint = hint.unwrap_or_default();
        ensure!(ids().any(|known| known == id), "--only: no row `{id}` is ready to run{hint}");
    }
    let results = args.results.clone().unwrap_or_else(|| Log::beside(table));
    if let Some(record) = &args.record {
        let inputs = files::sources(&campaign.suite).chain([&**table, &results]);
        files::refuse_overwrite("--record", record, inputs)?;
    }

    let engine = Some(args.table.suite.engine(&campaign.suite)?);
    let line = args.line.open()?;
    let mut log = Log::open(&results, args.resume || !args.only.is_empty())?;
    let mut observers = Vec::<Box<dyn Observer>>::new();
    if let Some(path) = &args.record {
        observers.push(Box::new(Recorder::create(path, &line, &campaign.suite)?));
    }
    let setup = Setup { engine, observers, keeps_trace: true };
    let mut session = Session::start(line, campaign.suite.clone(), setup)?;
    let stop = args.run_rows(&campaign, &mut session, &mut log);
    session.announce();
    session.wait(args.linger, || false);
    let closed = session.close();

    let is_shown = |test: &&Test| args.is_chosen(test) || log.result(test).is_some();
    let report = Report {
        name: table.to_string_lossy().into_owned(),
        campaign: &campaign,
        rows: campaign.tests.iter().filter(is_shown).map(|test| (test, log.result(test))).collect(),
        stop: stop.as_ref().map_or_else(|error| Some(format!("{error:#}")), Clone::clone),
    };
    print(&if args.json { report.json() } else { report.summary() })?;
    args.files.save(|| report.junit(), || report.html())?;
    stop.and(closed)?;
    Ok(status(report.verdicts()))
}

impl Args {
    fn is_chosen(&self, test: &Test) -> bool {
        self.only.is_empty() || self.only.contains(&test.id)
    }

    /// Gives why it stopped early, if it did.
    fn run_rows(
        &self,
        campaign: &Campaign,
        session: &mut Session,
        log: &mut Log,
    ) -> anyhow::Result<Option<String>> {
        let routines = Routines::new(self.table.timeout);
        for (index, test) in campaign.tests.iter().enumerate() {
            if let Some(earlier) = log.result(test).filter(|_| !self.only.contains(&test.id)) {
                self.show(earlier);
                continue;
            }
            if let Some(reason) = session.why_stop() {
                return Ok(Some(reason));
            }
            if !self.is_chosen(test) {
                continue;
            }
            let mut result = match routines.run(session, INIT, test.init.as_ref(), &test.id) {
                Ok(()) => {
                    // An init routine may have switched a station off and on.
                    if !session.has_links() {
                        session.announce();
                        session.wait(self.table.timeout, || session.has_links());
                    }
                    RowResult::new(test, &session.run_test(index, ROW_TIMEOUT))
                }
                Err((finding, reason)) => RowResult::unjudged(test, finding, reason),
            };
            // Whoever stops the campaign does not expect it to move the machine again.
            if let Some(reason) = session.why_stop() {
                return Ok(Some(unfinished(test, &reason)));
            }
            let aborted = routines.run(session, ABORT, test.abort.as_ref(), &test.id);
            if let Some(reason) = session.why_stop().filter(|_| aborted.is_err()) {
                return Ok(Some(unfinished(test, &reason)));
            }
            if let Err((finding, reason)) = aborted {
                result.abort_went_wrong(finding, reason);
            }
            self.show(&result);
            let must_stop = matches!(result.finding, Finding::AbortTimedOut | Finding::AbortFailed);
            log.add(result)?;
            if must_stop {
                return Ok(Some(format!("the abort routine of {} did not succeed", test.id)));
            }
        }
        Ok(None)
    }

    fn show(&self, result: &RowResult) {
        if !self.json {
            // A closed stdout is no reason to cut the cable; the summary meets it again.
            let _ = print(&report::row(result));
        }
    }
}

fn unfinished(test: &Test, reason: &str) -> String {
    let abort =
        if test.abort.is_some() { ", whose abort routine has not been completed" } else { "" };
    format!("{reason} in {}{abort}", test.id)
}
