//! One test between the built-in controller and device, in memory and on a virtual clock.

use anyhow::{Context, Result};
use petriwire_engine::{Decision, Engine, Outcome, StopReason};
use petriwire_ports::capture::{Record, Writer};
use petriwire_sim::{ControllerConfig, DeviceConfig, Pair, Side};
use petriwire_wire::Frame;

/// 1 January 2025. A fixed start makes every run give the same frames.
const START: i64 = 1_735_689_600_000_000_000;
/// Indexed by port number.
const SIDES: [Side; 2] = [Side::Controller, Side::Device];
const TEST: usize = 0;

/// Puts an engine between the two simulated stations, and runs the first test of its suite.
pub struct Demo {
    /// When the controller releases the connection, counted from the start. `None` is never.
    pub release_after: Option<i64>,
    /// Gets each frame as it was sent, even if the test erases it.
    pub recording: Option<Writer>,
    pair: Pair,
    engine: Engine,
    frames: Vec<DemoFrame>,
}

/// A frame that a simulated station sent, and what the test did to it.
#[non_exhaustive]
pub struct DemoFrame {
    /// The station that sent it.
    pub sender: Side,
    /// When it was sent, counted from the start of the run.
    pub time: i64,
    /// The frame before any action.
    pub bytes: Vec<u8>,
    /// 0 if it was erased, and more than 1 if it was duplicated.
    pub deliveries: u32,
    /// Whether the receiver got other bytes.
    pub is_modified: bool,
    /// Whether the receiver got it late.
    pub is_delayed: bool,
}

impl Demo {
    /// The engine's suite must have a test.
    pub fn new(engine: Engine, controller: ControllerConfig, device: DeviceConfig) -> Self {
        let pair = Pair::new(controller, device, START);
        Self { release_after: None, recording: None, pair, engine, frames: Vec::new() }
    }

    /// Runs until the verdict or `timeout`, and then for `linger`. Without `linger`, it runs until
    /// the last message is answered. Returns the outcome and all frames in order.
    pub fn run(mut self, timeout: i64, linger: Option<i64>) -> Result<(Outcome, Vec<DemoFrame>)> {
        self.engine.start(TEST, START);
        while self.engine.is_running(TEST) && self.step(START + timeout)? {}
        self.engine.stop(TEST, self.pair.now(), StopReason::Timeout);
        self.transmit();
        let end = self.pair.now() + linger.unwrap_or(Pair::LATENCY);
        while self.step(end)? {}
        self.recording.map(Writer::finish).transpose()?;
        Ok((self.engine.take_outcome(TEST).context("the test gave no verdict")?, self.frames))
    }

    /// Handles the next frame or deadline. Returns false once nothing is left to do up to `end`.
    fn step(&mut self, end: i64) -> Result<bool> {
        let deadlines = [self.engine.next_deadline(), self.release_after.map(|time| START + time)];
        let next = self.pair.next_frame(deadlines.into_iter().flatten().fold(end, i64::min));
        let now = self.pair.now();
        let Some((sender, bytes)) = next else {
            if self.release_after.take_if(|time| START + *time <= now).is_some() {
                self.pair.stop(Side::Controller);
            }
            self.engine.handle_time(now);
            self.transmit();
            return Ok(now < end);
        };
        if let Some(recording) = &mut self.recording {
            recording.write(&Record::ethernet(now, &bytes))?;
        }
        let number = self.frames.len() as u64 + 1;
        let decision = self.engine.handle_frame(Frame::ethernet(number, now, &bytes), sender as u8);
        let (time, deliveries) = (now - START, u32::from(decision == Decision::Forward));
        if decision == Decision::Forward {
            self.pair.deliver(sender.other(), &bytes);
        }
        let (is_modified, is_delayed) = (false, false);
        self.frames.push(DemoFrame { sender, time, bytes, deliveries, is_modified, is_delayed });
        self.transmit();
        Ok(true)
    }

    /// Delivers the frames that the engine has modified, delayed or duplicated.
    fn transmit(&mut self) {
        while let Some(transmit) = self.engine.poll_transmit() {
            let original = &mut self.frames[transmit.number as usize - 1];
            original.deliveries += 1;
            original.is_modified |= transmit.bytes != original.bytes;
            original.is_delayed |= self.pair.now() > START + original.time;
            self.pair.deliver(SIDES[usize::from(transmit.port)].other(), &transmit.bytes);
        }
    }
}
