//! Capture files: pcap and pcapng, read as a stream and written.
//!
//! The formats are parsed here and not by a crate, because users' files must be read past a
//! cut-off end or a comment that is not UTF-8, numbered as Wireshark numbers them, and refused
//! with a place and a cause.

mod mark;
mod pcap;
mod pcapng;
mod reader;
mod source;
#[cfg(test)]
mod tests;
mod writer;

#[allow(deprecated)]
pub use crate::deprecated::{Ending, Event, Item};
pub use mark::{EndReason, Mark, MarkEvent};
pub use reader::{CaptureItem, Reader};
pub use writer::Writer;

/// The link type of Ethernet.
pub const ETHERNET: u32 = 1;

/// The longest frame that Wireshark and libpcap accept, in bytes.
const MAX_FRAME: usize = 262_144;
const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// One captured frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    /// From 1, as Wireshark counts. A writer ignores it.
    pub number: u64,
    pub time: i64,
    pub link_type: u32,
    /// The length on the cable; more than that of `bytes` if the capture cut the frame short.
    pub original_len: u32,
    /// From 0, in the order in which the file declares its interfaces.
    pub interface: u32,
    pub bytes: &'a [u8],
}

impl<'a> Record<'a> {
    /// A whole Ethernet frame on the first interface.
    pub fn ethernet(time: i64, bytes: &'a [u8]) -> Self {
        let original_len = bytes.len() as u32;
        Self { number: 0, time, link_type: ETHERNET, original_len, interface: 0, bytes }
    }
}

/// A capture that cannot be read or written, with its name and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {cause}")]
pub struct Error {
    file: String,
    cause: String,
}

impl Error {
    fn new(file: &str, cause: impl ToString) -> Self {
        Self { file: file.to_owned(), cause: cause.to_string() }
    }
}
