//! Verdicts on recordings of real stacks.

use serde_json::json;

use super::replaying::{recording, replay};
use crate::support::{Scratch, corpus, petriwire};

const STARTUP: &str = "ConnectReq(C->D)\nConnectRes(D->C) expect Ok\nWriteReq(C->D)\nWriteRes(D->C) expect Ok
    PrmEndReq(C->D)\nPrmEndRes(D->C) expect Ok\nApplicationReadyReq(D->C)\nApplicationReadyRes(C->D) expect Ok\n";

#[test]
fn the_lost_connect_example_gives_the_documented_json() {
    let ran = petriwire(&[
        &"replay",
        &recording("sim_lost_connect"),
        &"scenarios/lost_connect.seq",
        &"--json",
    ]);
    let (result, status) = (ran.json(), ran.status);
    let test = &result["tests"][0];
    assert_eq!((status, &result["format"]), (0, &json!(1)));
    assert_eq!((&test["name"], &test["verdict"]), (&json!("lost_connect"), &json!("pass")));
    let steps = test["steps"].as_array().unwrap().iter();
    let steps =
        steps.map(|step| ["line", "message", "frame", "actions"].map(|key| step[key].clone()));
    let expected = json!([
        [4, "ConnectReq", 3, ["erase"]],
        [6, "Ping", 4, ["erase"]],
        [6, "Ping", 5, ["erase"]],
        [8, "ConnectReq", 8, []]
    ]);
    assert_eq!(json!(steps.collect::<Vec<_>>()), expected);
}

#[test]
fn a_start_up_is_found_and_a_refusal_fails() {
    let passed = replay(&recording("p-net_startup_and_release"), STARTUP, &[]).is("pass", "");
    assert_eq!(passed.frames(), [9, 10, 12, 13, 14, 15, 16, 17]);
    replay(&recording("p-net_bad_send_clock"), STARTUP, &[]).is("fail", "frame 10");
    replay(&recording("pnio_application_ready_lost"), STARTUP, &[])
        .is("fail", "ApplicationReadyRes");
}

#[test]
fn a_station_is_selected_by_any_of_its_addresses_and_by_its_name() {
    let capture = recording("p-net_startup_and_release");
    let steps = "ConnectReq(C->D)\nCyclicData(D->C)";
    for device in ["D=dev1", "D=192.0.2.2", "D=02-00-00-00-00-02"] {
        replay(&capture, steps, &["--bind", device]).is("pass", "");
    }
    for other in ["D=dev2", "D=192.0.2.1", "C=02:00:00:00:00:02"] {
        replay(&capture, steps, &["--bind", other]).is("fail", "ConnectReq");
    }
}

#[test]
fn a_deadline_follows_from_the_connect() {
    let steps = |slack: &str| {
        format!(
            "const HOLD = pn_io.data_hold_factor * pn_io.send_clock_factor * pn_io.reduction_ratio * 31.25us
            ConnectReq(C->D) as connect\nloop_begin [min=1]\nCyclicData(C->D)\nloop_end
            Abort(D->C) [after=connect.HOLD, within=connect.HOLD + {slack}]"
        )
    };
    // The limit is 192 ms, and the abort comes after 206 ms.
    let capture = recording("p-net_data_hold_expired");
    assert_eq!(replay(&capture, &steps("15ms"), &[]).is("pass", "").frames().last(), Some(&59));
    replay(&capture, &steps("13ms"), &[]).is("fail", "too late");
}

#[test]
fn a_frame_that_the_capture_cut_short_decides_nothing() {
    let whole = std::fs::read(recording("p-net_startup_and_release")).unwrap();
    let (mut cut, mut rest) = (whole[..24].to_vec(), &whole[24..]);
    while let Some((header, after)) = rest.split_first_chunk::<16>() {
        let len = u32::from_le_bytes(header[8..12].try_into().unwrap()) as usize;
        let kept = len.min(160);
        cut.extend(
            [&header[..8], &(kept as u32).to_le_bytes(), &header[12..], &after[..kept]].concat(),
        );
        rest = &after[len..];
    }
    let scratch = Scratch::new();
    let capture = scratch.write("cut.pcap", cut);
    replay(&capture, "ConnectReq(C->D)\nCyclicData(D->C)", &[]).is("pass", "");
    for clause in ["where", "expect"] {
        let steps = format!("ConnectReq(C->D) {clause} pn_io.send_clock_factor == 32");
        replay(&capture, &steps, &[]).is("inconclusive", "cut short");
    }
}

#[test]
fn each_scenario_of_a_folder_sees_the_whole_capture_and_the_worst_verdict_is_the_status() {
    let scratch = Scratch::new();
    let run = |name: &str, text: &str| {
        scratch.write(name, format!("#import profinet\n{text}"));
        let ran = petriwire(&[
            &"replay",
            &recording("p-net_startup_and_release"),
            &scratch.path(""),
            &"--json",
        ]);
        (ran.status, ran.json()["tests"].as_array().unwrap().len())
    };
    scratch.write("definitions.seq", "const LIMIT = 1s");
    assert_eq!(run("a.seq", "ConnectReq(*->*): erase\nReleaseRes(*->*)"), (0, 1));
    assert_eq!(run("b.seq", "ConnectReq(*->*)"), (0, 2));
    assert_eq!(run("c.seq", "Alarm(*->*) [within=1h]"), (3, 3));
    assert_eq!(run("d.seq", "Alarm(*->*)"), (1, 4));
}

#[test]
#[ignore = "needs the outside corpus"]
fn a_real_controller_recovers_by_ping_and_nocall() {
    let steps = "Ping(C->D)\nNocall(D->C)\nConnectReq(C->D)\nConnectRes(D->C) expect Ok";
    let replayed = replay(&corpus("profinet/icsnpp_cm_connect.pcapng"), steps, &[]);
    assert_eq!(replayed.is("pass", "").frames(), [19, 20, 21, 22]);
}

#[test]
#[ignore = "needs the outside corpus"]
fn a_real_controllers_whole_start_up_is_found() {
    let steps = format!("DcpIdentifyReq(C->*)\nDcpIdentifyRes(D->C)\n{STARTUP}");
    let capture = corpus("profinet/pypn_connectrequest.pcap");
    let replayed = replay(&capture, &steps, &["--bind", "D=io-devicexb15b32"]).is("pass", "");
    assert_eq!(replayed.frames(), [1, 9, 12, 29, 30, 65, 68, 75, 76, 79]);
}
