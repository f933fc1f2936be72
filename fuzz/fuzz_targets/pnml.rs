//! Fuzzes the PNML reader. The nets of a valid file are composed and verified.
#![no_main]

use libfuzzer_sys::fuzz_target;
use petriwire_fuzz::verify_pnml;

fuzz_target!(|text: &str| verify_pnml(text, &[]));
