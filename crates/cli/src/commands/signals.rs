//! `signals`: the signals of a capture, and their changes.

mod formats;
mod json;
mod table;
mod text;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail};
use clap::ValueEnum;
use petriwire_engine::SignalListing;
use petriwire_runner::SignalReplay;
use petriwire_scenario::{SignalSource, Suite};

use self::table::SignalTable;
use crate::args::{SuiteArgs, VcdArgs, all_scenarios};
use crate::files;
use crate::input::Input;
use crate::output::Status;

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file, or - for standard input
    capture: PathBuf,
    /// A file that defines signals; without it, each byte of cyclic data is a signal
    #[arg(value_name = "FILE.seq")]
    definitions: Option<PathBuf>,
    /// Show only the signals whose names contain this word; may be repeated
    #[arg(long, value_name = "WORD")]
    only: Vec<String>,
    /// Write to this file; its extension selects the format: .vcd, .csv, .svg, .json or .txt
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Use this format, and ignore the file extension
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// Print JSON instead of text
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
    let mut scenarios = all_scenarios(&suite);
    let (Some(scenario), None) = (scenarios.next(), scenarios.next()) else {
        bail!("name one .seq file, not a folder")
    };
    if let Some(path) = &args.output {
        let mut inputs = args.suite.inputs(&suite);
        inputs.extend(args.levels.vcd.as_deref().into_iter().chain([&*args.capture]));
        files::refuse_overwrite("-o", path, &inputs)?;
    }
    let has_lines = scenario.signals.iter().any(|it| matches!(it.source, SignalSource::Line(_)));
    if let Some(path) = args.levels.vcd.as_ref().filter(|_| !has_lines) {
        bail!(
            "--vcd reads the levels of lines, but no signal has a `line`; to write a file, use `-o {}`",
            path.display()
        );
    }
    let mut listing = SignalListing::new(scenario, suite.fields());
    args.suite.read_layout(|frame| listing.learn_layout(frame))?;
    let mut replay = SignalReplay::new(listing, &scenario.signals, args.levels.source())?;
    let mut input = Input::open(&args.capture)?;
    while let Some(item) = input.next_item()? {
        replay.handle(item);
    }
    drop(input);
    let (listing, span) = replay.finish();

    let mut table = SignalTable::new(scenario, &listing, span);
    table.keep_only(&args.only)?;
    match &args.output {
        None => write(&table, format, std::io::stdout().lock())?,
        Some(path) => File::create(path)
            .and_then(|file| write(&table, format, file))
            .with_context(|| format!("cannot write {}", path.display()))?,
    }
    Ok(log_warnings(&listing, scenario.signals.is_empty()))
}

impl Args {
    fn format(&self) -> anyhow::Result<Format> {
        let chosen = self.format.or(self.json.then_some(Format::Json));
        let (None, Some(path)) = (chosen, &self.output) else {
            return Ok(chosen.unwrap_or(Format::Text));
        };
        let format =
            Format::from_str(&path.extension().unwrap_or_default().to_string_lossy(), true);
        format
            .map_err(|_| anyhow!("{} must end in .vcd, .csv, .svg, .json or .txt", path.display()))
    }

    fn load(&self) -> anyhow::Result<Suite> {
        match &self.definitions {
            Some(path) => self.suite.load_any(std::slice::from_ref(path)),
            None => Ok(self.suite.loader().add_text("signals", "").finish()?),
        }
    }
}

fn write(table: &SignalTable, format: Format, out: impl Write) -> std::io::Result<()> {
    let mut out = BufWriter::new(out);
    match format {
        Format::Text => text::write(table, &mut out),
        Format::Json => json::write(table, &mut out),
        Format::Csv => formats::csv(table, &mut out),
        Format::Vcd => formats::vcd(table, &mut out),
        Format::Svg => out.write_all(formats::timing(table).svg().as_bytes()),
    }?;
    out.flush()
}

/// Logs what the listing lacks. If that is something that the user asked for, the exit status is 3.
fn log_warnings(listing: &SignalListing, lists_bytes: bool) -> Status {
    let mut warnings = listing.warnings();
    if lists_bytes && warnings.is_empty() {
        let (count, is_empty) = (listing.frames_without_layout(), listing.tracks().is_empty());
        let no_layout = format!(
            "the Connect is missing for {count} cyclic frame(s), so their layout is unknown; \
             `--layout CAPTURE` takes it from an earlier capture"
        );
        match (count, is_empty) {
            (0, true) => tracing::warn!("the capture has no PROFINET cyclic data"),
            (0, false) => {}
            (_, true) => warnings.push(no_layout),
            (_, false) => tracing::warn!("{no_layout}"),
        }
    }
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    if warnings.is_empty() { Status::Passed } else { Status::Inconclusive }
}
