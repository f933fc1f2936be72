//! `campaign`: plans fault-injection tests from good behaviour, and runs them.

#[path = "../../../runner/src/live/campaign.rs"]
mod routine;
mod run;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use petriwire_campaign::{Campaign, Limits, Table};
use petriwire_report::campaign as report;

use crate::duration;
use crate::output::print;
use crate::status::Status;
use crate::suite::SuiteArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Write a row for each fault that applies to a scenario; a table that exists keeps its edits
    Plan(PlanArgs),
    /// Find the mistakes in a table and list its rows in their order, without traffic
    Check(TableArgs),
    /// Bridge two interfaces, and inject each row's fault in turn
    Run(Box<run::Args>),
}

#[derive(clap::Args)]
struct PlanArgs {
    /// One good cycle of the machine, as `when` steps
    #[arg(value_name = "GOOD.seq")]
    good: PathBuf,
    /// The table to write or to bring up to date
    #[arg(value_name = "TABLE.csv")]
    table: PathBuf,
    /// Give a new table semicolons, for an Excel that uses decimal commas
    #[arg(long)]
    semicolons: bool,
    #[command(flatten)]
    suite: SuiteArgs,
}

#[derive(clap::Args)]
struct TableArgs {
    /// The table that `campaign plan` wrote, with the expected reactions filled in
    #[arg(value_name = "TABLE.csv")]
    table: PathBuf,
    /// Keep each row's scenario in this folder
    #[arg(long, value_name = "DIR")]
    emit: Option<PathBuf>,
    /// How long an init or abort routine may take, and each step on the way to the injection
    #[arg(long, value_name = "T", default_value = "60s", value_parser = duration::parse)]
    timeout: Duration,
    /// How long a reaction may take beyond its row's time limit
    #[arg(long, value_name = "T", default_value = "250ms", value_parser = duration::parse)]
    tolerance: Duration,
    #[command(flatten)]
    suite: SuiteArgs,
}

impl TableArgs {
    fn load(&self) -> anyhow::Result<Campaign> {
        let [timeout, tolerance] =
            [self.timeout, self.tolerance].map(|time| time.as_nanos() as i64);
        let (table, limits) = (Table::read(&self.table)?, Limits { timeout, tolerance });
        let campaign = Campaign::new(&table, limits, || self.suite.loader())?;
        campaign.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        if let Some(folder) = &self.emit {
            campaign.emit(folder)?;
        }
        Ok(campaign)
    }
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    match args.action {
        Action::Plan(args) => plan(&args)?,
        Action::Check(args) => print(&report::schedule(&args.load()?))?,
        Action::Run(args) => return run::run(&args),
    }
    Ok(Status::Passed)
}

fn plan(args: &PlanArgs) -> anyhow::Result<()> {
    let ending = args.table.extension().unwrap_or_default().to_ascii_lowercase();
    ensure!(
        !["seq", "xlsx", "xls", "ods"].iter().any(|other| ending == *other),
        "{}: the table is a CSV file, and comes after the scenario: \
         `campaign plan GOOD.seq TABLE.csv`",
        args.table.display()
    );
    ensure!(!args.good.is_dir(), "{}: name one scenario, not a folder", args.good.display());
    let suite = args.suite.load_any(std::slice::from_ref(&args.good))?;
    let good = suite.tests().iter().chain(suite.libraries()).next().context("no scenario")?;
    let mut table = Table::read_or_new(&args.table, if args.semicolons { b';' } else { b',' })?;
    let changes = petriwire_campaign::plan(good, &mut table)?;
    table.save()?;
    print(&report::changes(&args.table.to_string_lossy(), &changes))
}
