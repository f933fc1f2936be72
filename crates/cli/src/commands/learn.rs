//! `learn`: prints a scenario that describes a capture.

use std::path::{Path, PathBuf};

use anyhow::Context;
use petriwire_engine::Verdict;
use petriwire_learn::{Draft, ExchangeLearner, Learner, Margin, SignalLearner, StructureLearner};
use petriwire_ports::capture::{CaptureItem, Reader};
use petriwire_runner::Replay;

use crate::args::{SuiteArgs, all_scenarios};
use crate::input::Input;
use crate::output::{Status, print};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("timed").args(["timing", "signals"]).multiple(true))]
pub struct Args {
    /// A pcap or pcapng file that shows correct behaviour, or - for standard input
    capture: PathBuf,
    /// For --signals: a .seq file that defines the signals; without it, every bit that changes is a
    /// signal
    #[arg(requires = "signals")]
    file: Option<PathBuf>,
    /// Add a time limit to responses and start-up steps
    #[arg(long)]
    timing: bool,
    /// Describe the stations and cables, for `diagnose`
    #[arg(long, conflicts_with = "timed")]
    structure: bool,
    /// Describe a machine cycle by its signals and their times, for `campaign plan`
    #[arg(long)]
    signals: bool,
    /// The distance between a time limit and the measured time [default: 100; with --signals 50]
    #[arg(long, value_name = "PERCENT", requires = "timed", value_parser = percent)]
    margin: Option<u32>,
    #[command(flatten, next_help_heading = "Options for --signals")]
    suite: SuiteArgs,
}

fn percent(text: &str) -> Result<u32, &'static str> {
    text.trim_end_matches('%').trim().parse().map_err(|_| "write a whole percentage, such as 50")
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let margin = |default| Margin { percent: args.margin.unwrap_or(default) };
    let mut learner: Box<dyn Learner> = match args {
        Args { structure: true, .. } => Box::new(StructureLearner::default()),
        Args { signals: true, .. } => Box::new(signal_learner(&args, margin(50))?),
        _ => Box::new(ExchangeLearner::new(args.timing.then(|| margin(100)))),
    };
    let (path, name) = match args.capture.file_name() {
        Some(name) if name != "-" => (args.capture.to_string_lossy(), name.to_string_lossy()),
        _ => ("standard input".into(), "standard input".into()),
    };
    let mut input = Input::open(&args.capture)?;
    while let Some(frame) = input.next_frame()? {
        learner.handle_frame(frame).with_context(|| path.to_string())?;
    }
    drop(input);
    let Draft { text, warnings } = learner.finish(&name).with_context(|| path.to_string())?;
    let failure = check_draft(&text, &args);
    print(&text)?;
    for warning in warnings {
        tracing::warn!("{warning}");
    }
    let Some(reason) = failure? else { return Ok(Status::Passed) };
    tracing::warn!("this scenario does not pass on its own capture: {reason}");
    Ok(Status::Inconclusive)
}

fn signal_learner(args: &Args, margin: Margin) -> anyhow::Result<SignalLearner> {
    let mut learner = match &args.file {
        None => SignalLearner::of_bits(margin),
        Some(path) => {
            anyhow::ensure!(!path.is_dir(), "{}: name one file, not a folder", path.display());
            let suite = args.suite.load_any(std::slice::from_ref(path))?;
            let file = all_scenarios(&suite).find(|file| !file.signals.is_empty());
            let file = file.with_context(|| format!("{}: it has no signal", path.display()))?;
            SignalLearner::of_file(file, suite.fields(), &import_name(path), margin)
        }
    };
    args.suite.read_layout(|frame| learner.learn_layout(frame))?;
    Ok(learner)
}

/// The name by which a scenario in the current folder imports this file.
fn import_name(path: &Path) -> String {
    let name = path.to_string_lossy();
    name.trim_start_matches("builtin:").trim_start_matches("./").trim_end_matches(".seq").into()
}

/// Replays the capture against the draft. Returns the reason if the draft does not pass. A pipe
/// cannot be read again, and is not checked.
fn check_draft(text: &str, args: &Args) -> anyhow::Result<Option<String>> {
    let suite = args.suite.loader().include(".").add_text("the draft", text).finish()?;
    let capture = &args.capture;
    if suite.tests().is_empty() || capture == "-" || !capture.is_file() {
        return Ok(None);
    }
    let mut replay = Replay::new(&suite, args.suite.engine(&suite)?, None)?;
    let mut reader = Reader::open(capture)?;
    while let Some(record) = reader.next_record()? {
        replay.handle(CaptureItem::Frame(record))?;
    }
    Ok(replay.finish()?.into_iter().find(|it| it.verdict != Verdict::Pass).map(|it| it.reason))
}
