//! Randomized tests against reference implementations, and helpers for all of the crate's tests.

mod pnml_text;
mod random_nets;
mod random_scenarios;
mod rng;

pub use pnml_text::pnml;
