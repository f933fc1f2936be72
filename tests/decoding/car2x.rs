//! GeoNetworking, CAM and DENM.

use std::collections::BTreeSet;

use petriwire_wire::{Edit, Frame, Problem, Value};

use super::frames::{
    Bytes, CONTROLLER, Random, TABLE, decoder, edited, feed, field, pcap, set, shown,
};
use super::its_frames::{
    CAM, DENM, Event, cam, every_container, on_air, signed, unsecured, with_radiotap,
};
use super::judging::Trial;
use super::tshark::{Comparison, Exception};
use crate::support::{Scratch, corpus, petriwire};

pub const QUEUE: Event =
    Event { number: 3, cause: 27, reference_time: 0, is_cancelled: false, is_extended: false };

fn shows(frame: Bytes, names: &str) -> Vec<String> {
    let (frames, mut decoder) = ([frame], decoder());
    let packet = feed(&mut decoder, &frames);
    names.split(' ').map(|name| shown(&packet, name)).collect()
}

fn refusal(frame: Bytes, edit: Edit) -> String {
    feed(&mut decoder(), &[frame]).edit(&[edit]).unwrap_err().to_string()
}

#[test]
fn a_cam_shows_its_values() {
    let names = "its.latitude its.longitude its.speedValue its.longitudinalAccelerationValue \
        its.AccelerationControl.brakePedalEngaged problem.text";
    assert_eq!(shows(unsecured(&cam()), names), ["521000000", "-5", "1389", "-25", "1", ""]);
}

#[test]
fn a_denm_is_the_same_on_every_link_and_signed() {
    let (plain, signed) = (unsecured(&QUEUE.denm()), signed(&QUEUE.denm()));
    for (link_type, bytes) in
        [(1, plain.clone()), (105, on_air(&plain)), (127, with_radiotap(&signed)), (1, signed)]
    {
        let mut decoder = decoder();
        let packet = decoder.decode(Frame { link_type, ..Frame::ethernet(1, 0, &bytes) });
        assert!(packet.summary().starts_with("DENM of station 7, event 3, dangerousEndOfQueue"));
        assert_eq!((packet.source(), packet.problem()), (Some(CONTROLLER), None));
    }
}

#[test]
fn an_edit_gives_the_message_that_the_sender_would_have_made() {
    let edits = [set("its.causeCode", Value::Int(94)), set("its.sequenceNumber", Value::Int(9))];
    let wanted = unsecured(&Event { number: 9, cause: 94, ..QUEUE }.denm());
    let bytes = with_radiotap(&unsecured(&QUEUE.denm()));
    let mut decoder = decoder();
    let packet = decoder.decode(Frame { link_type: 127, ..Frame::ethernet(1, 0, &bytes) });
    assert_eq!(packet.edit(&edits).unwrap()[0].bytes, with_radiotap(&wanted));
    assert!(
        refusal(unsecured(&cam()), set("its.headingValue", Value::Int(3602))).ends_with("0..3601")
    );
}

#[test]
fn an_unknown_extension_is_passed_over_and_never_lost() {
    let event = Event { is_extended: true, ..QUEUE };
    let frame = unsecured(&event.denm());
    assert_eq!(shows(frame.clone(), "its.causeCode problem.text"), ["27", ""]);
    let renumbered =
        edited(std::slice::from_ref(&frame), &[set("its.sequenceNumber", Value::Int(9))]);
    assert_eq!(renumbered, [unsecured(&Event { number: 9, ..event }.denm())]);
    assert!(refusal(frame, set("its.causeCode", Value::Int(1))).contains("behind an extension"));
}

#[test]
fn only_the_basic_header_of_a_signed_message_can_be_edited() {
    let frame = signed(&QUEUE.denm());
    for name in ["its.causeCode", "its.stationID", "geonw.ch.mhl", "ieee1609dot2.generationTime"] {
        assert!(
            refusal(frame.clone(), set(name, Value::Int(1))).contains("inside a signed message")
        );
    }
    let mut expected = frame.clone();
    expected[17] = 9;
    assert_eq!(edited(&[frame], &[set("geonw.bh.rhl", Value::Int(9))]), [expected]);
}

#[test]
fn a_frame_with_a_wrong_fcs_matches_nothing() {
    let intact = with_radiotap(&unsecured(&QUEUE.denm()));
    let (mut flipped, mut flagged) = (intact.clone(), intact.clone());
    flipped[100] ^= 1;
    flagged[8] |= 0x40;
    let trial = Trial::on_link(127, &[flipped, flagged, intact], "Any(*->*)");
    assert_eq!(trial.is("pass").frames(), [3]);
}

#[test]
fn the_padding_that_a_driver_adds_is_no_damage() {
    let mut bytes = with_radiotap(&unsecured(&cam()));
    bytes[8] |= 0x20;
    bytes.splice(35..35, [0, 0]);
    let mut decoder = decoder();
    let packet = decoder.decode(Frame { link_type: 127, ..Frame::ethernet(1, 0, &bytes) });
    assert_eq!((packet.summary().as_str(), packet.problem()), ("CAM of station 7", None));
}

