//! Network interfaces, on Linux.

mod bpf;
mod cable;
mod clock;
mod ethtool;
mod gpio;
mod interface;
pub mod interrupt;
mod netlink;
mod offload;
mod port;
mod prepare;
mod processor;
mod socket;
mod sys;

use std::io;

#[allow(deprecated)]
pub use crate::deprecated::{Arrival, Edge, Health, Ports, Split, spare_processors};
pub use cable::{Backend, Cable, CablePorts, DivertFilter, PortStatus, ReceivedFrame, SendError};
pub use clock::now;
pub use gpio::{DigitalLine, GpioLine, LineEdge};
pub use interface::Interface;
pub use port::PacketPort;
pub use processor::{idle_cpu_count, raise_priority};
#[doc(hidden)]
pub use sys::enter_namespace;

/// Why an interface cannot be used, and what to do about it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no interface named `{name}`; this machine has {known}")]
    UnknownInterface { name: String, known: String },
    #[error(
        "no permission to {action}: run it with sudo, or give it the rights once with \
         `sudo setcap cap_net_raw,cap_net_admin,cap_bpf,cap_sys_nice+ep {program}`"
    )]
    NoRights { action: String, program: String },
    #[error("{0}")]
    Refused(String),
    #[error("cannot {action}: {cause}")]
    System { action: String, cause: io::Error },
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
