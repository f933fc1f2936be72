//! Fuzzes the reader of value change dumps.
#![no_main]

use libfuzzer_sys::fuzz_target;
use petriwire_fuzz::temporary_file;
use petriwire_signals::{WireSelector, vcd_levels};

fuzz_target!(|content: &[u8]| {
    let file = temporary_file(content);
    for (line, is_bool) in [("Trigger", true), ("bus", false), ("top.bus[1]", true)] {
        match vcd_levels(file.path(), &[WireSelector { name: "Signal", line, is_bool }]) {
            Ok((levels, _)) => assert!(levels.is_sorted_by_key(|level| level.time)),
            Err(error) => assert!(error.contains(file.path().to_str().unwrap()), "{error}"),
        }
    }
});
