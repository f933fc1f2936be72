//! `signals`: the signals of a capture, and their changes.

mod formats;
mod table;
mod text;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::ValueEnum;
use petriwire_engine::Listing;
use petriwire_ports::capture::Item;
use petriwire_scenario::Suite;

use self::table::Table;
use crate::files;
use crate::input::{Input, frame_of};
use crate::levels::{Replayed, VcdArgs, Wires};
use crate::status::Status;
use crate::suite::SuiteArgs;

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file, or - for standard input
    capture: PathBuf,
    /// A file that names signals; without it, each byte of cyclic data is one
    #[arg(value_name = "FILE.seq")]
    definitions: Option<PathBuf>,
    /// Keep only the signals whose names contain this; may be given several times
    #[arg(long, value_name = "WORD")]
    only: Vec<String>,
    /// Write to this file; its ending picks the format: .vcd, .csv, .svg, .json or .txt
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Use this format, whatever the ending
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// Print JSON in place of the text
    #[arg(long, conflicts_with = "format")]
    json: bool,
    #[command(flatten)]
    levels: VcdArgs,
    #[command(flatten)]
    suite: SuiteArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    #[value(alias = "txt")]
    Text,
    Json,
    /// One row for each change
    Csv,
    /// A value change dump, for GTKWave or PulseView
    Vcd,
    /// A timing diagram
    Svg,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let format = args.format()?;
    let suite = args.load()?;
    let mut scenarios = suite.tests().iter().chain(suite.libraries());
    let (Some(scenario), None) = (scenarios.next(), scenarios.next()) else {
        bail!("name one .seq file, not a folder")
    };
    if let Some(path) = &args.output {
        let others = [Some(&*args.capture), args.levels.vcd.as_deref(), args.suite.layout()];
        files::refuse_overwrite(
            "-o",
            path,
            files::sources(&suite).chain(others.into_iter().flatten()),
        )?;
    }
    let wires = Wires::of(&scenario.signals);
    if let Some(path) = args.levels.vcd.as_ref().filter(|_| wires.is_empty()) {
        bail!(
            "--vcd reads the levels of lines, but no signal has a `line`; to write a file, use `-o {}`",
            path.display()
        );
    }
    let mut listing = Listing::new(scenario, suite.fields());
    args.suite.read_layout(|frame| listing.learn_layout(frame))?;
    let span = read(&args.capture, Replayed::open(&args.levels, wires)?, &mut listing)?;

    let mut table = Table::new(scenario, &listing, span);
    table.keep_only(&args.only)?;
    match &args.output {
        None => write(&table, format, std::io::stdout().lock())?,
        Some(path) => File::create(path)
            .and_then(|file| write(&table, format, file))
            .with_context(|| format!("cannot write {}", path.display()))?,
    }
    Ok(report_gaps(&listing, scenario.signals.is_empty()))
}

impl Args {
    fn format(&self) -> anyhow::Result<Format> {
        match (self.format.or(self.json.then_some(Format::Json)), &self.output) {
            (Some(format), _) => Ok(format),
            (None, None) => Ok(Format::Text),
            (None, Some(path)) => {
                let ending = path.extension().unwrap_or_default().to_string_lossy();
                Format::from_str(&ending, true).ok().with_context(|| {
                    format!("{} must end in .vcd, .csv, .svg, .json or .txt", path.display())
                })
            }
        }
    }

    fn load(&self) -> anyhow::Result<Suite> {
        match &self.definitions {
            Some(path) => self.suite.load_any(std::slice::from_ref(path)),
            None => Ok(self.suite.loader().add_text("signals", "").finish()?),
        }
    }
}

/// Gives the times of the first frame and of the end.
fn read(capture: &Path, mut levels: Replayed, listing: &mut Listing) -> anyhow::Result<(i64, i64)> {
    let (mut input, mut start, mut end) = (Input::open(capture)?, None, i64::MIN);
    while let Some(item) = input.next_item()? {
        levels.reach(&item, |time, levels| listing.handle_levels(time, levels));
        if let Item::Frame(record) = item {
            start.get_or_insert(record.time);
            end = end.max(record.time);
            listing.handle_frame(frame_of(record));
        }
    }
    levels.give_until(i64::MAX, |time, levels| listing.handle_levels(time, levels));
    let changes = listing.tracks().iter().flat_map(|track| &track.changes);
    let times = changes.map(|change| change.time);
    let start = start.or(times.clone().min()).unwrap_or(0);
    Ok((start, times.chain(levels.end()).fold(end.max(start), i64::max)))
}

fn write(table: &Table, format: Format, out: impl Write) -> std::io::Result<()> {
    let mut out = BufWriter::new(out);
    match format {
        Format::Text => text::write(table, &mut out),
        Format::Json => formats::json(table, &mut out),
        Format::Csv => formats::csv(table, &mut out),
        Format::Vcd => formats::vcd(table, &mut out),
        Format::Svg => out.write_all(formats::timing(table).svg().as_bytes()),
    }?;
    out.flush()
}

/// A listing that lacks what was asked for is inconclusive.
fn report_gaps(listing: &Listing, lists_bytes: bool) -> Status {
    let mut gaps = listing.gaps();
    match (listing.frames_without_layout(), listing.tracks().is_empty()) {
        _ if !lists_bytes || !gaps.is_empty() => {}
        (0, true) => tracing::warn!("the capture has no PROFINET cyclic data"),
        (0, false) => {}
        (count, is_empty) => {
            let gap = format!(
                "the Connect is missing for {count} cyclic frame(s), so their layout is unknown; \
                 `--layout CAPTURE` takes it from an earlier capture"
            );
            if is_empty { gaps.push(gap) } else { tracing::warn!("{gap}") }
        }
    }
    gaps.iter().for_each(|gap| tracing::warn!("{gap}"));
    if gaps.is_empty() { Status::Passed } else { Status::Inconclusive }
}
