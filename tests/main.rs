//! End-to-end tests: they run the `petriwire` binary as a user would.

mod bridge;
mod campaigns;
mod decoding;
mod diagnosis;
mod inputs;
mod language;
mod learning;
mod packaging;
mod reports;
mod rig;
mod signals;
mod simulator;
mod support;
mod verification;
