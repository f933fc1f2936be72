//! Live sessions: a bridge between two ports, or ports that only listen.
//!
//! A [`Session`] has three threads:
//!
//! | thread | job |
//! |---|---|
//! | the caller's | Says which test runs when, by commands to the forwarder. |
//! | `forwarder` | Moves frames and drives the engine. It never blocks on anything but the cable. |
//! | `worker` | Does all that may be slow: observers, logs, link status, and the final verdicts. |
//!
//! The forwarder reaches the worker through `queue`, and the cable through `ports::Transport`.

mod busy_poll;
mod campaign;
mod counters;
mod diagnosis;
mod forwarder;
mod forwarding_delay;
mod loop_detector;
mod observer;
mod panic_guard;
mod ports;
mod preview;
mod queue;
mod recorder;
mod session;
mod shell_command;
mod suite;
#[cfg(test)]
mod tests;
mod transmitter;
mod value_detector;
mod worker;

pub use campaign::Operator;
pub use diagnosis::LiveDiagnosis;
pub use observer::{Observer, SessionEvent};
pub use ports::LivePorts;
pub use preview::Preview;
pub use session::{Session, SessionSetup};

const MILLISECOND: i64 = 1_000_000;
