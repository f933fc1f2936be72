//! `campaign run`: one bridge for the whole table, and one test for each row.

use std::cell::LazyCell;
use std::io::{BufRead, IsTerminal, Write, stderr, stdin};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use petriwire_campaign::{ResultLog, RowResult};
use petriwire_report::campaign::{self as report, CampaignReport};
use petriwire_runner::{Operator, Session, SessionSetup};
use petriwire_wire::printable;

use super::TableArgs;
use crate::args::{BridgeArgs, OutputArgs, duration, hint};
use crate::files;
use crate::output::{Status, print, print_ready};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    bridge: BridgeArgs,
    /// Run only the rows that have no result yet, or that were changed after their last run
    #[arg(long)]
    resume: bool,
    /// Run only this row, even if it has a result; the other rows keep their results
    #[arg(long, value_name = "ID")]
    only: Vec<String>,
    /// Save each result in this file as soon as it is known [default: TABLE.results.jsonl]
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Save the traffic as pcapng
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// How long to continue forwarding after the last row
    #[arg(long, value_name = "T", default_value = "1s", value_parser = duration)]
    linger: Duration,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &Args) -> anyhow::Result<Status> {
    let (campaign, only) = (args.table.load()?, &args.only);
    let TableArgs { table, timeout, suite, .. } = &args.table;
    let ids = || campaign.tests.iter().map(|test| &*test.id);
    if let Some(id) = only.iter().find(|id| !ids().any(|known| known == *id)) {
        anyhow::bail!("--only: no row `{id}` is ready to run{}", hint(id, ids(), ""));
    }
    let results = args.results.clone().unwrap_or_else(|| ResultLog::default_path(table));
    let inputs = [suite.inputs(&campaign.suite), vec![table, &results]].concat();
    files::check_recording(args.record.as_deref(), &inputs)?;

    let mut engine = suite.engine(&campaign.suite)?;
    engine.keep_trace(true);
    let mut setup = SessionSetup::new(campaign.suite.clone(), engine, print_ready);
    setup.record = args.record.clone();
    let ports = args.bridge.open()?;
    let mut log = ResultLog::open(&results, args.resume || !only.is_empty())?;
    let mut session = Session::start(ports, setup)?;
    let terminal = Terminal { is_json: args.output.json, answers: LazyCell::new(read_answers) };
    let stop = session.run_campaign(&campaign, &mut log, only, *timeout, &terminal);
    session.wait(args.linger);
    let closed = session.close();

    let mut rows: Vec<_> = campaign.tests.iter().map(|test| (test, log.result(test))).collect();
    rows.retain(|(test, result)| result.is_some() || only.is_empty() || only.contains(&test.id));
    let report = CampaignReport {
        name: table.to_string_lossy().into_owned(),
        campaign: &campaign,
        rows,
        stop: stop.as_ref().map_or_else(|error| Some(format!("{error:#}")), Clone::clone),
    };
    print(&if args.output.json { report.json() } else { report.summary() })?;
    args.output.files.save(|| report.junit(), || report.html())?;
    stop.and(closed)?;
    Ok(Status::of(report.verdicts()))
}

struct Terminal {
    is_json: bool,
    /// One message for each line of stdin, which is not read before the first question.
    answers: LazyCell<Receiver<()>>,
}

impl Operator for Terminal {
    fn show(&self, result: &RowResult) {
        if !self.is_json {
            // A closed stdout must not stop the forwarding.
            let _ = print(&report::row(result));
        }
    }

    fn ask(&self, question: &str) -> &Receiver<()> {
        let answers = &*self.answers;
        // A key that was pressed before the question is not an answer to it.
        while stdin().is_terminal() && answers.recv_timeout(Duration::from_millis(50)).is_ok() {}
        let _ = writeln!(stderr(), "{} [Enter]", printable(question.as_bytes()));
        answers
    }
}

fn read_answers() -> Receiver<()> {
    let (sender, answers) = mpsc::channel();
    std::thread::spawn(move || {
        stdin().lock().split(b'\n').map_while(Result::ok).try_for_each(|_| sender.send(()))
    });
    answers
}
