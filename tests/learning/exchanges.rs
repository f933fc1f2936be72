//! The `learn` command: its flags, warnings and errors.

use std::process::Command;

use super::{MS, frames_of, learn, save};
use crate::support::{PETRIWIRE, Scratch, petriwire, project, run};

const STARTUP: &str = "captures/p-net_startup_and_release.pcap";

#[test]
fn timing_and_margin_set_the_deadlines() {
    let mut frames = frames_of(&project(STARTUP));
    frames[9..].iter_mut().for_each(|frame| frame.0 += 150 * MS);
    let scratch = Scratch::new();
    let slow = save(&scratch, &frames);
    let line = |limit| format!("ConnectRes(Device->Controller) expect Ok{limit}\n");
    assert!(learn(&slow, &[]).starts_with("// Learned from edited.pcap.\n"));
    assert!(learn(&slow, &[]).contains(&line("")));
    assert!(learn(&slow, &["--timing"]).contains(&line(" [within=310ms]")));
    assert!(learn(&slow, &["--timing", "--margin", "10%"]).contains(&line(" [within=170ms]")));
}

#[test]
fn a_bad_capture_is_described_with_a_warning() {
    let capture = std::fs::File::open(project("captures/pnio_wrong_module.pcap")).unwrap();
    let ran = run(Command::new(PETRIWIRE).args(["learn", "-"]).stdin(capture));
    assert_eq!(ran.status, 0);
    assert!(ran.stdout.contains("expect pn_io.status_code == 0xdb810304  // Connect refused"));
    assert!(ran.stderr.contains("a refusal or an abort, as in frame 10"), "{}", ran.stderr);
}

#[test]
fn a_capture_without_profinet_messages_is_refused() {
    let scratch = Scratch::new();
    let arp = save(&scratch, &frames_of(&project(STARTUP))[6..8]);
    let ran = petriwire(&[&"learn", &arp]);
    assert_eq!((ran.status, &*ran.stdout), (2, ""));
    assert!(ran.stderr.contains("edited.pcap: no two stations exchange PROFINET"), "{ran:?}");
}
