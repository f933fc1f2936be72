//! `bridge`: forwards between two interfaces and runs tests on the traffic.

use std::path::PathBuf;
use std::time::Duration;

use crate::args::{BridgeArgs, LiveArgs, duration};
use crate::output::Status;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    bridge: BridgeArgs,
    /// Scenario files or folders, run one after another; without any, the bridge only forwards
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// How long to continue forwarding after the last verdict
    #[arg(long, value_name = "T", default_value = "1s", value_parser = duration)]
    linger: Duration,
    #[command(flatten)]
    live: LiveArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    for name in [&args.bridge.a, &args.bridge.b] {
        anyhow::ensure!(
            !name.ends_with(".seq") && !name.starts_with("builtin:"),
            "{name} is a scenario, and the two interfaces come first: bridge IF_A IF_B SCENARIO"
        );
    }
    args.live.run(|| args.bridge.open(), args.live.load(&args.scenarios)?, args.linger)
}
