//! Fuzzes the campaign table: reading it, compiling its rows, and saving it again.
#![no_main]

use libfuzzer_sys::fuzz_target;
use petriwire_campaign::{Campaign, Limits, Table};
use petriwire_scenario::Loader;

const SCENARIO: &str = include_str!("../../scenarios/stamp/good.seq");
const LIMITS: Limits = Limits { timeout: 10_000_000_000, tolerance: 10_000_000 };

fuzz_target!(|content: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("campaign.csv");
    std::fs::write(&path, content).unwrap();
    let Ok(table) = Table::read(&path) else { return };
    std::fs::write(folder.path().join("good.seq"), SCENARIO).unwrap();
    // This only compiles the rows. It does not run their `init` and `abort` commands.
    let _ = Campaign::new(&table, LIMITS, Loader::new);
    if table.save().is_ok() {
        Table::read(&path).expect("a saved table can be read");
    }
});
