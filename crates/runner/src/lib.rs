//! Drives the engine from capture files, live ports or the simulator.
//!
//! | source of frames | driver |
//! |---|---|
//! | a capture file | [`Replay`] for tests, [`SignalReplay`] for a listing of signals |
//! | a bridge, or ports that only listen | [`Session`] |
//! | the built-in controller and device, in memory | [`Demo`] |
//!
//! [`Simulator`] runs one of the built-in stations on a real interface. The module `inconclusive`
//! lists every reason for which a driver replaces the engine's verdict.
//!
//! The crate parses no arguments and prints nothing: it logs with `tracing` and reports through
//! callbacks. Times of type `i64` are nanoseconds.

mod demo;
mod digital;
mod inconclusive;
mod live;
mod replay;
mod simulator;

pub use demo::{Demo, DemoFrame};
pub use live::{
    LiveDiagnosis, LivePorts, Observer, Operator, Preview, Session, SessionEvent, SessionSetup,
};
use petriwire_engine::StopReason;
use petriwire_ports::capture::{EndReason, Mark, MarkEvent, Record};
use petriwire_scenario::Suite;
use petriwire_wire::Frame;
pub use replay::{Replay, SignalReplay};
pub use simulator::Simulator;

/// Converts a captured record to the decoder's input. The bytes are not copied.
#[inline]
pub fn frame_of(record: Record<'_>) -> Frame<'_> {
    let Record { number, time, link_type, original_len, bytes, .. } = record;
    Frame { number, time, link_type, original_len, bytes }
}

/// The mark which tells a replay that these tests run only between their start and end marks.
fn plan_mark(suite: &Suite, time: i64) -> Mark {
    let tests = suite.tests().iter().map(|test| test.name().to_owned()).collect();
    Mark { time, event: MarkEvent::Plan { tests } }
}

/// A live run and the replay of its recording must stop a test in the same way.
fn stop_reason(ending: &EndReason) -> StopReason {
    match ending {
        EndReason::Verdict => StopReason::InputEnded,
        EndReason::Timeout => StopReason::Timeout,
        EndReason::Inconclusive(reason) => StopReason::Inconclusive(reason.clone()),
    }
}
