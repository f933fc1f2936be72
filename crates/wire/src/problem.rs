//! Decoding errors and warnings.

use std::fmt;
use std::sync::OnceLock;

/// Why a frame could not be decoded in full, or should not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// The frame violates its format.
    Malformed {
        /// The layer with the error.
        protocol: &'static str,
        /// The block with the error, in a protocol that has blocks.
        block: Option<&'static str>,
        /// In bytes from the start of the frame. A reassembled message counts as one frame.
        offset: usize,
        /// What is wrong, in words for users.
        cause: &'static str,
    },
    /// A protocol or version that is recognised but not decoded.
    Unsupported {
        /// Its name, in words for users.
        what: &'static str,
    },
    /// A wrong IP, ICMP, UDP or TCP checksum. The frame is decoded all the same.
    BadChecksum,
    /// State was discarded, to keep memory bounded.
    Limit {
        /// The limit that was reached, in words for users.
        what: &'static str,
    },
    /// A radio frame with a wrong FCS. No receiver accepts it, and it is not decoded.
    BadFcs,
    /// The receiver of a TCP stream acknowledged bytes that were not captured, so messages may be
    /// missing.
    Gap,
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Malformed { protocol, block, offset, cause } => {
                let block = block.map(|block| format!(" in {block}")).unwrap_or_default();
                write!(out, "malformed {protocol}{block} at byte {offset}: {cause}")
            }
            Self::Unsupported { what } => write!(out, "not supported: {what}"),
            Self::BadChecksum => write!(out, "wrong checksum"),
            Self::BadFcs => write!(out, "wrong frame check sequence"),
            Self::Gap => write!(out, "the capture lacks part of a TCP stream"),
            Self::Limit { what } => write!(out, "limit reached: {what}"),
        }
    }
}

/// A static name for each version of a protocol, as [`Problem::Unsupported`] needs it.
pub(crate) struct VersionNames {
    protocol: &'static str,
    names: OnceLock<Vec<String>>,
}

impl VersionNames {
    pub const fn of(protocol: &'static str) -> Self {
        Self { protocol, names: OnceLock::new() }
    }

    pub fn name(&self, version: u8) -> &str {
        let name = |version| format!("{} version {version}", self.protocol);
        &self.names.get_or_init(|| (0..=u8::MAX).map(name).collect())[usize::from(version)]
    }
}
