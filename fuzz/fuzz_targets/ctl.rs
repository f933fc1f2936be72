//! Fuzzes the CTL parser. A valid formula is checked on the model of a device.
#![no_main]

use libfuzzer_sys::fuzz_target;
use petriwire_fuzz::verify_pnml;
use petriwire_verify::CtlProperty;

const NET: &str = include_str!("../../scenarios/models/device.pnml");

fuzz_target!(|formula: &str| verify_pnml(NET, &[CtlProperty::new("input", formula, "input")]));
