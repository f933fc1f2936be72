//! Runs `replay` on a scenario given as text.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Scratch, petriwire, project};

pub struct Replayed {
    pub status: i32,
    pub test: Value,
    /// What the receivers would have got.
    pub written: PathBuf,
    _scratch: Scratch,
}

/// One of our recordings.
pub fn recording(name: &str) -> PathBuf {
    project(&format!("captures/{name}.pcap"))
}

/// The steps can use the `profinet` library, and the participants `C` and `D`.
pub fn replay(capture: &Path, steps: &str, flags: &[&str]) -> Replayed {
    let scratch = Scratch::new();
    let scenario =
        scratch.write("test.seq", format!("#import profinet\nparticipant C, D\n{steps}"));
    let written = scratch.path("written.pcap");
    let mut args: Vec<&dyn AsRef<std::ffi::OsStr>> =
        vec![&"replay", &capture, &scenario, &"--json", &"--write", &written];
    args.extend(flags.iter().map(|flag| flag as &dyn AsRef<_>));
    let ran = petriwire(&args);
    Replayed {
        status: ran.status,
        test: ran.json()["tests"][0].clone(),
        written,
        _scratch: scratch,
    }
}

/// One line for each frame that the filter selects.
pub fn decode(capture: &Path, filter: &str, field: &str) -> Vec<String> {
    let ran = petriwire(&[&"decode", &capture, &"-Y", &filter, &"-e", &field]);
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout.lines().map(str::to_owned).collect()
}

impl Replayed {
    #[track_caller]
    pub fn is(self, verdict: &str, reason: &str) -> Self {
        let status =
            ["pass", "fail", "", "inconclusive"].iter().position(|known| *known == verdict);
        assert_eq!(self.test["verdict"], verdict, "{:#}", self.test);
        assert_eq!(Some(self.status as usize), status);
        assert!(self.test["reason"].as_str().unwrap().contains(reason), "{:#}", self.test);
        self
    }

    /// The frames that fired its steps.
    pub fn frames(&self) -> Vec<u64> {
        let steps = self.test["steps"].as_array().unwrap();
        steps.iter().map(|step| step["frame"].as_u64().unwrap()).collect()
    }
}
