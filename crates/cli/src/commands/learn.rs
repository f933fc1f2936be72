//! `learn`: prints a scenario that describes a capture.

use std::path::{Path, PathBuf};

use anyhow::Context;
use petriwire_engine::{Stop, Verdict};
use petriwire_learn::{Draft, ExchangeLearner, Learner, Margin, SignalLearner, StructureLearner};
use petriwire_ports::capture::Reader;

use crate::input::{Input, frame_of};
use crate::output::print;
use crate::status::Status;
use crate::suite::SuiteArgs;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("timed").args(["timing", "signals"]).multiple(true))]
pub struct Args {
    /// A pcap or pcapng file of good behaviour, or - for standard input
    capture: PathBuf,
    /// For --signals: the .seq file that names them; without it, every bit that changes is one
    #[arg(requires = "signals")]
    file: Option<PathBuf>,
    /// Give responses and start-up steps a deadline
    #[arg(long)]
    timing: bool,
    /// Describe the stations and cables, for `diagnose`
    #[arg(long, conflicts_with = "timed")]
    structure: bool,
    /// Describe a machine cycle by its signals and their times, for `campaign plan`
    #[arg(long)]
    signals: bool,
    /// How far a limit lies from the time that was seen [default: 100; with --signals 50]
    #[arg(long, value_name = "PERCENT", requires = "timed", value_parser = percent)]
    margin: Option<u32>,
    #[command(flatten, next_help_heading = "Options for --signals")]
    suite: SuiteArgs,
}

fn percent(text: &str) -> Result<u32, &'static str> {
    text.trim_end_matches('%').trim().parse().map_err(|_| "write a whole percentage, such as 50")
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let margin = |usual| Margin { percent: args.margin.unwrap_or(usual) };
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
    let objection = objection(&text, &args);
    print(&text)?;
    for warning in warnings {
        tracing::warn!("{warning}");
    }
    let Some(reason) = objection? else { return Ok(Status::Passed) };
    tracing::warn!("this scenario does not pass on its own capture: {reason}");
    Ok(Status::Inconclusive)
}

fn signal_learner(args: &Args, margin: Margin) -> anyhow::Result<SignalLearner> {
    let mut learner = match &args.file {
        None => SignalLearner::of_bits(margin),
        Some(path) => {
            anyhow::ensure!(!path.is_dir(), "{}: name one file, not a folder", path.display());
            let suite = args.suite.load_any(std::slice::from_ref(path))?;
            let mut files = suite.tests().iter().chain(suite.libraries());
            let file = files.find(|file| !file.signals.is_empty());
            let file = file.with_context(|| format!("{}: it has no signal", path.display()))?;
            SignalLearner::of_file(file, suite.fields(), &import_name(path), margin)
        }
    };
    args.suite.read_layout(|frame| learner.learn_layout(frame))?;
    Ok(learner)
}

/// What imports this file into one in the current folder.
fn import_name(path: &Path) -> String {
    let name = path.to_string_lossy();
    name.trim_start_matches("builtin:").trim_start_matches("./").trim_end_matches(".seq").into()
}

/// Tries the draft on its capture, unless that is a pipe and cannot be read again.
fn objection(text: &str, args: &Args) -> anyhow::Result<Option<String>> {
    let suite = args.suite.loader().include(".").add_text("the draft", text).finish()?;
    let capture = &args.capture;
    if suite.tests().is_empty() || capture == "-" || !capture.is_file() {
        return Ok(None);
    }
    let (mut engine, mut reader) = (args.suite.engine(&suite)?, Reader::open(capture)?);
    let mut now = None;
    while let Some(record) = reader.next_record()? {
        if now.replace(record.time).is_none() {
            engine.start(0, record.time);
        } else if engine.is_idle() {
            break;
        }
        engine.handle_frame(frame_of(record), 0);
    }
    engine.stop(0, now.unwrap_or(0), Stop::InputEnded);
    let outcome = engine.take_outcome(0).filter(|outcome| outcome.verdict != Verdict::Pass);
    Ok(outcome.map(|outcome| outcome.reason))
}
