//! `demo`: the pair in memory.

use super::stations::{assert_well_formed, petriwire_with, tshark};
use crate::support::{Ran, Scratch, petriwire, project};

/// The messages of the transcript, without their times and arrows.
fn messages(line: &str) -> Vec<String> {
    let ran = petriwire_with(line);
    assert_eq!(ran.status, 0, "{ran:#?}");
    let lines = ran.stdout.lines().take_while(|line| !line.is_empty());
    lines.filter_map(|line| Some(line.split_once(" Device  ")?.1.to_owned())).collect()
}

#[test]
fn shows_the_lost_connect_example_and_passes() {
    let messages = messages("demo");
    let calls: Vec<_> = messages.iter().skip_while(|line| line.starts_with("DCP")).collect();
    let expected = [
        ("Connect request", true),
        ("Ping", true),
        ("Ping", true),
        ("Ping", false),
        ("Nocall", false),
        ("Connect request", false),
        ("Connect response", false),
    ];
    assert_eq!(calls.len(), expected.len(), "{calls:#?}");
    for (line, (name, is_erased)) in calls.into_iter().zip(expected) {
        assert!(line.starts_with(name) && line.contains("erased") == is_erased, "{line}");
    }
    assert_eq!(petriwire_with("demo --json").json()["tests"][0]["verdict"], "pass");
}

#[test]
fn shows_the_action_on_each_message() {
    for (scenario, start, action) in [
        ("wrong_send_clock", "Connect request", "(modified)"),
        ("duplicated_connect", "Connect request", "(duplicated)"),
        ("delayed_response", "Connect response", "(delayed)"),
        ("data_hold", "Cyclic data", " erased)"),
    ] {
        let messages = messages(&format!("demo builtin:{scenario}"));
        let with_action: Vec<_> = messages.iter().filter(|line| line.ends_with(')')).collect();
        let is_shown =
            matches!(with_action[..], [one] if one.starts_with(start) && one.ends_with(action));
        assert!(is_shown, "{messages:#?}");
    }
}

#[test]
fn a_recording_replays_to_the_same_steps() {
    let scratch = Scratch::new();
    let (capture, scenario) = (scratch.path("demo.pcapng"), "builtin:data_hold");
    let demo =
        petriwire(&[&"demo", &scenario, &"--json", &"--linger", &"1s", &"--record", &capture]);
    let replay = petriwire(&[&"replay", &capture, &scenario, &"--json"]);
    assert_eq!((demo.status, replay.status), (0, 0));
    let firings = |ran: Ran| -> Vec<_> {
        let steps = ran.json()["tests"][0]["steps"].as_array().unwrap().clone();
        steps.iter().map(|step| (step["line"].clone(), step["frame"].clone())).collect()
    };
    assert_eq!(firings(demo), firings(replay));
}

#[test]
fn never_records_over_a_scenario() {
    let scratch = Scratch::new();
    let text = std::fs::read(project("scenarios/lost_connect.seq")).unwrap();
    let scenario = scratch.write("mine.seq", &text);
    assert_eq!(petriwire(&[&"demo", &scenario, &"--record", &scenario]).status, 2);
    assert_eq!(std::fs::read(scenario).unwrap(), text);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_a_whole_connection_well_formed() {
    let scratch = Scratch::new();
    let capture = scratch.path("demo.pcap");
    let flags = "--plant stamp --alarm-every 1s --duration 3s --record";
    let ran = petriwire_with(&format!("demo builtin:clean_release {flags} {}", capture.display()));
    assert_eq!(ran.status, 0, "{ran:#?}");
    assert_well_formed(&capture);
    let operations =
        tshark(&capture, "dcerpc.pkt_type == 2 && pn_io.error_code == 0", "dcerpc.opnum");
    assert_eq!(operations, ["0", "3", "4", "4", "1"]);
    assert_eq!(tshark(&capture, "pn_io.alarm_type", "pn_io.pdu_type.type").len(), 4);
}
