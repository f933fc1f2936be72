//! Fuzzes the engine with a sequence of frames, while the tests of `scenarios/` run together.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use petriwire_fuzz::{Capture, mutate_capture, project, run_tests};
use petriwire_scenario::{Loader, Suite};

static SUITE: LazyLock<Suite> =
    LazyLock::new(|| Loader::new().add_path(&project("scenarios")).finish().unwrap());

fuzz_target!(|file: &[u8]| run_tests(&SUITE, &Capture::parse(file)));

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate_capture(data, size, max_size, seed)
});
