//! `watch`: runs tests on ports that only listen.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;

use super::bridge::{Line, SeriesArgs};
use crate::status::Status;

#[derive(clap::Args)]
pub struct Args {
    /// A monitor, mirror or TAP port; give it twice for a TAP with a port for each direction
    #[arg(short, long = "interface", value_name = "IF", required = true)]
    interfaces: Vec<String>,
    /// Scenario files or folders, run one after another
    #[arg(value_name = "SCENARIO", required_unless_present = "record")]
    scenarios: Vec<PathBuf>,
    #[command(flatten)]
    series: SeriesArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let suite = args.series.load(&args.scenarios)?;
    if let Some(test) = suite.tests().iter().find(|test| test.has_actions()) {
        bail!(
            "the scenario {} has actions, and a port that only listens cannot apply them; \
             run it with `petriwire bridge`",
            test.name()
        );
    }
    args.series.run(|| Line::listen(&args.interfaces), suite, Duration::ZERO)
}
