//! `watch`: runs tests on ports that only listen.

use std::path::PathBuf;
use std::time::Duration;

use petriwire_runner::LivePorts;

use crate::args::LiveArgs;
use crate::output::Status;

#[derive(clap::Args)]
pub struct Args {
    /// A monitor, mirror or TAP port; use it twice for a TAP with one port for each direction
    #[arg(short, long = "interface", value_name = "IF", required = true)]
    interfaces: Vec<String>,
    /// Scenario files or folders, run one after another
    #[arg(value_name = "SCENARIO", required_unless_present = "record")]
    scenarios: Vec<PathBuf>,
    #[command(flatten)]
    live: LiveArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let suite = args.live.load(&args.scenarios)?;
    if let Some(test) = suite.tests().iter().find(|test| test.has_actions()) {
        anyhow::bail!(
            "the scenario {} has actions, and a port that only listens cannot apply them; \
             run it with `petriwire bridge`",
            test.name()
        );
    }
    args.live.run(|| LivePorts::listen(&args.interfaces), suite, Duration::ZERO)
}
