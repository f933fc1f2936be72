//! A stamping station: a slider carries the part under a stamp, and back.

use std::ops::RangeInclusive;

use super::{Program, module};
use crate::{MILLISECOND, Misbehaviour, PeerEvent, SECOND};
use petriwire_wire::build::connect::Submodule;

/// The sensors; the air pressure; the valves and the fault code.
pub const MODULES: [Submodule; 3] =
    [module(1, 0x201, 1, 0), module(2, 0x202, 2, 0), module(3, 0x203, 0, 2)];

const MOVED_IN: u8 = 1 << 0;
const MOVED_OUT: u8 = 1 << 1;
const UP: u8 = 1 << 2;
const LOWERED: u8 = 1 << 3;

const VALVE_IN: u8 = 1 << 0;
const VALVE_OUT: u8 = 1 << 1;
const VALVE_UP: u8 = 1 << 2;
const VALVE_DOWN: u8 = 1 << 3;
const FAULT: u8 = 1 << 7;

/// A double-acting cylinder. It stays where it is unless exactly one of its valves is open.
#[derive(Default)]
struct Cylinder {
    /// From 0, at home, to 1.
    position: f64,
}

impl Cylinder {
    /// `strokes` has the travel times from home to the far end, and back.
    fn drive(&mut self, valves: [bool; 2], strokes: [i64; 2], elapsed: i64) {
        let travel = match valves {
            [true, false] => elapsed as f64 / strokes[0] as f64,
            [false, true] => -elapsed as f64 / strokes[1] as f64,
            _ => 0.0,
        };
        self.position = (self.position + travel).clamp(0.0, 1.0);
    }

    /// The sensor bit of the end that it is at.
    fn sensor(&self, at_home: u8, at_far_end: u8) -> u8 {
        match self.position {
            ..=0.0 => at_home,
            1.0.. => at_far_end,
            _ => 0,
        }
    }
}

/// The device's side: the mechanics.
#[derive(Default)]
pub struct StampMachine {
    slider: Cylinder,
    stamp: Cylinder,
    /// The valve outputs of the previous cycle, and its time.
    last: (u8, i64),
}

impl Program for StampMachine {
    fn cycle(&mut self, outputs: Option<&[u8]>, now: i64, _: &mut Vec<PeerEvent>) -> Vec<u8> {
        let (valves, since) = self.last;
        let open = |pair: [u8; 2]| pair.map(|valve| valves & valve != 0);
        let strokes = |times: [i64; 2]| times.map(|time| time * MILLISECOND);
        self.slider.drive(open([VALVE_IN, VALVE_OUT]), strokes([600, 300]), now - since);
        self.stamp.drive(open([VALVE_DOWN, VALVE_UP]), strokes([300, 200]), now - since);
        self.last = (outputs.and_then(<[u8]>::first).copied().unwrap_or(0), now);

        let sensors = self.slider.sensor(MOVED_OUT, MOVED_IN) | self.stamp.sensor(UP, LOWERED);
        let centibar: i16 = if sensors.count_ones() == 2 { 600 } else { 550 };
        [&[sensors][..], &centibar.to_be_bytes()].concat()
    }
}

/// A movement that the controller supervises.
struct Movement {
    valve: u8,
    sensor: u8,
    sensor_name: &'static str,
    timeout: i64,
    /// The fault that turns the timeout off.
    disabled_by: Misbehaviour,
}

/// A movement's fault code is its place in this list, counted from 1.
const MOVEMENTS: [Movement; 4] = [
    Movement {
        valve: VALVE_IN,
        sensor: MOVED_IN,
        sensor_name: "StampSliderSensorMovedIn",
        timeout: 2100 * MILLISECOND,
        disabled_by: Misbehaviour::NoTimeoutMovedIn,
    },
    Movement {
        valve: VALVE_DOWN,
        sensor: LOWERED,
        sensor_name: "StampLowered",
        timeout: 1100 * MILLISECOND,
        disabled_by: Misbehaviour::NoTimeoutLowered,
    },
    Movement {
        valve: VALVE_UP,
        sensor: UP,
        sensor_name: "StampUp",
        timeout: 900 * MILLISECOND,
        disabled_by: Misbehaviour::NoTimeoutUp,
    },
    Movement {
        valve: VALVE_OUT,
        sensor: MOVED_OUT,
        sensor_name: "StampSliderSensorMovedOut",
        timeout: 1100 * MILLISECOND,
        disabled_by: Misbehaviour::NoTimeoutMovedOut,
    },
];

