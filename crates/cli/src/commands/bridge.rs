//! `bridge`: forwards between two interfaces and runs tests on the traffic.
//!
//! Three threads make a [`Session`]. The forwarder moves frames and drives the engine. The clerk
//! does all that may be slow: files, logs and questions to the kernel. The caller's own thread
//! says which test runs when.

#[path = "../../../runner/src/live/worker.rs"]
mod clerk;
#[path = "../../../runner/src/live/forwarding_delay.rs"]
mod doubt;
#[path = "../../../runner/src/live/forwarder.rs"]
mod forwarder;
#[path = "../../../runner/src/live/value_detector.rs"]
mod irt;
#[path = "../../../runner/src/live/queue.rs"]
mod journal;
#[path = "../../../runner/src/live/panic_guard.rs"]
mod judge;
#[path = "../../../runner/src/live/transmitter.rs"]
mod outlet;
#[path = "../../../runner/src/live/busy_poll.rs"]
mod pace;
#[path = "../../../runner/src/live/recorder.rs"]
mod recorder;
#[path = "../../../runner/src/live/shell_command.rs"]
mod reset;
#[path = "../args/live.rs"]
mod series;
#[path = "../../../runner/src/live/session.rs"]
mod session;
#[path = "../../../runner/src/live/loop_detector.rs"]
mod storm;
#[path = "../../../runner/src/live/counters.rs"]
mod tally;

use std::path::PathBuf;
use std::time::Duration;

use petriwire_ports::live::Backend;

pub use clerk::Observer;
pub use recorder::Recorder;
pub use reset::Reset;
pub use series::SeriesArgs;
pub use session::{Line, Session, Setup};

use crate::duration;
use crate::status::Status;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: LineArgs,
    /// Scenario files or folders, run one after another; with none, it only forwards
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// How long to go on forwarding after the last verdict
    #[arg(long, value_name = "T", default_value = "1s", value_parser = duration::parse)]
    linger: Duration,
    #[command(flatten)]
    series: SeriesArgs,
}

/// The two ports, and what forwards between them.
#[derive(clap::Args)]
pub struct LineArgs {
    /// One port, as `petriwire interfaces` names it
    #[arg(value_name = "IF_A")]
    a: String,
    /// The other port
    #[arg(value_name = "IF_B")]
    b: String,
    /// What forwards the frames
    #[arg(long, value_name = "NAME", default_value = "auto")]
    backend: Choice,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Choice {
    /// The kernel where it allows that, and else packet sockets
    Auto,
    /// The kernel forwards all that no action could touch (Linux 6.6 or later)
    #[value(alias = "tcx")]
    Kernel,
    /// Every frame goes through packet sockets
    #[value(alias = "socket")]
    Packet,
    /// Every frame goes through libpcap (in a build with the feature `pcap`)
    Pcap,
}

impl LineArgs {
    pub fn open(&self) -> anyhow::Result<Line> {
        let backend = match self.backend {
            Choice::Auto => None,
            Choice::Kernel => Some(Backend::Kernel),
            Choice::Packet => Some(Backend::Packet),
            Choice::Pcap => Some(Backend::Pcap),
        };
        Line::bridge([&self.a, &self.b], backend)
    }
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let is_scenario = |name: &&String| name.ends_with(".seq") || name.starts_with("builtin:");
    if let Some(name) = [&args.line.a, &args.line.b].into_iter().find(is_scenario) {
        anyhow::bail!(
            "{name} is a scenario, and the two interfaces come first: bridge IF_A IF_B SCENARIO"
        );
    }
    let suite = args.series.load(&args.scenarios)?;
    args.series.run(|| args.line.open(), suite, args.linger)
}
