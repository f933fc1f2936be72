//! Independent stacks and other vendors' devices, each with its known fault.

use super::diagnose;
use super::script::{CaptureScript, SECOND};
use crate::support::corpus;

fn recorded(name: &str) -> super::DiagnosisResult {
    CaptureScript::recorded(name).diagnose()
}

#[test]
fn a_refused_connect_names_block_and_field() {
    recorded("p-net_bad_send_clock")
        .is(&["error connect_rejected dev1", "error call_refused dev1 < connect_rejected"])
        .says("connect_rejected", &["DB81020A", "SendClockFactor in IOCRBlockReq"])
        .cites("connect_rejected", &[9, 10]);
    recorded("pnio_wrong_module")
        .is(&["error connect_rejected dev1"])
        .says("connect_rejected", &["DB810304", "ExpectedSubmoduleBlockReq"]);
}

#[test]
fn a_lost_connect_is_a_warning_once_a_retry_has_worked() {
    recorded("connect_lost_then_restart")
        .is(&["warning call_unanswered dev1"])
        .cites("call_unanswered", &[11, 16, 17]);
    recorded("sim_lost_connect")
        .is(&["warning call_unanswered dev1"])
        .says("call_unanswered", &["pinged 3 times", "Nocall", "repeated once"]);
}

#[test]
fn a_lost_connect_response_explains_the_refusal_that_follows() {
    recorded("p-net_connect_response_lost")
        .is(&[
            "error startup_stalled dev1",
            "error connect_rejected dev1 < startup_stalled",
            "error call_refused dev1 < connect_rejected",
        ])
        .says("connect_rejected", &["DB814004", "itself still has", "frame 13"])
        .cites("connect_rejected", &[15, 16]);
}

#[test]
fn a_lost_application_ready_is_one_unanswered_call() {
    recorded("pnio_application_ready_lost")
        .is(&["error call_unanswered tp", "error startup_stalled dev1 < call_unanswered"])
        .cites("call_unanswered", &[16, 48, 80]);
}

#[test]
fn a_gap_is_the_cause_of_its_abort() {
    recorded("p-net_data_hold_expired")
        .is(&[
            "error cyclic_gap tp",
            "error connection_aborted dev1 < cyclic_gap",
            "error call_refused dev1 < connection_aborted",
        ])
        .says("cyclic_gap", &["206.001ms", "192ms"])
        .cites("cyclic_gap", &[51, 59]);
}

#[test]
fn a_reject_cites_all_fragments_of_its_request() {
    recorded("p-net_ip_fragments_rejected")
        .is(&["error call_refused dev1"])
        .says("call_refused", &["Write", "nca_proto_error", "IP fragments"])
        .cites("call_refused", &[12, 13, 14]);
}

#[test]
fn an_abort_for_the_port_speed_explains_all_else() {
    recorded("p-net_port_speed_abort")
        .is(&[
            "error connection_aborted dev1",
            "error startup_stalled dev1 < connection_aborted",
            "error call_unanswered dev1 < connection_aborted",
            "error call_refused dev1 < connection_aborted",
        ])
        .says("connection_aborted", &["CF81FD24", "speed and duplex", "100 Mbit/s"]);
}

#[test]
fn alarms_are_reported_and_counted() {
    let found = recorded("pnio_diagnosis_alarm");
    found
        .is(&["warning device_alarm dev1", "warning station_problem dev1 < device_alarm"])
        .says("device_alarm", &["slot 1", "line break"]);
    assert_eq!(found.json["connections"][0]["alarms"], 1);
    let found = recorded("sim_unacknowledged_alarm");
    found.is(&[
        "warning alarm_unacknowledged plc1",
        "error connection_aborted dev1 < alarm_unacknowledged",
    ]);
    assert_eq!(found.json["connections"][0]["alarms"], 1, "repeats are one alarm");
}

#[test]
fn a_wrong_checksum_is_an_error_only_once_the_answer_is_overdue() {
    let mut script = CaptureScript::recorded("unfinished_udp_checksums");
    script.diagnose().is(&["warning bad_checksum tp"]).cites("bad_checksum", &[9]);
    script
        .idle(4 * SECOND)
        .diagnose()
        .is(&["error bad_checksum tp", "error call_unanswered dev1 < bad_checksum"]);
}

#[test]
#[ignore = "needs the corpus"]
fn other_vendors_faults_are_named() {
    let vendor = |name: &str| diagnose(&corpus(&format!("profinet/{name}")), &[]);
    let found = vendor("icsnpp_cm_connect.pcapng");
    let refusals = found.findings().iter().filter(|finding| finding["rule"] == "connect_rejected");
    assert_eq!(refusals.map(|finding| finding["count"].as_u64().unwrap()).sum::<u64>(), 83);
    assert!(found.findings().iter().all(|finding| finding["rule"] != "startup_stalled"));
    let texts = || found.findings().iter().map(|finding| finding["text"].as_str().unwrap());
    assert!(texts().any(|text| text.ends_with("a need for maintenance in slot 0.")));
    assert!(texts().all(|text| !text.contains('`')), "a built-in rule lacks a sentence");
    vendor("taifarif_realident.pcap").is(&[
        "error cyclic_gap pn-io",
        "error connection_aborted dut < cyclic_gap",
        "error startup_stalled dut < connection_aborted",
        "error startup_stalled dut",
        "error connection_aborted dut < startup_stalled",
        "warning module_mismatch dut x2",
    ]);
    vendor("plc4x_startup.pcapng").is(&["error startup_stalled cdxb195b3"]);
    vendor("waterctl_d.pcapng").says("malformed", &["byte 66", "byte order"]);
}
