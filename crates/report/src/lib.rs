//! Results as text and in machine-readable formats.
