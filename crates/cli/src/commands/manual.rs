//! `manual`: the man pages, made from the same definitions as `--help`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::{Command, CommandFactory};
use clap_mangen::Man;

use crate::output::print;
use crate::status::Status;

/// What the first page says beyond its flags and commands.
const OVERVIEW: &str = r#".SH "EXIT STATUS"
.TP
.B 0
All passed, and there is no finding of severity error.
.TP
.B 1
A test failed, a property is false, or there is a finding of severity error.
.TP
.B 2
It could not run: usage, a mistake in a scenario, an unreadable file, missing rights.
.TP
.B 3
Nothing failed, but something was inconclusive.
.SH ENVIRONMENT
.TP
.B NO_COLOR
If it is set, nothing is printed in colour.
.SH EXAMPLES
.TP
.B petriwire demo
Runs a test between the built-in controller and device.
.TP
.B petriwire diagnose plant.pcapng
Names the faults in a capture.
.TP
.B petriwire learn good.pcapng > startup.seq
Drafts a scenario from a good start-up.
.TP
.B petriwire replay today.pcapng startup.seq
Judges another capture by it.
.TP
.B petriwire bridge eth0 eth1 builtin:data_hold
Runs a ready test on the cable between two stations.
.SH "SEE ALSO"
The tutorial and the scenario language are in
.IR /usr/share/doc/petriwire/docs .
.PP
.BR tshark (1),
.BR wireshark\-filter (4)
"#;

#[derive(clap::Args)]
pub struct Args {
    /// Write a page for each command into this folder; without it, print the first page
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
    std::fs::write(&path, page(command)?).with_context(|| path.display().to_string())?;
    let mut shown = command.get_subcommands().filter(|inner| !inner.is_hide_set());
    shown.try_for_each(|inner| write_pages(inner, folder))
}

fn page(command: &Command) -> anyhow::Result<String> {
    let mut roff = Vec::new();
    let source = concat!("petriwire ", env!("CARGO_PKG_VERSION"));
    Man::new(command.clone()).source(source).manual("User Commands").render(&mut roff)?;
    let ending = match command.get_name() {
        "petriwire" => OVERVIEW,
        _ => ".SH \"SEE ALSO\"\n.BR petriwire (1)\n",
    };
    Ok(String::from_utf8(roff)? + ending)
}
