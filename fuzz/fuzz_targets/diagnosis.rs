//! Fuzzes the diagnosis with a sequence of frames and the built-in rules.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use petriwire_engine::diagnosis::Diagnosis;
use petriwire_fuzz::{Capture, mutate_capture};
use petriwire_report::findings;
use petriwire_scenario::{Loader, Suite};

static SUITE: LazyLock<Suite> =
    LazyLock::new(|| Loader::new().add_builtin_rules().finish().unwrap());

fuzz_target!(|file: &[u8]| {
    let mut diagnosis = Diagnosis::new(&SUITE, SUITE.rules());
    Capture::parse(file).frames().for_each(|frame| diagnosis.handle_frame(frame));
    let report = diagnosis.finish();
    findings::text(&report, false);
    findings::json(&report, &[]);
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate_capture(data, size, max_size, seed)
});
