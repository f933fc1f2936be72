//! `--record`, and replaying what it wrote.

use std::path::Path;
use std::process::Command;

use petriwire_ports::capture::Reader;

use super::*;
use crate::rig::wait_until;
use crate::support::{petriwire, run};

/// Each frame of a capture, with its interface.
pub fn frames(path: &Path) -> Vec<(u32, Vec<u8>)> {
    let mut reader = Reader::open(path).unwrap();
    std::iter::from_fn(|| reader.next_record().unwrap().map(|r| (r.interface, r.bytes.to_vec())))
        .collect()
}

#[test]
#[ignore = "needs root and tshark"]
fn a_recording_replays_to_the_same_results_and_opens_in_wireshark() {
    on_every_backend(|bench| {
        bench.scenario("suite/1", "Touched(*->*): erase\nLast(*->*)");
        // These two would end otherwise if they saw the whole capture.
        bench.scenario("suite/2", "Touched(*->*) [within=50ms]");
        bench.scenario("suite/3", "neg_begin\nTouched(*->*)\nneg_end\nLast(*->*)");
        bench.scenario("suite/4", "Watched(*->*)");
        bench.scenario("suite/5", "Last(*->*)");
        let (suite, recording) = (bench.scratch.path("suite"), bench.scratch.path("run.pcapng"));
        let sent = [(0, cyclic(TOUCHED, 0)), (1, reversed(cyclic(LAST, 1))), (0, cyclic(LAST, 2))];
        let mut bridge = bench.run(&[&suite, &"--record", &recording]);
        bench.left.send(&sent[0].1).unwrap();
        bench.right.send(&sent[1].1).unwrap();
        bridge.await_line("running 3");
        bench.left.send(&sent[2].1).unwrap();
        bridge.await_line("running 4");
        let live = bridge.interrupt();
        assert_eq!(verdicts(&live), ["pass", "fail", "pass", "inconclusive", "inconclusive"]);
        assert_eq!(frames(&recording), sent);

        let replayed = petriwire(&[&"replay", &recording, &suite, &"--json"]);
        for test in 0..5 {
            for key in ["name", "verdict", "reason", "steps"] {
                assert_eq!(replayed.json()["tests"][test][key], live.json()["tests"][test][key]);
            }
        }

        let fields = "-Tfields -eframe.number -eframe.interface_name -eframe.comment".split(' ');
        let shown = run(Command::new("tshark").arg("-r").arg(&recording).args(fields)).stdout;
        let lines: Vec<_> = shown.lines().collect();
        assert_eq!(lines.len(), 3, "{shown}");
        assert!(lines[0].starts_with("1\tleft1\t") && lines[0].contains("erase"), "{shown}");
        assert!(lines[1].starts_with("2\tright1\t") && lines[1].contains("Last"), "{shown}");
    });
}

#[test]
#[ignore = "needs root"]
fn a_recording_is_readable_after_a_kill() {
    on_every_backend(|bench| {
        let recording = bench.scratch.path("run.pcapng");
        let test = bench.scenario("open", "Watched(*->*)\nLast(*->*) [within=1min]");
        let bridge = bench.bridge(&[&test, &"--record", &recording]);
        (0..100).for_each(|serial| bench.assert_crosses(&cyclic(WATCHED, serial)));
        wait_until("the frames reach the file", || frames(&recording).len() == 100);
        bridge.signal("KILL");
        bridge.wait();
        let replayed = petriwire(&[&"replay", &recording, &test, &"--json"]);
        assert_eq!(verdicts(&replayed), ["inconclusive"]);
        assert_eq!(replayed.json()["tests"][0]["steps"][0]["frame"], 1);
    });
}

#[test]
fn the_recording_never_overwrites_a_scenario() {
    let scratch = Scratch::new();
    let test = scratch.write("test.seq", "wait 1ms");
    let ran = petriwire(&[&"bridge", &"none0", &"none1", &"--record", &test]);
    assert!(ran.status == 2 && ran.stderr.contains("would overwrite"), "{ran:#?}");
}

#[test]
fn the_recording_never_overwrites_the_layout_capture() {
    let scratch = Scratch::new();
    let original = std::fs::read(crate::support::project("captures/sim_stamp.pcap")).unwrap();
    let layout = scratch.write("layout.pcap", &original);
    let table = "scenarios/stamp/campaign.csv";
    for ran in [
        petriwire(&[&"demo", &"--layout", &layout, &"--record", &layout]),
        petriwire(&[
            &"campaign",
            &"run",
            &table,
            &"none0",
            &"none1",
            &"--layout",
            &layout,
            &"--record",
            &layout,
        ]),
    ] {
        assert!(ran.status == 2 && ran.stderr.contains("would overwrite"), "{ran:#?}");
    }
    assert!(std::fs::read(&layout).unwrap() == original);
}
