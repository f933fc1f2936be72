//! The explanation of a failed test, on the terminal and in JSON.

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
fn a_refused_connect_is_explained_in_six_lines() {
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
fn the_json_has_the_same_explanation() {
    let scratch = Scratch::new();
    let scenario = scenario(&scratch, "test", &format!("{CONNECT}{ANSWERED}"));
    let test = &petriwire(&[&"replay", &REFUSED, &scenario, &"--json"]).json()["tests"][0];
    assert_eq!(test["awaited"], json!([{"file": scenario, "line": 4, "text": ANSWERED}]));
    assert_eq!(test["nearest_miss"]["frame"], 10);
    assert_eq!(test["nearest_miss"]["unmet"], "pn_io.error_code == 0");
    assert_eq!(test["wireshark_filter"], "frame.number in {9, 10}");
}

#[test]
fn control_characters_from_the_wire_do_not_reach_the_terminal() {
    let ran = replay_with_markup(&Scratch::new());
    assert_has(&ran.stdout, &[&format!("{SCRIPT}\\x1b[2J")]);
    assert!(ran.stdout.chars().all(|letter| letter == '\n' || !letter.is_control()));
}

#[test]
#[ignore = "needs `script` from util-linux"]
fn a_terminal_gets_colour_unless_no_color_is_set() {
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
