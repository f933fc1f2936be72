//! What can be wrong with a frame.

use std::fmt;
use std::sync::OnceLock;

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
    /// A radio frame that was damaged on the air. No receiver takes it, and it is not decoded.
    BadFcs,
    /// The receiver of a TCP stream has got bytes that we have not, so messages may be missing.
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

/// The words for each version of a protocol, for [`Problem::Unsupported`].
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
