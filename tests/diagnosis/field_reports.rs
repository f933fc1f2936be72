//! Faults that people have met in the field, one test for each kind.

use petriwire_wire::build::connect::{IoDirection, Submodule};
use petriwire_wire::build::link::{self, UdpEndpoints};
use petriwire_wire::build::rpc::{self, Call, PacketType};
use petriwire_wire::build::services::ControlCommand;
use petriwire_wire::build::{OK, StationAddress, dcp};

use super::script::*;

fn connected() -> (CaptureScript, Link) {
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    script.find(VALVE, "valve").connect(&mut link, MODULE);
    (script, link)
}

#[test]
fn a_device_that_keeps_dropping_out_is_one_finding_with_its_gap_and_limit() {
    let (mut script, mut link) = CaptureScript::running();
    for serial in 2..5 {
        script.run_only(&link, 4 * CYCLE, &[IoDirection::Output]).abort(PLC, VALVE, 0x05);
        link = Link::new(PLC, VALVE, serial);
        script.idle(3 * SECOND).find(VALVE, "valve").start_up(&mut link).run(&link, 200 * MS);
    }
    let found = script.diagnose();
    found
        .is(&["error cyclic_gap valve x3", "error connection_aborted plc1 x3 < cyclic_gap"])
        .says("cyclic_gap", &["for 32.02ms", "is 24ms"]);
    assert_eq!(found.json["connections"][0]["restarts"], 3);
}

#[test]
fn each_gap_counts_though_the_connection_survives() {
    let (mut script, link) = CaptureScript::running();
    for _ in 0..2 {
        script.run_only(&link, 5 * CYCLE, &[IoDirection::Input]).run(&link, 400 * MS);
    }
    script
        .diagnose()
        .is(&["error cyclic_gap plc1 x2"])
        .says("cyclic_gap", &["for 48ms", "continued in frame"]);
}

