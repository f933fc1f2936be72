//! Structure rules: `station` and `cable` lines.

use petriwire_wire::build::dcp::{self, Header, IpSuite, Service};
use petriwire_wire::build::{StationAddress, link};

use super::DiagnosisResult;
use super::script::*;
use crate::support::{Scratch, petriwire};

const PLAN: &str = r#"station "plc1" [mac=02:00:00:00:00:01, ip=192.0.2.1]
station "valve" [mac=02:00:00:00:00:02, ip=192.0.2.2, vendor=0x002a, device=0x0001]
station "pump" [mac=02:00:00:00:00:04, optional]
cable "plc1:port-001" <-> "valve:port-001"
cable "valve:port-002" <-> "pump:port-001""#;

/// The controller and one device find each other and tell their ports, for 15 s.
fn plant(device: StationAddress, name: &str, device_id: u8, port: u8) -> CaptureScript {
    let mut script = CaptureScript::default();
    let request = script.identify(name);
    script.answer(request, device, name, device_id);
    for _ in 0..4 {
        script.send(link::lldp(PLC.mac, b"plc1"));
        let mut lldp = link::lldp(device.mac, name.as_bytes());
        lldp[14 + 3 + name.len() + 10] = b'0' + port;
        script.send(lldp);
        script.wait(5 * SECOND);
    }
    script
}

fn run_rules(script: &CaptureScript) -> DiagnosisResult {
    script.run_rules(PLAN)
}

#[test]
fn the_plant_as_planned_gives_no_finding() {
    run_rules(&plant(VALVE, "valve", 1, 1)).is(&[]);
    run_rules(&CaptureScript::running().0).is(&[]);
}

#[test]
fn a_replaced_device_is_found_and_is_not_unknown() {
    let spare = StationAddress { ip: VALVE.ip, ..OTHER };
    let mut script = CaptureScript::default();
    script.send(link::arp_reply(spare, PLC));
    run_rules(script.find(spare, "valve"))
        .is(&["error station_replaced valve"])
        .says("station_replaced", &["00:03", "00:02"]);
    run_rules(&plant(VALVE, "valve", 9, 1))
        .is(&["error wrong_device valve"])
        .says("wrong_device", &["0x0009 in place of 0x0001"]);
}

#[test]
fn a_changed_name_or_address_is_found() {
    run_rules(CaptureScript::default().find(VALVE, "vent"))
        .is(&["error station_renamed valve"])
        .says("station_renamed", &["\"vent\""]);
    let mut script = CaptureScript::default();
    run_rules(script.find(StationAddress { ip: [192, 0, 2, 9], ..VALVE }, "valve"))
        .is(&["error address_changed valve"]);
    script.set(VALVE, dcp::IP, &IpSuite::unrouted(VALVE.ip).to_bytes(), 0);
    run_rules(&script).is(&[]);
}

#[test]
fn an_unknown_station_is_found() {
    let mut script = plant(VALVE, "valve", 1, 1);
    script.arp_request(OTHER, VALVE.ip);
    run_rules(&script)
        .is(&["error unknown_station 02:00:00:00:00:03"])
        .says("unknown_station", &["192.0.2.3"]);
}

#[test]
fn a_silent_station_is_an_error_only_if_it_misses_an_identify_all() {
    let mut script = CaptureScript::default();
    script.send(link::lldp(PLC.mac, b"plc1"));
    run_rules(&script).is(&["warning station_missing valve"]);
    script.send(Header::request(Service::Identify, 1).frame(
        PLC.mac,
        dcp::IDENTIFY_GROUP,
        &dcp::filter(dcp::ALL, &[]),
    ));
    run_rules(script.idle(5 * SECOND)).is(&["error station_missing valve"]);
}

#[test]
fn a_moved_or_swapped_cable_is_found() {
    let moved = run_rules(&plant(VALVE, "valve", 1, 3));
    moved.is(&["error wrong_cable valve x4", "error wrong_cable plc1 < wrong_cable"]);
    let swapped = run_rules(&plant(VALVE, "valve", 1, 2));
    swapped
        .is(&["error wrong_cable plc1", "error wrong_cable valve < wrong_cable"])
        .says("wrong_cable", &["should be cabled to valve:port-001", "port-002 of valve"]);
}

#[test]
fn what_learn_writes_accepts_its_own_capture_and_no_other_device() {
    let scratch = Scratch::new();
    let good = plant(VALVE, "valve", 1, 1);
    let learned = petriwire(&[&"learn", &"--structure", &good.save(&scratch)]).stdout;
    good.run_rules(&learned).is(&[]);
    plant(VALVE, "valve", 1, 2).run_rules(&learned).says("wrong_cable", &["port-002"]);
    plant(StationAddress { ip: VALVE.ip, ..OTHER }, "valve", 1, 1)
        .run_rules(&learned)
        .is(&["error station_replaced valve x5"]);
}

#[test]
fn mistakes_in_a_structure_are_reported() {
    let scratch = Scratch::new();
    for (line, message) in [
        (r#"station "valve""#, "another station has this name"),
        (r#"station "x" [vendor=0x12345]"#, "too large"),
        (r#"cable "valv:port-003""#, "did you mean `valve`?"),
        (r#"cable "valve""#, "a station and its port"),
        (r#"cable "pump:port-001" <-> "plc1:port-002""#, "has a cable already"),
    ] {
        let ran = petriwire(&[&"check", &scratch.write("plan.seq", format!("{PLAN}\n{line}"))]);
        assert!(
            ran.status == 2 && ran.stderr.contains(message) && ran.stderr.contains("plan.seq:6"),
            "{ran:#?}"
        );
    }
}
