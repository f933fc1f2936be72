//! `demo`: a scenario between the built-in controller and device, in memory, on a virtual clock.

mod transcript;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use petriwire_engine::{Decision, Engine, Stop};
use petriwire_ports::Record;
use petriwire_ports::capture::Writer;
use petriwire_sim::{Pair, Side};
use petriwire_wire::Frame;

use self::transcript::Transcript;
use super::simulate::options::{Behaviour, ControllerOptions, DeviceOptions, period};
use crate::output::{OutputArgs, print};
use crate::status::Status;
use crate::suite::SuiteArgs;

/// The virtual clock starts on 1 January 2025, so that every run gives the same frames.
const START: i64 = 1_735_689_600_000_000_000;
/// By their ports' numbers.
const SIDES: [Side; 2] = [Side::Controller, Side::Device];
const TEST: usize = 0;

#[derive(clap::Args)]
pub struct Args {
    /// Run this scenario instead
    #[arg(default_value = "builtin:lost_connect", hide_default_value = true)]
    scenario: PathBuf,
    /// End the test after this much virtual time
    #[arg(long, value_name = "T", default_value = "60s", value_parser = period)]
    timeout: i64,
    /// Go on for this long after the verdict [default: until the last message is answered]
    #[arg(long, value_name = "T", value_parser = period)]
    linger: Option<i64>,
    /// Save the frames as they reached the cut, also the erased ones
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Let the controller release after this time
    #[arg(long, value_name = "T", value_parser = period, help_heading = "The simulated pair")]
    duration: Option<i64>,
    #[command(flatten, next_help_heading = "The simulated pair")]
    behaviour: Behaviour,
    #[command(flatten)]
    controller: ControllerOptions,
    #[command(flatten)]
    device: DeviceOptions,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    args.behaviour.check(&SIDES)?;
    let suite = args.suite.load(std::slice::from_ref(&args.scenario))?;
    let scenario = args.scenario.display();
    ensure!(suite.tests().len() == 1, "{scenario}: `demo` runs one test at a time; name its file");
    let mut engine = args.suite.engine(&suite)?;
    engine.keep_trace(args.output.needs_trace());
    engine.start(TEST, START);
    let (controller, device) = (&args.controller, &args.device);
    let mut cut = Cut {
        pair: Pair::new(controller.config(&args.behaviour)?, device.config(&args.behaviour), START),
        engine,
        release: args.duration.map(|duration| START + duration),
        frames: 0,
        transcript: Transcript::new(START),
        recording: open_recording(&args)?,
    };

    while cut.engine.is_running(TEST) && cut.step(START + args.timeout)? {}
    cut.engine.stop(TEST, cut.pair.now(), Stop::Timeout);
    cut.transmit();
    let end = cut.pair.now() + args.linger.unwrap_or(Pair::LATENCY);
    while cut.step(end)? {}

    cut.recording.map(Writer::finish).transpose()?;
    if !args.output.json {
        print(&format!("{}\n", cut.transcript))?;
    }
    args.output.finish(&[cut.engine.take_outcome(TEST).context("the test gave no verdict")?])
}

fn open_recording(args: &Args) -> anyhow::Result<Option<Writer>> {
    let Some(path) = &args.record else { return Ok(None) };
    let is_scenario = path.extension().is_some_and(|ending| ending == "seq")
        || path.canonicalize().is_ok_and(|real| args.scenario.canonicalize().ok() == Some(real));
    ensure!(!is_scenario, "{}: --record would overwrite a scenario", path.display());
    Ok(Some(Writer::create(path)?))
}

/// The engine, in the cable between the two.
struct Cut {
    pair: Pair,
    engine: Engine,
    release: Option<i64>,
    frames: u64,
    transcript: Transcript,
    recording: Option<Writer>,
}

impl Cut {
    /// Handles the next frame or deadline. False once nothing is left to happen up to `end`.
    fn step(&mut self, end: i64) -> anyhow::Result<bool> {
        let deadlines = [self.engine.next_deadline(), self.release];
        let until = deadlines.into_iter().flatten().fold(end, i64::min);
        let Some((sender, bytes)) = self.pair.next_frame(until) else {
            let now = self.pair.now();
            if self.release.take_if(|time| *time <= now).is_some() {
                self.pair.stop(Side::Controller);
            }
            self.engine.handle_time(now);
            self.transmit();
            return Ok(now < end);
        };
        self.frames += 1;
        let frame = Frame::ethernet(self.frames, self.pair.now(), &bytes);
        if let Some(recording) = &mut self.recording {
            recording.write(&Record::ethernet(frame.time, &bytes))?;
        }
        self.transcript.arrived(sender, frame);
        if self.engine.handle_frame(frame, sender as u8) == Decision::Forward {
            self.deliver(sender, frame.number, &bytes);
        }
        self.transmit();
        Ok(true)
    }

    fn transmit(&mut self) {
        while let Some(frame) = self.engine.poll_transmit() {
            self.deliver(SIDES[usize::from(frame.port)], frame.number, &frame.bytes);
        }
    }

    fn deliver(&mut self, sender: Side, number: u64, bytes: &[u8]) {
        self.transcript.delivered(Frame::ethernet(number, self.pair.now(), bytes));
        self.pair.deliver(sender.other(), bytes);
    }
}
