//! Streaming reader and writer for pcap and pcapng files.
//!
//! The formats are parsed here and not by a crate. We must read truncated files and comments that
//! are not UTF-8, number the frames as Wireshark does, and give the position of each error.

mod buffer;
mod mark;
mod pcap;
mod pcapng;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

#[allow(deprecated)]
pub use crate::deprecated::{Ending, Event, Item};
pub use mark::{EndReason, Mark, MarkEvent};
pub use reader::{CaptureItem, Reader};
pub use writer::Writer;

/// The pcap link type of Ethernet (`LINKTYPE_ETHERNET`).
pub const ETHERNET: u32 = 1;

/// The longest frame that Wireshark and libpcap accept, in bytes.
const MAX_FRAME_LEN: usize = 262_144;
const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// One captured frame. It borrows its bytes from the reader or port, until the next read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    /// The frame number, from 1, as in Wireshark. A writer ignores it.
    pub number: u64,
    /// Nanoseconds since the Unix epoch. In a file, it may be earlier than the frame before.
    pub time: i64,
    /// The pcap `LINKTYPE_` number, such as [`ETHERNET`].
    pub link_type: u32,
    /// The length on the cable. It exceeds `bytes.len()` if the capture truncated the frame.
    pub original_len: u32,
    /// From 0, in the order in which the file declares its interfaces.
    pub interface: u32,
    /// The captured bytes, from the start of the link-layer header.
    pub bytes: &'a [u8],
}

impl<'a> Record<'a> {
    /// A complete Ethernet frame on interface 0, with frame number 0.
    pub fn ethernet(time: i64, bytes: &'a [u8]) -> Self {
        let original_len = bytes.len() as u32;
        Self { number: 0, time, link_type: ETHERNET, original_len, interface: 0, bytes }
    }
}

/// A capture cannot be read or written. The message names the file and the cause.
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
