//! Checks scenarios and nets before they meet a plant.

mod check;
mod coverage;
mod formula;
mod nets;
mod orders;
mod proof;
mod prove;
mod witness;

pub use check::{Findings, check, check_rule};
pub use coverage::Coverage;
pub use formula::Property;
pub use nets::{Component, System};
pub use orders::verify_scenario;
pub use petriwire_petri::analysis::{Budget, RunEnd};
pub use proof::*;
pub use witness::{Witness, WitnessFrame, Witnesses, witnesses};
