//! `learn --structure`, and what `diagnose` then finds.

use super::{Frame, MS, frames_of, learn, replace, save};
use crate::support::{Scratch, petriwire, project};

/// From a port address of the station 02:00:00:00:00:`station`.
fn lldp(station: u8, chassis: &str, port: &str) -> Vec<u8> {
    let part = |kind: u8, value: &[u8]| [&[kind << 1, value.len() as u8], value].concat();
    let named = |kind, name: &str| part(kind, &[&[7], name.as_bytes()].concat());
    let head = vec![0x01, 0x80, 0xc2, 0, 0, 0x0e, 2, 0, 0, 0, 1, station, 0x88, 0xcc];
    let interface = part(127, &[0x00, 0x0e, 0xcf, 5, 2, 0, 0, 0, 0, station]);
    [head, named(1, chassis), named(2, port), part(3, &[0, 20]), interface, part(0, &[])].concat()
}

/// A start-up, and then the LLDP of both ends: one in the old style, one in the new.
fn plant(controller_port: &str) -> Vec<Frame> {
    let mut frames = frames_of(&project("captures/p-net_startup_and_release.pcap"));
    let end = frames[frames.len() - 1].0;
    for round in 1..=4 {
        let time = end + round * 5000 * MS;
        frames.push((time, lldp(1, "tp", controller_port)));
        frames.push((time, lldp(2, "A sample device", "port-002.dev1")));
    }
    frames
}

fn findings(scratch: &Scratch, frames: &[Frame]) -> Vec<String> {
    let (capture, plan) = (save(scratch, frames), scratch.path("plant.seq"));
    let json = petriwire(&[&"diagnose", &capture, &plan, &"--json"]).json();
    let findings = json["findings"].as_array().unwrap().iter();
    findings.map(|finding| finding["rule"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_swapped_cable_a_replaced_device_and_a_stranger_are_found_later() {
    let (scratch, good) = (Scratch::new(), plant("port-001"));
    let draft = learn(&save(&scratch, &good), &["--structure"]);
    let expected = r#"// The plant as edited.pcap shows it.
station "dev1" [mac=02:00:00:00:00:02, ip=192.0.2.2, vendor=0x0493, device=0x0002]
station "tp" [mac=02:00:00:00:00:01, ip=192.0.2.1]

cable "tp:port-001" <-> "dev1:port-002"
"#;
    assert_eq!(draft, expected);
    scratch.write("plant.seq", draft);
    assert_eq!(findings(&scratch, &good), [""; 0]);

    let assert_found = |frames: &[Frame], rule: &str| {
        let found = findings(&scratch, frames);
        assert!(found.iter().any(|one| one == rule), "no {rule} in {found:?}");
    };
    assert_found(&plant("port-002"), "wrong_cable");
    let mut replaced = good.clone();
    replace(&mut replaced, &[2, 0, 0, 0, 0, 2], &[2, 0, 0, 0, 0, 7]);
    assert_found(&replaced, "station_replaced");
    let mut visited = good.clone();
    visited.push((good[good.len() - 1].0, lldp(9, "guest", "port-001")));
    assert_found(&visited, "unknown_station");
}

#[test]
fn a_laptop_is_optional_and_three_ports_make_no_cable() {
    let (scratch, mut frames) = (Scratch::new(), plant("port-001"));
    let end = frames[frames.len() - 1].0;
    let mut search = [(end, frames[0].1.clone())];
    replace(&mut search, &[2, 0, 0, 0, 0, 1], &[2, 0, 0, 0, 0, 8]);
    frames.push((end, lldp(9, "switch", "port-005")));
    let draft = learn(&save(&scratch, &[&frames[..], &search].concat()), &["--structure"]);
    assert!(draft.contains("station 02:00:00:00:00:08 [optional]\n"), "{draft}");
    assert!(draft.contains("cable \"switch:port-005\"\n") && !draft.contains("<->"), "{draft}");
    scratch.write("plant.seq", draft);
    assert_eq!(findings(&scratch, &frames), [""; 0]);
}

#[test]
fn a_name_that_is_not_unique_or_not_steady_gets_a_warning() {
    let (scratch, mut frames) = (Scratch::new(), plant("port-001"));
    frames.push((frames[frames.len() - 1].0, lldp(1, "dev1", "port-001")));
    let ran = petriwire(&[&"learn", &"--structure", &save(&scratch, &frames)]);
    assert_eq!(ran.status, 0, "{ran:#?}");
    assert!(ran.stdout.contains("station 02:00:00:00:00:02 [ip="), "{ran:#?}");
    assert!(ran.stderr.contains("its name \"dev1\" is not unique"), "{ran:#?}");
    assert!(ran.stderr.contains(&format!("address before frame {}", frames.len())), "{ran:#?}");
}
