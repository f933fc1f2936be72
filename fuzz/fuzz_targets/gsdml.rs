//! Fuzzes the GSDML reader.
#![no_main]

use libfuzzer_sys::fuzz_target;
use petriwire_fuzz::temporary_file;
use petriwire_signals::gsdml_items;

fuzz_target!(|content: &[u8]| {
    let file = temporary_file(content);
    match gsdml_items(file.path()) {
        Ok(items) => assert!(items.iter().all(|item| !item.name.is_empty())),
        Err(error) => assert!(error.contains(file.path().to_str().unwrap()), "{error}"),
    }
});
