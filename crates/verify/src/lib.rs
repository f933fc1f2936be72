//! Checks scenarios and nets before they meet a plant.

mod check;
mod formula;
mod nets;
mod orders;
mod proof;
mod prove;

pub use check::{Findings, check};
pub use formula::Property;
pub use nets::{Component, System};
pub use orders::verify_scenario;
pub use petriwire_petri::analysis::{Budget, RunEnd};
pub use proof::*;
