//! `library`: the scenarios that are built into the binary.

use std::io::Write;

use anyhow::Context;
use petriwire_scenario::builtin_files;

use crate::args::hint;
use crate::output::{Status, print};

#[derive(clap::Args)]
pub struct Args {
    /// Print the scenario with this name, so that you can save and edit it
    name: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    match args.name {
        Some(name) => print(text_of(&name)?)?,
        None => list(&mut std::io::stdout().lock())?,
    }
    Ok(Status::Passed)
}

/// Also finds the files in folders, such as the `profinet` definitions.
fn text_of(name: &str) -> anyhow::Result<&'static str> {
    let bare = name.trim_start_matches("builtin:").trim_end_matches(".seq");
    let by_path = builtin_files().iter().find(|(path, _)| *path == bare);
    let by_name = || builtin_files().iter().find(|(path, _)| path.rsplit('/').next() == Some(bare));
    let (_, text) = by_path.or_else(by_name).with_context(|| {
        let names = builtin_files().iter().map(|(path, _)| *path);
        format!("{name:?} is not built in{}", hint(bare, names, "; `petriwire library` lists all"))
    })?;
    Ok(text)
}

fn list(out: &mut impl Write) -> std::io::Result<()> {
    for (name, text) in builtin_files().iter().filter(|(path, _)| !path.contains('/')) {
        writeln!(out, "{name}")?;
        let comment: Vec<_> = text.lines().map_while(|line| line.strip_prefix("// ")).collect();
        for line in if comment.is_empty() { &[LOST_CONNECT_SUMMARY][..] } else { &comment } {
            writeln!(out, "    {line}")?;
        }
    }
    writeln!(out, "\nRun one:  petriwire bridge eth0 eth1 builtin:NAME")?;
    writeln!(out, "Edit one: petriwire library NAME > my_test.seq")
}

/// Describes `lost_connect`, which stays as it was published, without a comment.
const LOST_CONNECT_SUMMARY: &str =
    "A controller whose Connect is lost sends Pings, and then sends the Connect again.";
