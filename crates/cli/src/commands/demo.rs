//! `demo`: runs a test between the built-in controller and device, in memory.

mod transcript;

use std::path::PathBuf;

use petriwire_ports::capture::Writer;
use petriwire_runner::Demo;
use petriwire_sim::Side;

use self::transcript::Transcript;
use crate::args::{ControllerArgs, DeviceArgs, OutputArgs, PlantArgs, SuiteArgs, period};
use crate::files;
use crate::output::{Status, print};

#[derive(clap::Args)]
pub struct Args {
    /// The scenario to run [default: the lost-Connect example]
    #[arg(default_value = "builtin:lost_connect", hide_default_value = true)]
    scenario: PathBuf,
    /// The time limit for the test, in simulated time
    #[arg(long, value_name = "T", default_value = "60s", value_parser = period)]
    timeout: i64,
    /// How long to continue after the verdict [default: until the last message is answered]
    #[arg(long, value_name = "T", value_parser = period)]
    linger: Option<i64>,
    /// Save the frames as the stations sent them, including the erased ones
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// The controller releases the connection after this time
    #[arg(long, value_name = "T", value_parser = period, help_heading = "Simulated stations")]
    duration: Option<i64>,
    #[command(flatten, next_help_heading = "Simulated stations")]
    plant: PlantArgs,
    #[command(flatten)]
    controller: ControllerArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    args.plant.check(&[Side::Controller, Side::Device])?;
    let suite = args.suite.load(std::slice::from_ref(&args.scenario))?;
    let (scenario, count) = (args.scenario.display(), suite.tests().len());
    anyhow::ensure!(count == 1, "{scenario}: `demo` runs one test at a time; name its file");
    let mut engine = args.suite.engine(&suite)?;
    engine.keep_trace(args.output.needs_trace());
    let controller = args.controller.config(&args.plant)?;
    let mut demo = Demo::new(engine, controller, args.device.config(&args.plant));
    files::check_recording(args.record.as_deref(), &args.suite.inputs(&suite))?;
    demo.recording = args.record.as_deref().map(Writer::create).transpose()?;
    demo.release_after = args.duration;

    let (outcome, frames) = demo.run(args.timeout, args.linger)?;
    if !args.output.json {
        print(&format!("{}\n", Transcript(&frames)))?;
    }
    args.output.report(&[outcome])
}
