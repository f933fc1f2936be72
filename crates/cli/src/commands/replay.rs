//! `replay`: runs tests on a capture.

mod coverage;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use petriwire_engine::Outcome;
use petriwire_ports::capture::Writer;
use petriwire_runner::Replay;
use petriwire_scenario::Suite;

use crate::args::{OutputArgs, SuiteArgs, VcdArgs};
use crate::files;
use crate::input::Input;
use crate::output::Status;

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file, or - for standard input
    capture: PathBuf,
    /// Scenario files, folders with such files, or builtin:NAME
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// Apply the actions of one scenario, and save the frames as the receivers would get them
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Show which steps the captures match; CAPTURE may be a folder, and more captures may follow
    #[arg(long, conflicts_with = "write")]
    coverage: bool,
    #[command(flatten)]
    levels: VcdArgs,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> Result<Status> {
    if args.coverage {
        return coverage::run(&args);
    }
    let suite = args.suite.load(&args.scenarios)?;
    args.output.report(&replay(&args, &suite, &args.capture)?)
}

fn replay(args: &Args, suite: &Suite, capture: &Path) -> Result<Vec<Outcome>> {
    let mut input = Input::open(capture)?;
    let mut engine = args.suite.engine(suite)?;
    engine.keep_trace(args.output.needs_trace());
    let mut replay = Replay::new(suite, engine, args.levels.source())?;
    if let Some(path) = &args.write {
        let count = suite.tests().len();
        ensure!(count == 1, "--write takes one scenario, but there are {count}");
        let mut inputs = args.suite.inputs(suite);
        inputs.extend(args.levels.vcd.as_deref().into_iter().chain([capture]));
        files::refuse_overwrite("--write", path, &inputs)?;
        replay.write_to(Writer::create(path)?);
    }
    // The file is read to its end even if all tests have ended, so that damage is always reported.
    while let Some(item) = input.next_item()? {
        replay.handle(item)?;
    }
    replay.finish()
}
