//! Checks scenarios and nets before they meet a plant.

mod check;
mod coverage;
mod deprecated;
mod formula;
mod nets;
mod orders;
mod proof;
mod prove;
mod witness;

pub use check::{CheckResult, check, check_rule};
pub use coverage::Coverage;
#[allow(deprecated)]
pub use deprecated::*;
pub use formula::CtlProperty;
pub use nets::{Component, Composition};
pub use orders::verify_scenario;
pub use petriwire_petri::analysis::{Budget, RunEnd};
pub use proof::*;
pub use witness::{Witness, WitnessFrame, Witnesses, witnesses};
