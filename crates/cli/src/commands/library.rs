//! `library`: the scenarios that are built into the binary.

use std::io::Write;

use anyhow::Context;
use petriwire_scenario::{builtin_files, nearest};

use crate::status::Status;

#[derive(clap::Args)]
pub struct Args {
    /// Print this one, to save and edit
    name: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let mut stdout = std::io::stdout().lock();
    match args.name {
        Some(name) => stdout.write_all(text_of(&name)?.as_bytes())?,
        None => list(&mut stdout)?,
    }
    Ok(Status::Passed)
}

/// Also finds the files in folders, such as the `profinet` definitions.
fn text_of(name: &str) -> anyhow::Result<&'static str> {
    let bare = name.trim_start_matches("builtin:").trim_end_matches(".seq");
    let by_path = builtin_files().iter().find(|(path, _)| *path == bare);
    let by_name = || builtin_files().iter().find(|(path, _)| path.rsplit('/').next() == Some(bare));
    let (_, text) = by_path.or_else(by_name).with_context(|| {
        let advice = match nearest(bare, builtin_files().iter().map(|(path, _)| *path)) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => "`petriwire library` lists what is".into(),
        };
        format!("{name:?} is not built in; {advice}")
    })?;
    Ok(text)
}

fn list(out: &mut impl Write) -> std::io::Result<()> {
    for (name, text) in builtin_files().iter().filter(|(path, _)| !path.contains('/')) {
        writeln!(out, "{name}")?;
        let comment: Vec<_> = text.lines().map_while(|line| line.strip_prefix("// ")).collect();
        for line in if comment.is_empty() { &[FOUNDING_EXAMPLE][..] } else { &comment } {
            writeln!(out, "    {line}")?;
        }
    }
    writeln!(out, "\nRun one:  petriwire bridge eth0 eth1 builtin:NAME")?;
    writeln!(out, "Edit one: petriwire library NAME > my_test.seq")
}

/// That file stays as it was published, without a comment.
const FOUNDING_EXAMPLE: &str =
    "The founding example: a controller whose Connect is lost pings, and then sends it again.";
