//! The `petriwire` binary: parses arguments, calls the other crates, and prints their results.

mod args;
mod commands;
mod files;
mod input;
mod output;
mod progress;
mod serve;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use petriwire_scenario::LoadError;

use crate::output::Status;

/// Tests distributed systems on the cable.
#[derive(Parser)]
#[command(name = "petriwire", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Print more log messages on stderr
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
    let status = match cli.command.run() {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => Status::Passed,
        Err(error) => {
            let text = match error.downcast_ref::<LoadError>() {
                Some(mistakes) => mistakes.render(output::wants_colour(&std::io::stderr())),
                None => format!("error: {error:#}"),
            };
            let _ = writeln!(std::io::stderr(), "{text}");
            Status::CouldNotRun
        }
    };
    ExitCode::from(status as u8)
}

/// `petriwire decode … | head` is not a failure. A write error that names a file is one.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().count() == 1
        && error.downcast_ref::<std::io::Error>().is_some_and(|e| e.kind() == ErrorKind::BrokenPipe)
}
