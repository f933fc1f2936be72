//! The explanation of a failed test.

use petriwire_engine::Verdict;

use super::*;

const CONNECT: &str = "ConnectReq(Controller->Device) as call\n";

fn explain(capture: &str, steps: &str) -> String {
    let outcome = run(&compile("test", steps), &read_capture(capture));
    assert_eq!(outcome.verdict, Verdict::Fail, "{}", outcome.reason);
    crate::text(&outcome, false)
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
        assert_contains(
            &explain(STARTUP, &format!("{CONNECT}{steps}")),
            &[&format!("nearest: {nearest}")],
        );
    }
}

#[test]
fn a_station_that_was_not_yet_known_by_its_address_is_not_called_another() {
    let text = explain(STARTUP, "participant Plc [ip=192.0.2.1]\nDcpIdentifyReq(Plc->*)");
    assert_contains(
        &text,
        &["nearest: frame 2: wrong station: it came before Plc had shown the address"],
    );
    assert!(!text.contains("too early"), "{text}");
}

#[test]
fn the_first_connect_is_not_a_restart_that_came_too_early() {
    let branches =
        "alt_begin\nConnectReq(Controller->Device)\nalt_next\nPing(Controller->Device)\nalt_end";
    let text = explain(STARTUP, &format!("PrmEndReq(Controller->Device)\n{branches}"));
    assert!(!text.contains("nearest"), "{text}");
}

#[test]
fn the_clue_is_the_first_error_and_not_its_consequence() {
    let text = explain(REFUSED, &format!("{CONNECT}WriteReq(Controller->Device)"));
    assert_contains(
        &text,
        &["clue:    frame 10: Device sent Connect response, Connect refused", "{9, 10}"],
    );
}

#[test]
fn cyclic_data_that_stops_is_not_blamed_on_the_other_direction() {
    let watch = "loop_begin [min=1]\nCyclicData(Controller->Device) [within=100ms]\nloop_end";
    let text = explain(STARTUP, &format!("{CONNECT}{watch}\nAlarm(Device->Controller)"));
    assert!(!text.contains("wrong station"), "{text}");
    assert_contains(&text, &["fired:   frame 11 ", "fired:   frame 51 ", "(the last of "]);
}

#[test]
fn the_filter_holds_every_frame_of_a_forbidden_sequence() {
    let neg = "neg_begin\nWriteReq(Controller->Device)\nPrmEndRes(Device->Controller)\nneg_end";
    assert_contains(
        &explain(STARTUP, &format!("{CONNECT}{neg}")),
        &["frame.number in {11, 15, 18}"],
    );
}
