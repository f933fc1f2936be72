//! `completions`: prints what a shell needs to complete commands and flags.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::output::{Status, print};

#[derive(clap::Args)]
pub struct Args {
    /// The shell that the script is for
    shell: Shell,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    // The generator panics if it cannot write, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "petriwire", &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Passed)
}
