//! Input and output: capture files, network interfaces and GPIO lines.
//!
//! Times are nanoseconds since the Unix epoch. This is the only crate with `unsafe` code.
#![deny(clippy::undocumented_unsafe_blocks)]

pub mod capture;
mod deprecated;
pub mod live;

pub use capture::Record;
pub use live::PacketPort;
