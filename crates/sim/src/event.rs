//! The events that a peer reports.

use std::fmt;
use std::net::Ipv4Addr;

use itertools::Itertools;
use petriwire_wire::build::connect::CycleTiming;
use petriwire_wire::build::{Ip, PnioStatus, StationAddress};
use petriwire_wire::{printable, status_text};

/// Something that happened in a peer. `Display` gives a line for the log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PeerEvent {
    /// The controller has begun to send Identify requests.
    Searching {
        /// The station name that it looks for.
        name: String,
    },
    /// The device has answered an Identify request.
    Found(StationAddress),
    /// The device has no IP address, and the controller knows none to give it.
    Unaddressed,
    /// The device has taken this IP address from a DCP Set.
    Addressed(Ip),
    /// The device has refused the DCP Set of its IP address.
    AddressRefused {
        /// The DCP block error.
        error: u8,
    },
    /// The device has taken this station name from a DCP Set.
    Renamed(Vec<u8>),
    /// The device has accepted a Connect.
    Connected {
        /// The other side's address.
        peer: Ip,
        /// The timing of the cyclic data that this side receives.
        timing: CycleTiming,
    },
    /// The Connect response has a ModuleDiffBlock.
    ModulesDiffer,
    /// The start-up is complete.
    Running,
    /// The process data from the other side changed.
    Received(Vec<u8>),
    /// The device has raised a process alarm.
    AlarmSent,
    /// A new alarm notification has arrived.
    AlarmReceived {
        /// The slot that raised it.
        slot: u16,
        /// The subslot that raised it.
        subslot: u16,
    },
    /// The AlarmAck for an alarm has arrived.
    AlarmAcknowledged,
    /// Either side has answered a call with this error status.
    Refused(PnioStatus),
    /// A call has got an RPC Reject or Fault, or a response that cannot be used.
    Rejected {
        /// The name of the call, such as "Connect".
        call: &'static str,
    },
    /// A call has timed out.
    Unanswered {
        /// The name of the call, such as "Connect".
        call: &'static str,
    },
    /// This side has aborted the connection.
    Aborted(PnioStatus),
    /// The other side has aborted the connection.
    AbortReceived(PnioStatus),
    /// The connection has ended with a Release.
    Released,
    /// A message from the plant or its control program.
    Plant(String),
}

impl fmt::Display for PeerEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let milliseconds = |time: i64| time as f64 / 1e6;
        let describe = |status: PnioStatus| {
            format!("{:02X}, {}", status.iter().format(" "), status_text(status))
        };
        match self {
            Self::Searching { name } => write!(f, "looking for {name}"),
            Self::Found(address) => write!(f, "found the device at {address}"),
            Self::Unaddressed => {
                write!(f, "the device has no IP address: give one with --device-ip")
            }
            Self::Addressed(ip) => write!(f, "the device's address is now {}", Ipv4Addr::from(*ip)),
            Self::AddressRefused { error } => {
                write!(f, "the device refused its address with DCP error {error}")
            }
            Self::Renamed(name) => write!(f, "the device's name is now \"{}\"", printable(name)),
            Self::Connected { peer, timing } => write!(
                f,
                "connected with {}: cycle {} ms, data hold {} ms",
                Ipv4Addr::from(*peer),
                milliseconds(timing.cycle()),
                milliseconds(timing.data_hold())
            ),
            Self::ModulesDiffer => write!(f, "the device's modules are not the expected ones"),
            Self::Running => write!(f, "running"),
            Self::Received(data) => write!(f, "received {:02x}", data.iter().format("")),
            Self::AlarmSent => write!(f, "alarm sent"),
            Self::AlarmReceived { slot, subslot } => {
                write!(f, "alarm from slot {slot}, subslot {subslot}")
            }
            Self::AlarmAcknowledged => write!(f, "alarm acknowledged"),
            Self::Refused(status) => write!(f, "refused: {}", describe(*status)),
            Self::Rejected { call } => write!(f, "{call} was rejected"),
            Self::Unanswered { call } => write!(f, "{call} was not answered"),
            Self::Aborted(status) => write!(f, "aborted: {}", describe(*status)),
            Self::AbortReceived(status) => {
                write!(f, "the other side aborted: {}", describe(*status))
            }
            Self::Released => write!(f, "released"),
            Self::Plant(text) => f.write_str(text),
        }
    }
}