const STAMP_NOT_UP: u8 = 5;
const BAD_PRESSURE: u8 = 6;
/// In hundredths of a bar.
const GOOD_PRESSURE: RangeInclusive<i16> = 400..=800;

const IDLE_TIME: i64 = 500 * MILLISECOND;
const STANDSTILL_AFTER_FAULT: i64 = SECOND;

#[derive(Clone, Copy, PartialEq, Eq)]
enum SequenceStep {
    /// Raises the stamp, then moves the slider out. The fault code stays until it is home.
    Homing {
        fault: u8,
    },
    Idle,
    Moving(usize),
    Stopped {
        fault: u8,
    },
}

/// The controller's side: the step sequence.
pub struct StampSequence {
    step: SequenceStep,
    since: i64,
    misbehaviour: Option<Misbehaviour>,
}

impl StampSequence {
    pub fn new(misbehaviour: Option<Misbehaviour>) -> Self {
        Self { step: SequenceStep::Homing { fault: 0 }, since: 0, misbehaviour }
    }

    fn next_step(
        &self,
        sensors: u8,
        pressure: i16,
        elapsed: i64,
        events: &mut Vec<PeerEvent>,
    ) -> SequenceStep {
        let mut log = |text: String| events.push(PeerEvent::Plant(text));
        match self.step {
            SequenceStep::Homing { .. } if sensors & (UP | MOVED_OUT) == UP | MOVED_OUT => {
                log("in the home position".into());
                SequenceStep::Idle
            }
            SequenceStep::Idle | SequenceStep::Moving(_) if !GOOD_PRESSURE.contains(&pressure) => {
                log(format!("fault {BAD_PRESSURE}: the pressure is out of range"));
                SequenceStep::Stopped { fault: BAD_PRESSURE }
            }
            SequenceStep::Moving(0) if sensors & UP == 0 => {
                log(format!("fault {STAMP_NOT_UP}: the stamp is not up, and the slider moves in"));
                SequenceStep::Stopped { fault: STAMP_NOT_UP }
            }
            SequenceStep::Idle if elapsed >= IDLE_TIME => SequenceStep::Moving(0),
            SequenceStep::Moving(index) if sensors & MOVEMENTS[index].sensor != 0 => {
                if index + 1 < MOVEMENTS.len() {
                    return SequenceStep::Moving(index + 1);
                }
                log("part stamped".into());
                SequenceStep::Idle
            }
            SequenceStep::Moving(index)
                if elapsed >= MOVEMENTS[index].timeout
                    && self.misbehaviour != Some(MOVEMENTS[index].disabled_by) =>
            {
                let fault = index as u8 + 1;
                log(format!("fault {fault}: {} did not come", MOVEMENTS[index].sensor_name));
                SequenceStep::Stopped { fault }
            }
            SequenceStep::Stopped { fault } if elapsed >= STANDSTILL_AFTER_FAULT => {
                SequenceStep::Homing { fault }
            }
            step => step,
        }
    }
}

impl Program for StampSequence {
    fn cycle(&mut self, inputs: Option<&[u8]>, now: i64, events: &mut Vec<PeerEvent>) -> Vec<u8> {
        let Some(&[sensors, high, low]) = inputs.and_then(<[u8]>::first_chunk) else {
            (self.step, self.since) = (SequenceStep::Homing { fault: 0 }, now);
            return vec![0, 0];
        };
        let step =
            self.next_step(sensors, i16::from_be_bytes([high, low]), now - self.since, events);
        if step != self.step {
            (self.step, self.since) = (step, now);
        }
        let (valves, fault) = match step {
            SequenceStep::Homing { fault } => {
                (if sensors & UP == 0 { VALVE_UP } else { VALVE_OUT }, fault)
            }
            SequenceStep::Idle => (0, 0),
            SequenceStep::Moving(index) => (MOVEMENTS[index].valve, 0),
            SequenceStep::Stopped { fault } => (0, fault),
        };
        vec![if fault == 0 { valves } else { valves | FAULT }, fault]
    }
}
