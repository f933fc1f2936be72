//! Fuzzes the scenario loader. What loads is run on a capture, which evaluates its filters.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use petriwire_engine::diagnosis::Diagnosis;
use petriwire_fuzz::{Capture, project, run_tests};
use petriwire_scenario::{Loader, decode_text};

static CAPTURE: LazyLock<Capture> = LazyLock::new(|| {
    Capture::parse(&std::fs::read(project("captures/sim_lost_connect.pcap")).unwrap())
});

fuzz_target!(|file: &[u8]| {
    let Ok(text) = decode_text(file) else { return };
    match Loader::new().add_text("input", &text).finish() {
        Ok(suite) => {
            run_tests(&suite, &CAPTURE);
            if !suite.rules().is_empty() {
                let mut diagnosis = Diagnosis::new(&suite, suite.rules());
                CAPTURE.frames().for_each(|frame| diagnosis.handle_frame(frame));
                diagnosis.finish();
            }
        }
        Err(error) => assert!(!error.render(false).is_empty()),
    }
});
