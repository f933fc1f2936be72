//! Static analysis of scenarios and Petri nets, with no traffic.
//!
//! [`check()`] finds steps that can never fire, [`verify_scenario`] and [`Composition`] check CTL
//! properties, [`witnesses`] generates captures, and [`Coverage`] counts what real runs have fired.

mod check;
mod coverage;
mod deprecated;
mod formula;
mod model_check;
mod nets;
mod proof;
mod scenario_model;
mod scenario_parts;
#[cfg(test)]
mod tests;
mod witness;

pub use check::{CheckResult, check, check_rule};
pub use coverage::Coverage;
#[allow(deprecated)]
pub use deprecated::*;
pub use formula::CtlProperty;
pub use nets::{Component, Composition};
pub use petriwire_petri::analysis::{Budget, RunEnd};
pub use proof::*;
pub use scenario_model::verify_scenario;
pub use witness::{Witness, WitnessFrame, Witnesses, witnesses};
