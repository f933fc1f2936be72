//! `diagnose -i` and `bridge --diagnose`.

use std::time::Duration;

use petriwire_wire::build::connect::IoDirection;

use super::DiagnosisResult;
use super::script::*;
use crate::rig::{Rig, Side, WAIT_LIMIT};
use crate::support::Scratch;

#[test]
#[ignore = "needs root"]
fn a_tap_gives_findings_as_they_happen_and_nothing_is_sent() {
    let rig = Rig::new();
    let mut ends = [rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0")];
    let mut diagnose =
        rig.petriwire(Side::Mid, &[&"diagnose", &"-i", &"left1", &"-i", &"right1", &"--json"]);
    diagnose.await_line("ready");
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    script.find(VALVE, "valve").start_up(&mut link).run_only(&link, CYCLE, &[IoDirection::Input]);
    for (_, frame) in &script.frames {
        ends[usize::from(frame[6..12] == VALVE.mac)].send(frame).unwrap();
    }
    // No frame follows: only the clock can show the gap.
    diagnose.await_line("error cyclic_gap valve");
    assert_eq!(DiagnosisResult::from(diagnose.interrupt()).says("cyclic_gap", &["24ms"]).status, 1);
    for end in &mut ends {
        assert_eq!(end.receive(Duration::ZERO).unwrap(), None);
    }
}

#[test]
#[ignore = "needs root"]
fn beside_a_test_an_abort_names_what_the_test_did() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let (left, mut right) = (rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0"));
    let test = scratch
        .write("cut.seq", "#import profinet\nCyclicData(*->*): erase\nRtaAck(*->*)\nAbort(*->*)");
    let mut bridge = rig.bridge(&[&test, &"--diagnose", &"--json", &"--linger", &"1h"]);
    left.send(&Link::new(PLC, VALVE, 1).cyclic(IoDirection::Output, 0)).unwrap();
    left.send(&rta(petriwire_wire::build::rt::RtaKind::Ack, 0).frame(PLC.mac, VALVE.mac, &[]))
        .unwrap();
    assert!(right.receive(WAIT_LIMIT).unwrap().is_some());
    let mut script = CaptureScript::default();
    script.abort(VALVE, PLC, 0x1b);
    right.send(&script.frames[0].1).unwrap();
    bridge.await_line("error connection_aborted");
    let found = DiagnosisResult::from(bridge.interrupt());
    found.says("connection_aborted", &["test had changed", "frame 1, cut, line 2"]);
    assert_eq!((found.status, &found.json["tests"][0]["verdict"]), (1, &"pass".into()));
}

#[test]
#[ignore = "needs root"]
fn beside_a_test_an_erased_call_is_not_blamed_on_the_network() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let test = scratch.write("cut.seq", "#import profinet\nConnectReq(*->*): erase");
    let mut bridge = rig.bridge(&[&test, &"--diagnose", &"--json", &"--linger", &"1h"]);
    let connect = &CaptureScript::recorded("pnio_wrong_module").frames[8].1;
    rig.port(Side::Left, "left0").send(connect).unwrap();
    bridge.await_line("error call_unanswered");
    DiagnosisResult::from(bridge.interrupt()).says(
        "call_unanswered",
        &["test had changed", "frame 1, cut, line 2", "that is the cause"],
    );
}
