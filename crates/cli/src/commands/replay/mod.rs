//! `replay`: judges a capture.

#[path = "../../../../runner/src/replay/output.rs"]
mod received;
#[path = "../../../../runner/src/replay/schedule.rs"]
mod schedule;

use std::path::{Path, PathBuf};

use petriwire_engine::Outcome;
use petriwire_ports::capture::Item;
use petriwire_scenario::Suite;

use self::received::Received;
use self::schedule::Schedule;
use crate::input::{Input, frame_of};
use crate::levels::{Replayed, VcdArgs, Wires};
use crate::output::OutputArgs;
use crate::status::Status;
use crate::suite::SuiteArgs;
use crate::{coverage, files};

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file, or - for standard input
    capture: PathBuf,
    /// Scenario files, folders of them, or builtin:NAME
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// Save what the receivers would have got, for one scenario
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Show which steps were fired; CAPTURE may be a folder, and more captures may follow it
    #[arg(long, conflicts_with = "write")]
    coverage: bool,
    #[command(flatten)]
    levels: VcdArgs,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    if args.coverage {
        let flags = (&args.suite, &args.output);
        let judge = |suite: &Suite, capture: &Path| judge(&args, suite, capture);
        return coverage::replay(&args.capture, &args.scenarios, flags, judge);
    }
    let suite = args.suite.load(&args.scenarios)?;
    args.output.finish(&judge(&args, &suite, &args.capture)?)
}

fn judge(args: &Args, suite: &Suite, capture: &Path) -> anyhow::Result<Vec<Outcome>> {
    let mut input = Input::open(capture)?;
    let mut levels = Replayed::open(&args.levels, Wires::used_by(suite))?;
    let mut received = None;
    if let Some(path) = &args.write {
        let count = suite.tests().len();
        anyhow::ensure!(count == 1, "--write takes one scenario, but there are {count}");
        files::refuse_overwrite(
            "--write",
            path,
            files::sources(suite)
                .chain([capture])
                .chain(args.levels.vcd.as_deref())
                .chain(args.suite.layout()),
        )?;
        received = Some(Received::create(path)?);
    }
    let mut engine = args.suite.engine(suite)?;
    engine.keep_trace(args.output.needs_trace());
    let mut schedule = Schedule::new(suite);

    while let Some(item) = input.next_item()? {
        levels.reach(&item, |time, levels| engine.handle_levels(time, levels));
        match item {
            Item::Frame(record) => {
                schedule.before_frame(record.time, &mut engine);
                match &mut received {
                    Some(received) => received.pass(record, &mut engine)?,
                    // The rest is still read: a damaged file is reported whatever the scenario.
                    None if engine.is_idle() && schedule.has_started_all() => {}
                    None => {
                        engine.handle_frame(frame_of(record), 0);
                        while engine.poll_transmit().is_some() {}
                    }
                }
            }
            Item::Mark(mark) => schedule.follow(mark, &mut engine),
        }
    }
    drop(input);
    levels.run_out(&mut engine, suite.tests().len(), schedule.now());
    let mut outcomes = schedule.finish(&mut engine);
    levels.excuse(&mut outcomes);
    if let Some(received) = received {
        received.finish(&mut engine)?;
    }
    Ok(outcomes)
}
