//! What can be wrong with a frame.

use std::fmt;

/// Why a frame could not be decoded in full, or should not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// The frame breaks its format. `offset` counts from the start of the frame; in a reassembled
    /// message, as if that had come in one frame.
    Malformed {
        protocol: &'static str,
        block: Option<&'static str>,
        offset: usize,
        cause: &'static str,
    },
    /// A protocol or version that we recognise but do not decode.
    Unsupported { what: &'static str },
    /// A wrong IP, ICMP, UDP or TCP checksum. The frame is decoded all the same.
    BadChecksum,
    /// Something had to be forgotten, to keep memory bounded.
    Limit { what: &'static str },
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Malformed { protocol, block: Some(block), offset, cause } => {
                write!(out, "malformed {protocol} in {block} at byte {offset}: {cause}")
            }
            Self::Malformed { protocol, block: None, offset, cause } => {
                write!(out, "malformed {protocol} at byte {offset}: {cause}")
            }
            Self::Unsupported { what } => write!(out, "not supported: {what}"),
            Self::BadChecksum => write!(out, "wrong checksum"),
            Self::Limit { what } => write!(out, "limit reached: {what}"),
        }
    }
}
