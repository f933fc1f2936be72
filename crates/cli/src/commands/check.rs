//! `check`: finds mistakes without traffic.

use std::path::PathBuf;

use crate::output::{print, wants_colour};
use crate::status::Status;
use crate::suite::SuiteArgs;

#[derive(clap::Args)]
pub struct Args {
    /// Scenario files, folders of them, or builtin:NAME
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    #[command(flatten)]
    suite: SuiteArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let suite = args.suite.load_any(&args.scenarios)?;
    let in_colour = wants_colour(&std::io::stdout());
    for scenario in suite.tests().iter().chain(suite.libraries()) {
        for warning in &scenario.warnings {
            print(&format!("{}\n\n", warning.render(in_colour)))?;
        }
        print(&format!("ok {}\n", scenario.source.name))?;
    }
    Ok(Status::Passed)
}
