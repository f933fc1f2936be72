//! A healthy plant gives no error, however it was captured.

use petriwire_wire::build::connect::IoDirection;
use petriwire_wire::build::services::ControlCommand;
use petriwire_wire::build::{OK, StationAddress, dcp, link};

use super::diagnose;
use super::script::*;
use crate::support::{Scratch, corpus};

const CLEAN: [&str; 5] = [
    "p-net_startup_and_release",
    "pnio_startup_and_release",
    "p-net_startup_with_lookup",
    "p-net_fragmented_connect",
    "p-net_ping_nocall",
];

/// All clean recordings, each changed, a minute apart. Their activities differ.
fn all_clean(change: impl Fn(Vec<(i64, Vec<u8>)>) -> Vec<(i64, Vec<u8>)>) -> CaptureScript {
    let mut all = CaptureScript::default();
    for (name, start) in CLEAN.iter().zip((0..).map(|position| position * 60 * SECOND)) {
        let frames = CaptureScript::recorded(name).frames;
        let first = frames[0].0;
        all.frames
            .extend(change(frames).into_iter().map(|(time, frame)| (time - first + start, frame)));
    }
    all.wait(400 * SECOND).idle(0);
    all
}

fn twice(frames: Vec<(i64, Vec<u8>)>, delay: i64) -> Vec<(i64, Vec<u8>)> {
    let mut both: Vec<_> = frames
        .iter()
        .flat_map(|(time, frame)| [0, delay].map(|late| (time + late, frame.clone())))
        .collect();
    both.sort_by_key(|frame| frame.0);
    both
}

fn untagged(frame: &[u8]) -> Vec<u8> {
    if frame[12..14] == [0x81, 0] { [&frame[..12], &frame[16..]].concat() } else { frame.to_vec() }
}

#[test]
fn clean_start_ups_give_no_finding() {
    let found = all_clean(|frames| frames).diagnose();
    let connection = &found.is(&[]).json["connections"][0];
    assert_eq!((&connection["device"], &connection["restarts"]), (&"dev1".into(), &4.into()));
}

#[test]
fn every_frame_twice_gives_the_same_findings() {
    for delay in [0, 30_000, 3 * MS, 15 * MS] {
        all_clean(|frames| twice(frames, delay))
            .diagnose()
            .has_no_error(&format!("{delay} ns apart"));
    }
    let mut faulty = CaptureScript::recorded("pnio_wrong_module");
    faulty.frames = twice(faulty.frames, 30_000);
    faulty.diagnose().is(&["error connect_rejected dev1"]);
}

#[test]
fn tags_make_no_difference() {
    let retag = |tag: &'static [u8]| {
        move |frames: Vec<(i64, Vec<u8>)>| {
            let tagged = |frame: Vec<u8>| [&frame[..12], tag, &frame[12..]].concat();
            frames.into_iter().map(|(time, frame)| (time, tagged(untagged(&frame)))).collect()
        }
    };
    all_clean(retag(&[])).diagnose().is(&[]);
    all_clean(retag(&[0x81, 0, 0xc0, 5])).diagnose().is(&[]);
}

#[test]
fn a_capture_may_begin_or_end_at_any_frame() {
    let frames = CaptureScript::recorded("p-net_startup_and_release").frames;
    for cut in [9, 10, 12, 14, 16, 50, 111, 112, 113] {
        let mut late = CaptureScript::default();
        late.frames = frames[cut..].to_vec();
        late.wait(frames[118].0)
            .idle(30 * SECOND)
            .diagnose()
            .has_no_error(&format!("from frame {}", cut + 1));
    }
    for cut in [1, 9, 10, 14, 16, 50, 111] {
        let mut early = CaptureScript::default();
        early.frames = frames[..cut].to_vec();
        early.diagnose().is(&[]);
    }
}

#[test]
fn a_capture_that_is_filtered_or_cut_short_gives_no_error() {
    let only = |keeps: fn(&[u8]) -> bool| {
        all_clean(|frames| frames.into_iter().filter(|frame| keeps(&frame.1)).collect()).diagnose()
    };
    only(|frame| frame[12..14] == [8, 0]).is(&[]);
    only(|frame| frame[12..14] != [8, 0]).has_no_error("without IP");
    for snap_length in [64, 96, 128, 256] {
        let found =
            diagnose(&all_clean(|frames| frames).save_cut(&Scratch::new(), snap_length), &[]);
        assert!(found.status != 1, "cut at {snap_length}: {:#}", found.json["findings"]);
    }
}

