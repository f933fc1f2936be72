//! The built-in tests and rules for Car2X, on correct and on faulty stations.

use serde_json::Value;

use super::fixtures::*;
use crate::support::{Scratch, petriwire};

/// Packets, each with its time in milliseconds.
type TimedPackets = Vec<(u32, Bytes)>;

const CANCELLED: DenmEvent = DenmEvent { is_cancelled: true, reference_time: 500, ..QUEUE };
const OTHER: DenmEvent = DenmEvent { number: 4, cause: 3, ..QUEUE };

fn cams(times: &[u32]) -> TimedPackets {
    times.iter().map(|&time| (time, cam_at(time.into()))).collect()
}

fn denms(events: &[(u32, DenmEvent)]) -> TimedPackets {
    events.iter().map(|(time, event)| (*time, event.denm())).collect()
}

/// A trigger pin goes high at 500 ms.
fn run(command: &str, name: &str, packets: &TimedPackets) -> Value {
    let scratch = Scratch::new();
    let frames: Vec<_> = packets.iter().map(|(time, packet)| (*time, signed(packet))).collect();
    let capture =
        scratch.write("air.pcap", timed_pcap(1, frames.iter().map(|(time, frame)| (*time, frame))));
    let pin = "$timescale 1 ms $end\n$var wire 1 ! Trigger $end\n$enddefinitions $end\n#0\n0!\n#500\n1!\n";
    let (pin, builtin) = (scratch.write("pin.vcd", pin), format!("builtin:{name}"));
    let args: [&dyn AsRef<std::ffi::OsStr>; _] =
        [&command, &capture, &builtin, &"--json", &"--vcd", &pin];
    petriwire(&args[..if name == "end_of_queue_warning" { 6 } else { 4 }]).json()
}

#[test]
fn the_built_in_tests_pass_and_fail_as_expected() {
    let repeated = |times: [u32; 4]| denms(&times.map(|time| (time, QUEUE)));
    for (name, packets, verdict) in [
        ("end_of_queue_warning", denms(&[(0, OTHER), (510, OTHER), (600, QUEUE)]), "pass"),
        ("end_of_queue_warning", denms(&[(0, OTHER), (510, OTHER), (601, QUEUE)]), "fail"),
        ("cam_spacing", cams(&[0, 100, 1100, 1500]), "pass"),
        ("cam_spacing", cams(&[0, 100, 150]), "fail"),
        ("cam_spacing", cams(&[0, 100, 1200]), "fail"),
        ("denm_repetition", repeated([0, 1000, 2000, 2100]), "pass"),
        ("denm_repetition", repeated([0, 1000, 2500, 2600]), "fail"),
        (
            "denm_repetition",
            denms(&[(0, QUEUE), (1, QUEUE), (2, QUEUE), (3, QUEUE), (2000, OTHER)]),
            "fail",
        ),
        (
            "denm_cancellation",
            denms(&[(0, QUEUE), (500, CANCELLED), (900, OTHER), (3000, OTHER)]),
            "pass",
        ),
        ("denm_cancellation", denms(&[(0, QUEUE), (500, CANCELLED), (1000, QUEUE)]), "fail"),
        (
            "denm_cancellation",
            denms(&[(0, QUEUE), (500, DenmEvent { reference_time: 0, ..CANCELLED })]),
            "fail",
        ),
    ] {
        let result = run("replay", name, &packets);
        assert_eq!(result["tests"][0]["verdict"], verdict, "{result:#}");
    }
}

#[test]
fn the_rules_find_what_is_wrong_and_nothing_else() {
    let update = DenmEvent { cause: 1, reference_time: 200, ..QUEUE };
    let good = denms(&[(0, QUEUE), (100, QUEUE), (200, update), (500, CANCELLED), (600, OTHER)]);
    for (packets, expected) in [
        (cams(&[0, 0, 100, 1100]), &[][..]),
        (good, &[]),
        (cams(&[0, 100, 150, 400]), &["cam_spacing"]),
        (cams(&[0, 100, 1300]), &["cam_spacing"]),
        (denms(&[(0, QUEUE), (100, DenmEvent { cause: 1, ..QUEUE })]), &["denm_repetition"]),
        (denms(&[(0, QUEUE), (500, CANCELLED), (1000, QUEUE)]), &["denm_cancellation"]),
    ] {
        let result = run("diagnose", "car2x_rules", &packets);
        let rules: Vec<_> =
            result["findings"].as_array().unwrap().iter().map(|one| &one["rule"]).collect();
        assert_eq!(rules, expected, "{result:#}");
    }
}