#[test]
fn an_unsupported_version_is_named_and_decides_nothing() {
    let with = |mut frame: Bytes, at: usize, byte| {
        frame[at] = byte;
        frame
    };
    let old_denm = with(unsecured(&QUEUE.denm()), 58, 1);
    for (frame, what) in [
        (old_denm.clone(), "DENM version 1"),
        (with(unsecured(&cam()), 14, 0x01), "GeoNetworking version 0"),
        (with(signed(&cam()), 18, 2), "GeoNetworking security header version 2"),
    ] {
        assert_eq!(feed(&mut decoder(), &[frame]).problem(), Some(Problem::Unsupported { what }));
    }
    let trial =
        Trial::of(&[old_denm], "Denm(A->*) where its.causeCode == ROADWORKS").is("inconclusive");
    assert!(
        trial
            .result
            .to_string()
            .contains("1 frame(s) could not be read: not supported: DENM version 1")
    );
}

const COMPANY: Exception = Exception {
    fields: &["its.companyName"],
    applies: |_| true,
    reason: "tshark 4.0 lets the size limit of a UTF8String shorten its length, against X.691",
};

#[test]
#[ignore = "needs tshark"]
fn every_container_and_its_edits_read_as_in_tshark() {
    let (mut random, mut frames) = (Random(5), Vec::new());
    let is_body =
        |name: &str| ["its.", "cam.", "denm."].iter().any(|start| name.starts_with(start));
    for mut frame in [CAM, DENM].into_iter().flat_map(every_container) {
        frames.push(frame.clone());
        let ids: BTreeSet<_> =
            feed(&mut decoder(), &frames[frames.len() - 1..]).fields().map(|one| one.0).collect();
        let header = ["its.protocolVersion", "its.messageID"].map(field);
        let mut decoder = decoder();
        for id in
            ids.into_iter().filter(|id| is_body(TABLE.get(*id).name()) && !header.contains(id))
        {
            let mut edits = [6, 3, 1].into_iter().map(|len| Edit {
                field: id,
                occurrence: Some(0),
                value: random.value(id, len),
            });
            let packet = decoder.decode(Frame::ethernet(1, 0, &frame));
            if let Some((mut new, edit)) =
                edits.find_map(|edit| Some((packet.edit(std::slice::from_ref(&edit)).ok()?, edit)))
            {
                frame = new.remove(0).bytes;
                assert_eq!(
                    decoder.decode(Frame::ethernet(1, 0, &frame)).first(id),
                    Some(edit.value)
                );
            }
        }
        frames.push(frame);
    }
    let scratch = Scratch::new();
    let comparison = Comparison::of(&[scratch.write("its.pcap", pcap(1, &frames))], &[COMPANY]);
    comparison.assert_equal();
    let names = TABLE.iter().map(|(_, field)| field.name()).filter(|name| is_body(name));
    let unseen: Vec<_> = names.filter(|name| !comparison.fields_seen.contains(name)).collect();
    assert!(unseen.iter().all(|name| COMPANY.fields.contains(name)), "{unseen:?}");
}

#[test]
#[ignore = "needs the corpus"]
fn a_warning_must_follow_the_trigger_in_time() {
    let scratch = Scratch::new();
    let capture = corpus("car2x/etsi_denm_secured.pcapng");
    let times = petriwire(&[&"decode", &capture, &"-e", &"frame.time_relative"]).stdout;
    let times: Vec<i64> =
        times.lines().map(|time| time.replace('.', "").parse().unwrap()).collect();
    // The pin goes high 40 ms before the first DENM that comes after a longer pause.
    let index = (1..).find(|&index| times[index] - times[index - 1] > 50_000_000).unwrap();
    let header = "$timescale 1 ns $end\n$var wire 1 ! Trigger $end\n$enddefinitions $end";
    let vcd =
        scratch.write("pin.vcd", format!("{header}\n#0\n0!\n#{}\n1!\n", times[index] - 40_000_000));
    for (within, verdict) in [("40ms", "pass"), ("39.999ms", "fail")] {
        let steps = format!(
            "#import car2x\nparticipant Unit\nsignal Trigger [line=\"gpiochip0:17\"]\n\
             when Trigger\nDenm(Unit->*) where its.causeCode == 3 [within={within}]"
        );
        let scenario = scratch.write("warning.seq", steps);
        let result = &petriwire(&[&"replay", &capture, &scenario, &"--vcd", &vcd, &"--json"])
            .json()["tests"][0];
        assert_eq!(result["verdict"], verdict, "{result:#}");
        assert!(verdict == "fail" || result["steps"][1]["frame"] == index + 1, "{result:#}");
    }
}
