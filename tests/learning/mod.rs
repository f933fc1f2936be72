//! Learned scenarios.
