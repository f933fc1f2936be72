//! Signals and campaigns.
