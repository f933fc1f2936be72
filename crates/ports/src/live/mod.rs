//! Network interfaces, on Linux.

mod checksum;
pub mod interrupt;
mod port;
mod socket;
mod sys;

use std::io;
use std::time::{SystemTime, UNIX_EPOCH};

pub use port::PacketPort;
#[doc(hidden)]
pub use sys::enter_namespace;

/// The time by the clock that stamps received frames.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i64)
}

/// Why an interface cannot be used, and what to do about it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no interface named `{name}`; this machine has {known}")]
    UnknownInterface { name: String, known: String },
    #[error(
        "no permission to {action}: run it with sudo, or give it the rights once with \
         `sudo setcap cap_net_raw,cap_net_admin,cap_bpf+ep {program}`"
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
