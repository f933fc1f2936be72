//! The `petriwire` binary: arguments, and wiring the other crates together.

mod commands;
#[path = "commands/replay/coverage.rs"]
mod coverage;
#[path = "args/durations.rs"]
mod duration;
mod files;
mod input;
#[path = "../../runner/src/digital/mod.rs"]
mod levels;
mod output;
mod serve;
mod status;
#[path = "args/suite.rs"]
mod suite;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use petriwire_scenario::LoadError;

use crate::status::Status;

/// Tests distributed systems on the cable.
#[derive(Parser)]
#[command(name = "petriwire", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Log more on stderr
    #[arg(short, long, global = true)]
    verbose: bool,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(if cli.verbose { tracing::Level::DEBUG } else { tracing::Level::INFO })
        .with_target(false)
        .without_time()
        .init();
    match cli.command.run() {
        Ok(status) => status.into(),
        Err(error) if is_closed_pipe(&error) => Status::Passed.into(),
        Err(error) => {
            let text = match error.downcast_ref::<LoadError>() {
                Some(mistakes) => mistakes.render(output::wants_colour(&std::io::stderr())),
                None => format!("error: {error:#}"),
            };
            let _ = writeln!(std::io::stderr(), "{text}");
            Status::CouldNotRun.into()
        }
    }
}

/// `petriwire decode … | head` is no failure. Only a bare write error counts, not one about a file.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().count() == 1
        && error.downcast_ref::<std::io::Error>().is_some_and(|e| e.kind() == ErrorKind::BrokenPipe)
}
