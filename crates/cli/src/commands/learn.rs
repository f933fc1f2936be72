//! `learn`: prints a scenario that describes a capture.

use std::path::{Path, PathBuf};

use anyhow::Context;
use petriwire_engine::{Engine, Stop, Verdict};
use petriwire_learn::{Draft, ExchangeLearner, Margin};
use petriwire_ports::capture::Reader;
use petriwire_scenario::Loader;
use petriwire_wire::Frame;

use crate::input::{Input, frame_of};
use crate::output::print;
use crate::status::Status;

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file of good behaviour, or - for standard input
    capture: PathBuf,
    /// Give responses and start-up steps a deadline
    #[arg(long)]
    timing: bool,
    /// How far a limit lies from the time that was seen [default: 100]
    #[arg(long, value_name = "PERCENT", requires = "timing", value_parser = percent)]
    margin: Option<u32>,
}

fn percent(text: &str) -> Result<u32, &'static str> {
    text.trim_end_matches('%').trim().parse().map_err(|_| "write a whole percentage, such as 50")
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let source = match args.capture.file_name() {
        Some(name) if name != "-" => name.to_string_lossy(),
        _ => "standard input".into(),
    };
    let mut learner = ExchangeLearner::default();
    read(&args.capture, |frame| learner.handle_frame(frame))?;
    let timing = args.timing.then_some(Margin { percent: args.margin.unwrap_or(100) });
    let draft = learner.finish(&source, timing);
    let Draft { text, warnings } = draft.with_context(|| args.capture.display().to_string())?;
    print(&text)?;
    for warning in warnings {
        tracing::warn!("{warning}");
    }
    let Some(reason) = objection(&text, &args.capture)? else { return Ok(Status::Passed) };
    tracing::warn!("this scenario does not pass on its own capture: {reason}");
    Ok(Status::Inconclusive)
}

fn read(
    capture: &Path,
    mut take: impl FnMut(Frame) -> Result<(), petriwire_learn::Error>,
) -> anyhow::Result<()> {
    let mut input = Input::open(capture)?;
    while let Some(frame) = input.next_frame()? {
        take(frame).with_context(|| capture.display().to_string())?;
    }
    Ok(())
}

/// Tries the draft on its capture, unless that is a pipe and cannot be read again.
fn objection(text: &str, capture: &Path) -> anyhow::Result<Option<String>> {
    let suite = Loader::new().add_text("learned", text).finish()?;
    if capture == "-" || !capture.is_file() {
        return Ok(None);
    }
    let (mut engine, mut reader) = (Engine::new(&suite), Reader::open(capture)?);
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
