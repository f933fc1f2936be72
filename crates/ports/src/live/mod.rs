//! Live input and output on Linux: network interfaces, GPIO lines, the clock and signals.

mod bpf;
mod cable;
mod clock;
mod ethtool;
mod frame;
mod gpio;
mod interface;
pub mod interrupt;
mod netlink;
mod offload;
mod packet_port;
mod scheduler;
mod setup;
mod socket;
mod sys;

use std::io;

#[allow(deprecated)]
pub use crate::deprecated::{Arrival, Edge, Health, Ports, Split, spare_processors};
pub use cable::{Backend, Cable, CablePorts, DivertFilter, PortStatus, SendError};
pub use clock::now;
pub use frame::ReceivedFrame;
pub use gpio::{DigitalLine, GpioLine, LineEdge};
pub use interface::Interface;
pub use packet_port::PacketPort;
pub use scheduler::{idle_cpu_count, raise_priority};
#[doc(hidden)]
pub use sys::enter_namespace;

/// An interface or a line cannot be used. The message is for the user.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No interface has this name.
    #[error("there is no interface named `{name}`; this machine has {known}")]
    UnknownInterface {
        /// The name that was asked for.
        name: String,
        /// The existing names, separated by commas.
        known: String,
    },
    /// The process lacks a capability.
    #[error(
        "no permission to {action}: run it with sudo, or give it the rights once with \
         `sudo setcap cap_net_raw,cap_net_admin,cap_bpf,cap_sys_nice+ep {program}`"
    )]
    NoRights {
        /// What was tried, such as `open eth0`.
        action: String,
        /// The path of this program, for the `setcap` command.
        program: String,
    },
    /// The request cannot be carried out. The text is the complete message.
    #[error("{0}")]
    Refused(String),
    /// A system call failed for another reason than permissions.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was tried, such as `open eth0`.
        action: String,
        /// The error from the operating system.
        cause: io::Error,
    },
}

impl Error {
    /// `action` completes "cannot …".
    fn system(action: impl Into<String>, cause: io::Error) -> Self {
        let action = action.into();
        if cause.kind() != io::ErrorKind::PermissionDenied {
            return Self::System { action, cause };
        }
        let program = std::env::current_exe().unwrap_or_else(|_| "petriwire".into());
        Self::NoRights { action, program: program.display().to_string() }
    }
}
