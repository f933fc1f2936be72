//! Deliberate faults of the peers, to show that a test can fail.

use crate::Side;

/// A deliberate fault of a peer. The comments on the variants are the text of `--help`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Misbehaviour {
    /// Either: never repeats a request, pings, or starts over
    NeverRetry,
    /// Either: keeps the connection when cyclic data stays away
    NoWatchdog,
    /// Either: aborts after half the data-hold time
    EarlyWatchdog,
    /// Controller: aborts when a response comes to a call that is over
    AbortOnLateResponse,
    /// Device: refuses every parameter that is written
    RefuseWrites,
    /// Device: aborts when a request arrives a second time
    AbortOnDuplicate,
    /// Device: accepts a Connect whatever its send clock
    AcceptAnyClock,
    /// Device: claims to have whatever modules are expected
    AcceptAnyModule,
    /// Device: sends an alarm once and does not wait for its acknowledgement
    ForgetAlarms,
    /// Device: confirms a Release but goes on sending inputs
    IgnoreRelease,
    /// Stamp controller: waits for StampSliderSensorMovedIn without a timeout
    NoTimeoutMovedIn,
    /// Stamp controller: waits for StampLowered without a timeout
    NoTimeoutLowered,
    /// Stamp controller: waits for StampUp without a timeout
    NoTimeoutUp,
    /// Stamp controller: waits for StampSliderSensorMovedOut without a timeout
    NoTimeoutMovedOut,
}

impl Misbehaviour {
    /// False if the fault has no effect on this side.
    pub fn applies_to(self, side: Side) -> bool {
        match self {
            Self::NeverRetry | Self::NoWatchdog | Self::EarlyWatchdog => true,
            Self::AbortOnLateResponse => side == Side::Controller,
            _ if self.needs_stamp() => side == Side::Controller,
            _ => side == Side::Device,
        }
    }

    /// True if the fault has an effect only with [`Plant::Stamp`](crate::Plant::Stamp).
    pub fn needs_stamp(self) -> bool {
        use Misbehaviour::{NoTimeoutLowered, NoTimeoutMovedIn, NoTimeoutMovedOut, NoTimeoutUp};
        matches!(self, NoTimeoutMovedIn | NoTimeoutLowered | NoTimeoutUp | NoTimeoutMovedOut)
    }
}
