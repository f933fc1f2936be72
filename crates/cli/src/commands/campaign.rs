//! `campaign`: plans fault-injection tests from a correct machine cycle, and runs them.

mod run;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use petriwire_campaign::{Campaign, Limits, Table};
use petriwire_report::campaign as report;

use crate::args::{SuiteArgs, all_scenarios, duration};
use crate::files::has_extension;
use crate::output::{Status, print};

#[derive(clap::Subcommand)]
pub enum Args {
    /// Write a table with one row for each possible fault; your edits in an existing table are kept
    Plan(PlanArgs),
    /// Find mistakes in a table, and list its rows in the order of the run, without traffic
    Check(TableArgs),
    /// Forward frames between two interfaces, and inject the faults one row after another
    Run(Box<run::Args>),
}

#[derive(clap::Args)]
pub struct PlanArgs {
    /// A scenario with one correct cycle of the machine, as `when` steps
    #[arg(value_name = "GOOD.seq")]
    good: PathBuf,
    /// The table to create or update
    #[arg(value_name = "TABLE.csv")]
    table: PathBuf,
    /// Separate the columns of a new table with semicolons, for Excel with decimal commas
    #[arg(long)]
    semicolons: bool,
    #[command(flatten)]
    suite: SuiteArgs,
}

#[derive(clap::Args)]
pub struct TableArgs {
    /// The table that `campaign plan` wrote, with the expected reactions filled in
    #[arg(value_name = "TABLE.csv")]
    table: PathBuf,
    /// Save each row's scenario in this folder
    #[arg(long, value_name = "DIR")]
    emit: Option<PathBuf>,
    /// The time limit for each init or abort routine, and for each step before the injection
    #[arg(long, value_name = "T", default_value = "60s", value_parser = duration)]
    timeout: Duration,
    /// Extra time for a reaction, added to the time limit of its row
    #[arg(long, value_name = "T", default_value = "250ms", value_parser = duration)]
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
    match args {
        Args::Plan(args) => plan(&args).map(|()| Status::Passed),
        Args::Check(args) => print(&report::schedule(&args.load()?)).map(|()| Status::Passed),
        Args::Run(args) => run::run(&args),
    }
}

fn plan(args: &PlanArgs) -> anyhow::Result<()> {
    ensure!(
        !has_extension(&args.table, &["seq", "xlsx", "xls", "ods"]),
        "{}: the table is a CSV file, and comes after the scenario: \
         `campaign plan GOOD.seq TABLE.csv`",
        args.table.display()
    );
    ensure!(!args.good.is_dir(), "{}: name one scenario, not a folder", args.good.display());
    let suite = args.suite.load_any(std::slice::from_ref(&args.good))?;
    let good = all_scenarios(&suite).next().context("no scenario")?;
    let mut table = Table::read_or_new(&args.table, if args.semicolons { b';' } else { b',' })?;
    let changes = petriwire_campaign::plan(good, &mut table)?;
    table.save()?;
    print(&report::changes(&args.table.to_string_lossy(), &changes))
}
