//! All contact with the outside: capture files and network interfaces.
//!
//! Times are nanoseconds since the Unix epoch.

pub mod capture;
mod deprecated;
pub mod live;

pub use capture::Record;
pub use live::PacketPort;