#[test]
fn a_mirror_of_one_direction_gives_no_error() {
    for sender in [PLC, VALVE] {
        let own = |frame: &(i64, Vec<u8>)| frame.1[6..12] == sender.mac;
        all_clean(|frames| frames.into_iter().filter(own).collect())
            .diagnose()
            .has_no_error(&format!("{sender:?}"));
    }
}

#[test]
fn a_late_device_a_slow_start_up_and_a_spare_part_are_no_faults() {
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    for _ in 0..8 {
        script.wait(2500 * MS).identify("valve");
    }
    script.find(VALVE, "valve").connect(&mut link, MODULE);
    script.write(&mut link, OK);
    script.control(&mut link, ControlCommand::PrmEnd);
    script.run(&link, 7 * SECOND).control(&mut link, ControlCommand::ApplicationReady);
    script.run(&link, SECOND).control(&mut link, ControlCommand::Release);
    script.abort(VALVE, PLC, 0x0f);
    script.abort(PLC, VALVE, 0x02);

    let spare = StationAddress { ip: VALVE.ip, ..OTHER };
    script.wait(40 * SECOND).set(spare, dcp::NAME, b"valve", 0);
    script.find(spare, "valve").send(link::arp_reply(spare, PLC));
    let mut link = Link::new(PLC, spare, 2);
    script.start_up(&mut link).run(&link, SECOND).diagnose().is(&[]);
}

#[test]
fn a_controller_may_check_its_own_name_and_abort_ahead_of_its_release() {
    let (mut script, mut link) = CaptureScript::running();
    script.abort(PLC, VALVE, 0x11);
    script.wait(2 * MS).control(&mut link, ControlCommand::Release);
    for _ in 0..5 {
        script.wait(3 * SECOND).identify("plc1");
    }
    script.diagnose().is(&[]);
}

#[test]
fn lost_frames_within_the_data_hold_time_show_only_in_the_figures() {
    let (mut script, link) = CaptureScript::running();
    let found = script
        .run_only(&link, 2 * CYCLE, &[IoDirection::Input])
        .run_only(&link, CYCLE, &[IoDirection::Output, IoDirection::Input])
        .run(&link, SECOND)
        .diagnose();
    let connection = &found.is(&[]).json["connections"][0];
    assert_eq!(connection["cycle_time"], 0.008);
    assert_eq!(connection["longest_gap"], 0.02398);
    assert_eq!(connection["jitter"], 0.00002);
}

#[test]
fn a_pause_of_the_whole_capture_that_the_connection_survives_is_a_warning() {
    let (mut script, link) = CaptureScript::running();
    script
        .wait(300 * MS)
        .run(&link, SECOND)
        .diagnose()
        .is(&["warning cyclic_gap valve", "warning cyclic_gap plc1 < cyclic_gap"]);
}

#[test]
#[ignore = "needs the corpus"]
fn other_vendors_healthy_traffic_gives_no_error() {
    let names = ["pypn_connectrequest.pcap", "pypn_configuration.pcap", "icsnpp_cm_device.pcapng"];
    let parts = ["read", "write", "release"].map(|part| format!("icsnpp_cm_{part}.pcapng"));
    for name in names.into_iter().chain(parts.iter().map(String::as_str)) {
        diagnose(&corpus(&format!("profinet/{name}")), &[]).has_no_error(name);
    }
    let siemens = CaptureScript::load(&corpus("profinet/pypn_connectrequest.pcap"));
    for frames in [
        twice(siemens.frames.clone(), 10_000),
        siemens.frames[20..].to_vec(),
        siemens.frames[2000..].to_vec(),
    ] {
        let mut script = CaptureScript::default();
        script.frames = frames;
        script.diagnose().has_no_error("the Siemens start-up, doubled or begun late");
    }
    for file in corpus("other").read_dir().unwrap() {
        diagnose(&file.unwrap().path(), &[]).is(&[]);
    }
}
