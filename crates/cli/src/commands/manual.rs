//! `manual`: the man pages, made from the same definitions as `--help`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::{Command, CommandFactory};
use clap_mangen::Man;

use crate::output::{Status, print};

/// The sections of the main page that clap does not generate.
const OVERVIEW: &str = include_str!("manual.roff");

#[derive(clap::Args)]
pub struct Args {
    /// Write a page for each command into this folder; without it, print the main page
    folder: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let mut command = crate::Cli::command().disable_help_subcommand(true);
    command.build();
    match &args.folder {
        None => print(&page(&command)?)?,
        Some(folder) => {
            std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
            write_pages(&command, folder)?;
        }
    }
    Ok(Status::Passed)
}

fn write_pages(command: &Command, folder: &Path) -> anyhow::Result<()> {
    let path = folder.join(Man::new(command.clone()).get_filename());
    crate::files::save(&path, &page(command)?)?;
    let mut shown = command.get_subcommands().filter(|inner| !inner.is_hide_set());
    shown.try_for_each(|inner| write_pages(inner, folder))
}

fn page(command: &Command) -> anyhow::Result<String> {
    let mut roff = Vec::new();
    let source = concat!("petriwire ", env!("CARGO_PKG_VERSION"));
    Man::new(command.clone()).source(source).manual("User Commands").render(&mut roff)?;
    let footer = match command.get_name() {
        "petriwire" => OVERVIEW,
        _ => ".SH \"SEE ALSO\"\n.BR petriwire (1)\n",
    };
    Ok(String::from_utf8(roff)? + footer)
}
