//! The library on recordings of other people's stacks.

use std::path::Path;

use crate::support::{corpus, petriwire, project};

#[track_caller]
fn assert_verdict(capture: &Path, scenario: &str, expected: &str) {
    let scenario = format!("builtin:{scenario}");
    let test = &petriwire(&[&"replay", &capture, &scenario, &"--json"]).json()["tests"][0];
    assert_eq!(test["verdict"], expected, "{}: {test:#}", capture.display());
}

#[test]
fn our_recordings_get_the_expected_verdicts() {
    for (capture, scenario, verdict) in [
        ("p-net_startup_and_release.pcap", "clean_startup", "pass"),
        ("p-net_startup_with_lookup.pcap", "clean_startup", "pass"),
        ("p-net_fragmented_connect.pcap", "clean_startup", "pass"),
        ("pnio_startup_and_release.pcap", "clean_startup", "pass"),
        ("connect_lost_then_restart.pcap", "clean_startup", "fail"),
        ("p-net_bad_send_clock.pcap", "clean_startup", "fail"),
        ("p-net_connect_response_lost.pcap", "clean_startup", "fail"),
        ("p-net_ip_fragments_rejected.pcap", "clean_startup", "fail"),
        ("p-net_port_speed_abort.pcap", "clean_startup", "fail"),
        ("unfinished_udp_checksums.pcap", "clean_startup", "inconclusive"),
        ("connect_lost_then_restart.pcap", "lost_connect_request", "pass"),
        ("p-net_bad_send_clock.pcap", "wrong_send_clock", "pass"),
        ("pnio_wrong_module.pcap", "wrong_module", "pass"),
        ("pnio_startup_and_release.pcap", "unacknowledged_alarm", "inconclusive"),
        ("sim_lost_connect.pcap", "lost_connect", "pass"),
        ("sim_data_hold.pcap", "data_hold", "pass"),
        ("sim_no_watchdog.pcap", "data_hold", "fail"),
        ("sim_unacknowledged_alarm.pcap", "unacknowledged_alarm", "pass"),
        ("sim_stamp.pcap", "clean_startup", "pass"),
    ] {
        assert_verdict(&project("captures").join(capture), scenario, verdict);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn other_vendors_start_up_cleanly() {
    for capture in ["pypn_connectrequest.pcap", "taifarif_realident.pcap"] {
        assert_verdict(&corpus("profinet").join(capture), "clean_startup", "pass");
    }
}
