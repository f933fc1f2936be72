//! End-to-end tests: they run the `petriwire` binary as a user would.

mod bridge;
mod decoding;
mod language;
mod rig;
mod simulator;
mod support;
