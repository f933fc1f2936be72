//! Runs `replay` on frames that a test has built.

use serde_json::Value;

use super::fixtures::*;
use crate::support::{Scratch, petriwire};

pub struct Replay {
    pub result: Value,
    /// What the receivers would have got.
    pub written: Vec<Bytes>,
}

impl Replay {
    /// The steps can use the `car2x` and `modbus` libraries, and the participants `A` and `B`.
    pub fn of(frames: &[Bytes], steps: &str) -> Self {
        Self::on_link(1, frames, steps)
    }

    pub fn on_link(link_type: u32, frames: &[Bytes], steps: &str) -> Self {
        let scratch = Scratch::new();
        let capture = scratch.write("in.pcap", pcap(link_type, frames));
        let text = format!("#import car2x\n#import modbus\nparticipant A, B\n{steps}");
        let (scenario, written) = (scratch.write("test.seq", text), scratch.path("out.pcap"));
        let ran = petriwire(&[&"replay", &capture, &scenario, &"--json", &"--write", &written]);
        Self { result: ran.json()["tests"][0].clone(), written: load(&written).1 }
    }

    #[track_caller]
    pub fn assert_verdict(self, verdict: &str) -> Self {
        assert_eq!(self.result["verdict"], verdict, "{:#}", self.result);
        self
    }

    #[track_caller]
    pub fn assert_reason(self, words: &str) -> Self {
        assert!(self.result["reason"].as_str().unwrap().contains(words), "{:#}", self.result);
        self
    }

    /// The frames that fired its steps.
    pub fn frames(&self) -> Vec<u64> {
        let steps = self.result["steps"].as_array().unwrap();
        steps.iter().filter_map(|step| step["frame"].as_u64()).collect()
    }
}