#[test]
fn without_its_connect_a_gap_is_proved_by_the_abort() {
    let (mut script, link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    script.run(&link, SECOND).run_only(&link, 4 * CYCLE, &[IoDirection::Output]);
    script.diagnose().is(&[]);
    script
        .clone()
        .run_only(&link, 3 * SECOND, &[IoDirection::Output])
        .diagnose()
        .is(&["warning cyclic_gap 02:00:00:00:00:02"]);
    script.abort(PLC, VALVE, 0x05);
    script.diagnose().is(&[
        "error cyclic_gap 02:00:00:00:00:02",
        "error connection_aborted 02:00:00:00:00:01 < cyclic_gap",
    ]);
}

#[test]
fn a_provider_that_never_starts_is_the_silent_one() {
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    script.find(VALVE, "valve").start_up(&mut link).run_only(
        &link,
        3 * SECOND,
        &[IoDirection::Output],
    );
    script.diagnose().is(&["warning cyclic_gap valve"]);
    script.abort(PLC, VALVE, 0x05);
    script.diagnose().is(&["error cyclic_gap valve", "error connection_aborted plc1 < cyclic_gap"]);
}

#[test]
fn an_abort_without_a_gap_points_beyond_the_point_of_capture() {
    let (mut script, _) = CaptureScript::running();
    script.abort(VALVE, PLC, 0x05);
    script
        .diagnose()
        .is(&["error connection_aborted valve"])
        .says("connection_aborted", &["after the capture point"]);
}

#[test]
fn the_output_that_was_driven_stands_beside_the_stall() {
    let (mut script, mut link) = CaptureScript::running();
    for count in 0..20 {
        link.data[0][0] = count;
        script.run(&link, CYCLE);
    }
    link.data[1][1] = 0x04;
    script
        .run(&link, CYCLE)
        .run_only(&link, 4 * CYCLE, &[IoDirection::Output])
        .abort(PLC, VALVE, 0x05);
    let found = script.diagnose();
    found.says("connection_aborted", &["data: output byte 1 of slot 1/1 went from 0x00 to 0x04"]);
    assert!(
        !found.of("cyclic_gap")["text"].as_str().unwrap().contains("input byte"),
        "a counter is no news"
    );
    let signals =
        "participant Valve [name=\"valve\"]\nsignal Pump [to=Valve, slot=1, byte=1, bit=2]";
    script.run_rules_with(signals, &[]).says("connection_aborted", &["Pump became true"]);
}

#[test]
fn a_controller_that_falls_silent_after_write_stalls_the_start_up() {
    let (mut script, mut link) = connected();
    script.write(&mut link, OK);
    script.idle(4 * SECOND).diagnose().is(&[]);
    script
        .idle(2 * SECOND)
        .diagnose()
        .is(&["error startup_stalled valve"])
        .says("startup_stalled", &["Write Response", "did not continue"]);
}

#[test]
fn a_second_controller_is_told_who_holds_the_device() {
    let (mut script, link) = CaptureScript::running();
    let mut second = Link::new(OTHER, VALVE, 2);
    let request = script.call(
        second.call(rpc::CONNECT),
        &second.connect.request_blocks(),
        [0xdb, 0x81, 0x3d, 0],
        &[],
    );
    script
        .run(&link, 100 * MS)
        .diagnose()
        .is(&["error connect_rejected valve"])
        .says("connect_rejected", &["from plc3", "state conflict", "plc1 already has"])
        .cites("connect_rejected", &[request, request + 1]);
}

#[test]
fn a_write_that_is_pinged_twice_is_the_cause_of_the_timeout() {
    let (mut script, mut link) = connected();
    let call = link.call(rpc::WRITE);
    let request = script.send(call.request(&link.record().write_request(&[0; 900])));
    let pings = [1, 2].map(|serial| {
        script.wait(2 * SECOND).send(Call { serial, ..call }.without_body(PacketType::Ping))
    });
    script.wait(6 * SECOND).abort(VALVE, PLC, 0x06);
    script
        .diagnose()
        .is(&[
            "error call_unanswered valve",
            "error connection_aborted valve < call_unanswered",
            "error startup_stalled valve < call_unanswered",
        ])
        .says("call_unanswered", &["the Write", "pinged twice"])
        .cites("call_unanswered", &[request, pings[0], pings[1]]);
}

#[test]
fn the_fragment_that_is_missing_or_unacknowledged_is_named() {
    for (frames, text) in
        [(9, "Fragment 0 in frame 9 was not acknowledged"), (10, "Fragment 1 is missing")]
    {
        let mut script = CaptureScript::recorded("p-net_fragmented_connect");
        script.frames.truncate(frames);
        script
            .idle(4 * SECOND)
            .diagnose()
            .is(&["error call_unanswered dev1"])
            .says("call_unanswered", &[text]);
    }
}

#[test]
fn a_malformed_prm_end_is_the_cause_of_a_protocol_violation() {
    let (mut script, mut link) = connected();
    let mut block = ControlCommand::PrmEnd.request_block(link.connect.ar);
    block[3] += 4;
    script.send(link.call(rpc::CONTROL).request(&block));
    script.abort(VALVE, PLC, 0x12);
    let found = script.idle(SECOND).diagnose();
    found
        .is(&[
            "warning malformed plc1",
            "error connection_aborted valve < malformed",
            "error startup_stalled valve < connection_aborted",
        ])
        .says("malformed", &["PrmEndReq", "at byte 144"]);
}

#[test]
fn a_response_with_another_interface_is_paired_and_reported() {
    let (mut script, mut link) = CaptureScript::running();
    let (call, record) = (link.call(rpc::READ), link.record());
    script.send(call.request(&record.read_request(64)));
    script.send(Call { interface: rpc::CONTROLLER_INTERFACE, ..call.reversed() }.response(
        OK,
        0,
        &record.read_response(&[]),
    ));
    script
        .run(&link, 3200 * MS)
        .diagnose()
        .is(&["warning malformed valve"])
        .says("malformed", &["dea00002-", "in place of dea00001-"]);
}

#[test]
fn a_refused_read_is_a_warning_and_a_refused_write_an_error() {
    let (mut script, mut link) = CaptureScript::running();
    let record = link.record();
    for _ in 0..3 {
        script.call(
            link.call(rpc::READ),
            &record.read_request(64),
            [0xde, 0x80, 0xb0, 0],
            &record.read_response(&[]),
        );
    }
    script
        .diagnose()
        .is(&["warning call_refused valve x3"])
        .says("call_refused", &["invalid index", "0x007B"]);
    let (mut script, mut link) = CaptureScript::running();
    script.write(&mut link, [0xdf, 0x80, 0xb1, 0]);
    script
        .diagnose()
        .is(&["error call_refused valve"])
        .says("call_refused", &["DF80B100", "wrong length"]);
}

#[test]
fn the_first_abort_is_the_cause_however_short_its_frame() {
    let (mut script, _) = CaptureScript::running();
    script.abort(VALVE, PLC, 0x1b);
    script.frames.last_mut().unwrap().1.truncate(56);
    script.abort(PLC, VALVE, 0x0b);
    script
        .diagnose()
        .is(&[
            "error connection_aborted valve",
            "error connection_aborted plc1 < connection_aborted",
        ])
        .says("connection_aborted", &["CF81FD1B", "link down", "cables"]);
}

#[test]
fn layer_2_works_and_ip_does_not() {
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    let mut without_connect = script.find(VALVE, "valve").clone();
    let request = link.call(rpc::CONNECT).request(&link.connect.request_blocks());
    script.send(request.clone());
    let arp = script.arp_request(VALVE, PLC.ip);
    let mut icmp = link::udp(link.route.reversed(), &request[14..42]);
    (icmp[23], icmp[25]) = (1, icmp[25].wrapping_add(16));
    icmp[34..42].copy_from_slice(&[3, 1, 0, 0, 0, 0, 0, 0]);
    let icmp = script.send(icmp);
    script
        .idle(4 * SECOND)
        .diagnose()
        .is(&["error call_unanswered valve"])
        .says(
            "call_unanswered",
            &["layer 2 works, IP does not", "by ARP", "Destination unreachable"],
        )
        .cites("call_unanswered", &[3, arp, icmp]);

    for _ in 0..4 {
        without_connect.wait(SECOND).arp_request(PLC, VALVE.ip);
        without_connect.arp_request(PLC, OTHER.ip);
    }
    without_connect
        .diagnose()
        .is(&["error ip_unreachable valve"])
        .says("ip_unreachable", &["4 times"]);
}

#[test]
fn a_stalled_start_up_says_whether_outputs_were_flowing_at_prm_end() {
    for (direction, text) in [
        (IoDirection::Output, " Outputs were being sent"),
        (IoDirection::Input, "No outputs were being sent"),
    ] {
        let (mut script, mut link) = connected();
        script.run_only(&link, 2 * CYCLE, &[direction]).control(&mut link, ControlCommand::PrmEnd);
        script
            .run_only(&link, 5200 * MS, &[direction])
            .diagnose()
            .is(&["error startup_stalled valve"])
            .says("startup_stalled", &[text]);
    }
}

fn asking_for(name: &str, seconds: usize, mut script: CaptureScript) -> CaptureScript {
    for _ in 0..=seconds {
        script.wait(SECOND).identify(name);
    }
    script
}

#[test]
fn a_name_that_nobody_has_comes_with_the_nearest() {
    let mut script = CaptureScript::default();
    script.find(OTHER, "pump").send(link::lldp(VALVE.mac, b"valve-1"));
    asking_for("valve1", 4, script.clone()).idle(20 * SECOND).diagnose().is(&[]);
    asking_for("valve1", 6, script).diagnose().is(&["error name_unanswered valve1"]).says(
        "name_unanswered",
        &["7 times", "most similar name seen is \"valve-1\"", "pump, valve-1", "81813F02"],
    );
}

#[test]
fn a_device_that_says_hello_with_that_name_ignores_identify() {
    let mut script = CaptureScript::default();
    script.hello(VALVE, "valve");
    asking_for("valve", 6, script)
        .diagnose()
        .is(&["error name_unanswered valve"])
        .says("name_unanswered", &["ignores multicast Identify"]);
}

#[test]
fn illegal_names_are_reported_with_what_is_wrong() {
    let long = "a".repeat(64);
    let names = [
        ("Valve_1", "\"V_\""),
        ("-a", "begins or ends"),
        ("a..b", "empty"),
        ("10.0.0.1", "IP address"),
        ("port-001", "port"),
        (&long, "63"),
    ];
    let mut script = CaptureScript::default();
    for name in names.iter().map(|name| name.0).chain(["", "valve-1.cell-2", "port-1", "1.2.3"]) {
        script.wait(SECOND).set(VALVE, dcp::NAME, name.as_bytes(), 0);
    }
    let found = script.diagnose();
    assert_eq!(found.findings().len(), names.len(), "{:#}", found.json["findings"]);
    for (finding, (name, fault)) in found.findings().iter().zip(names) {
        let text = finding["text"].as_str().unwrap();
        assert!(
            finding["station"] == name && text.contains(fault) && text.contains("accepted it"),
            "{finding}"
        );
    }
}

#[test]
fn a_set_response_of_type_success_can_hold_an_error() {
    let mut script = CaptureScript::default();
    script.find(VALVE, "valve").set(VALVE, dcp::NAME, b"pump", 3);
    script
        .diagnose()
        .is(&["error set_refused valve"])
        .says("set_refused", &["Suboption not set", "\"pump\""]);
}

#[test]
fn duplicates_name_both_stations_and_the_controllers_code() {
    let macs = ["02:00:00:00:00:02", "02:00:00:00:00:03"];
    let mut script = CaptureScript::default();
    let request = script.identify("valve");
    script.answer(request, VALVE, "valve", 1);
    script.answer(request, OTHER, "valve", 1);
    script
        .diagnose()
        .is(&["error duplicate_name valve"])
        .says("duplicate_name", &[macs[0], macs[1], "81813F03"]);

    let twin = StationAddress { ip: VALVE.ip, ..OTHER };
    for (senders, pause) in [(&[VALVE, twin][..], MS), (&[VALVE, twin, VALVE], 30 * SECOND)] {
        let mut script = CaptureScript::default();
        for &sender in senders {
            script.wait(pause).send(link::arp_reply(sender, PLC));
        }
        script
            .diagnose()
            .is(&["error duplicate_ip 02:00:00:00:00:02"])
            .says("duplicate_ip", &[macs[0], macs[1], "81813F07"]);
    }
}

#[test]
fn a_wrong_module_comes_with_slot_expected_and_found() {
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    script.find(VALVE, "valve").connect(&mut link, Submodule { module_ident: 0x32, ..MODULE });
    script
        .diagnose()
        .is(&["warning module_mismatch valve"])
        .says("module_mismatch", &["slot 1", "0x00000030", "0x00000032"]);
}

#[test]
fn a_foreign_datagram_is_no_call() {
    let mut script = CaptureScript::default();
    let mut query = [0; 90];
    query[0] = 4;
    script.send(link::udp(
        UdpEndpoints { from: PLC, from_port: 1024, to: VALVE, to_port: 53 },
        &query,
    ));
    script.idle(5 * SECOND).diagnose().is(&[]);
}

#[test]
fn frames_that_cannot_be_read_are_not_passed_over_in_silence() {
    let mut script = CaptureScript::default();
    script.send(link::ethernet(PLC.mac, VALVE.mac, None, 0x8892, &[0xfe, 0x02]));
    script.diagnose().is(&["warning unsupported 02:00:00:00:00:01"]).says("unsupported", &["RSI"]);
}
