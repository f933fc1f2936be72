//! A failure says why.

use std::process::Command;

use serde_json::json;

use super::*;
use crate::support::{PETRIWIRE, corpus, project, run};

const CONNECT: &str = "ConnectReq(Controller->Device) as call\n";
const ANSWERED: &str = "ConnectRes(Device->Controller) where pn_io.error_code == 0";

fn explain(capture: impl AsRef<OsStr>, steps: &str) -> String {
    let scratch = Scratch::new();
    let ran = petriwire(&[&"replay", &capture, &scenario(&scratch, "test", steps)]);
    assert_eq!(ran.status, 1, "{ran:#?}");
    ran.stdout.replace(scratch.path("").to_str().unwrap(), "")
}

#[test]
fn a_refused_connect_is_told_in_six_lines() {
    let expected = "\
fail test: the input ended before ConnectRes(Device->Controller) came
  fired:   frame 9 at 2.345799s, line 3: ConnectReq(Controller->Device) as call
  awaited: test.seq:4  ConnectRes(Device->Controller) where pn_io.error_code == 0
  nearest: frame 10: pn_io.error_code is 0xdb; Connect refused, bad SendClockFactor in IOCRBlockReq (DB81020A)
  unmet:   pn_io.error_code == 0
  filter:  frame.number in {9, 10}
";
    assert_eq!(explain(REFUSED, &format!("{CONNECT}{ANSWERED}")), expected);
}

#[test]
fn the_json_says_the_same() {
    let scratch = Scratch::new();
    let scenario = scenario(&scratch, "test", &format!("{CONNECT}{ANSWERED}"));
    let test = &petriwire(&[&"replay", &REFUSED, &scenario, &"--json"]).json()["tests"][0];
    assert_eq!(test["awaited"], json!([{"file": scenario, "line": 4, "text": ANSWERED}]));
    assert_eq!(test["nearest_miss"]["frame"], 10);
    assert_eq!(test["nearest_miss"]["unmet"], "pn_io.error_code == 0");
    assert_eq!(test["wireshark_filter"], "frame.number in {9, 10}");
}

#[test]
fn the_nearest_miss_says_what_was_wrong() {
    let cases = [
        ("ConnectRes(Device->Controller) [within=100us]", "frame 13: it came 313us too late"),
        ("ConnectRes(Controller->Device)", "frame 13: wrong station: it went the other way"),
        (
            "PrmEndReq(Controller->Device)\nWriteRes(Device->Controller)",
            "frame 16: it came too early, before PrmEndReq(Controller->Device) in frame 17",
        ),
        (
            "PrmEndReq(Controller->Device)\nWriteRes(Device->Controller) [within=1ms]",
            "frame 16: it came too early",
        ),
        (
            "WriteRes(Device->Controller) where dcerpc.dg_seqnum == call.dcerpc.dg_seqnum",
            "frame 16: dcerpc.dg_seqnum is 1, call.dcerpc.dg_seqnum is 0",
        ),
        (
            "participant Other [mac=02:00:00:00:00:09]\nWriteRes(Other->Controller)",
            "frame 16: wrong station: it came from Device, not from Other (02:00:00:00:00:09)",
        ),
        (
            "alt_begin\nReadRes(Controller->Device)\nalt_next\nWriteRes(Device->Controller) where !Ok\nalt_end",
            "frame 16: pn_io.status_code is 0x00000000",
        ),
    ];
    for (steps, nearest) in cases {
        assert_has(
            &explain(STARTUP, &format!("{CONNECT}{steps}")),
            &[&format!("nearest: {nearest}")],
        );
    }
}

#[test]
fn a_station_that_was_not_yet_known_by_its_address_is_not_called_another() {
    let text = explain(STARTUP, "participant Plc [ip=192.0.2.1]\nDcpIdentifyReq(Plc->*)");
    assert_has(
        &text,
        &["nearest: frame 2: wrong station: it came before Plc had shown the address"],
    );
    assert!(!text.contains("too early"), "{text}");
}

#[test]
fn the_first_connect_is_not_a_restart_that_came_too_early() {
    let ways =
        "alt_begin\nConnectReq(Controller->Device)\nalt_next\nPing(Controller->Device)\nalt_end";
    let text = explain(STARTUP, &format!("PrmEndReq(Controller->Device)\n{ways}"));
    assert!(!text.contains("nearest"), "{text}");
}

#[test]
fn the_clue_is_the_first_error_and_not_its_consequence() {
    let text = explain(REFUSED, &format!("{CONNECT}WriteReq(Controller->Device)"));
    assert_has(
        &text,
        &["clue:    frame 10: Device sent Connect response, Connect refused", "{9, 10}"],
    );
}

#[test]
fn cyclic_data_that_stops_is_not_blamed_on_the_other_direction() {
    let watch = "loop_begin [min=1]\nCyclicData(Controller->Device) [within=100ms]\nloop_end";
    let text = explain(STARTUP, &format!("{CONNECT}{watch}\nAlarm(Device->Controller)"));
    assert!(!text.contains("wrong station"), "{text}");
    assert_has(&text, &["fired:   frame 11 ", "fired:   frame 51 ", "(the last of "]);
}

#[test]
fn the_filter_holds_every_frame_of_a_forbidden_sequence() {
    let neg = "neg_begin\nWriteReq(Controller->Device)\nPrmEndRes(Device->Controller)\nneg_end";
    assert_has(&explain(STARTUP, &format!("{CONNECT}{neg}")), &["frame.number in {11, 15, 18}"]);
}

#[test]
fn control_characters_from_the_wire_do_not_reach_the_terminal() {
    let ran = replay_with_markup(&Scratch::new());
    assert_has(&ran.stdout, &[&format!("{SCRIPT}\\x1b[2J")]);
    assert!(ran.stdout.chars().all(|letter| letter == '\n' || !letter.is_control()));
}

#[test]
#[ignore = "needs `script` from util-linux"]
fn a_terminal_gets_colour_unless_told_otherwise() {
    let on_terminal = |no_colour| {
        let mut script = Command::new("script");
        script.args(["-qec", "\"$PETRIWIRE\" demo", "/dev/null"]).env("PETRIWIRE", PETRIWIRE);
        run(script.env("TERM", "xterm").env("NO_COLOR", no_colour)).stdout
    };
    assert_has(&on_terminal(""), &["\x1b[1;32mpass\x1b[0m"]);
    assert_has(&on_terminal("1"), &["\npass lost_connect"]);
}

#[test]
#[ignore = "needs tshark and the corpus"]
fn wireshark_selects_the_frames_with_the_filter() {
    let late = format!("{CONNECT}ConnectRes(Device->Controller) [within=1ms]");
    let captures =
        [(corpus("profinet/plc4x_startup.pcapng"), "38\n40\n"), (project(REFUSED), "9\n10\n")];
    for ((capture, frames), steps) in captures.iter().zip([late, format!("{CONNECT}{ANSWERED}")]) {
        let text = explain(capture, &steps);
        let filter = text.rsplit_once("filter:").unwrap().1.trim();
        let mut tshark = Command::new("tshark");
        tshark.args(["-n", "-T", "fields", "-e", "frame.number", "-Y", filter, "-r"]).arg(capture);
        assert_eq!(run(&mut tshark).stdout, *frames);
    }
}
