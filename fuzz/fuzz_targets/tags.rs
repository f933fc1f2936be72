//! Fuzzes the reader of PLC tag tables.
#![no_main]

use libfuzzer_sys::fuzz_target;
use petriwire_fuzz::temporary_file;
use petriwire_signals::{ModuleStart, tag_items};

const MODULES: [ModuleStart; 2] = [
    ModuleStart { slot: 1, subslot: 1, input: Some(0), output: Some(4) },
    ModuleStart { slot: 2, subslot: 1, input: Some(64), output: None },
];

fuzz_target!(|content: &[u8]| {
    let file = temporary_file(content);
    match tag_items(file.path(), &MODULES) {
        Ok(items) => assert!(items.iter().all(|item| !item.name.is_empty())),
        Err(error) => assert!(error.contains(file.path().to_str().unwrap()), "{error}"),
    }
});
