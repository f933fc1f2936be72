//! Decoding errors and warnings.

use std::sync::OnceLock;

/// Why a frame could not be decoded in full, or should not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    /// The frame violates its format.
    #[error(
        "malformed {protocol}{} at byte {offset}: {cause}",
        .block.map(|block| format!(" in {block}")).unwrap_or_default()
    )]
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
    #[error("not supported: {what}")]
    Unsupported {
        /// Its name, in words for users.
        what: &'static str,
    },
    /// A wrong IP, ICMP, UDP or TCP checksum. The frame is decoded all the same.
    #[error("wrong checksum")]
    BadChecksum,
    /// State was discarded, to keep memory bounded.
    #[error("limit reached: {what}")]
    Limit {
        /// The limit that was reached, in words for users.
        what: &'static str,
    },
    /// A radio frame with a wrong FCS. No receiver accepts it, and it is not decoded.
    #[error("wrong frame check sequence")]
    BadFcs,
    /// The receiver of a TCP stream acknowledged bytes that were not captured, so messages may be
    /// missing.
    #[error("the capture lacks part of a TCP stream")]
    Gap,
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
