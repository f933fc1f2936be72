//! GeoNetworking, CAM and DENM, in scenarios and compared with tshark.

use std::collections::BTreeSet;

use petriwire_wire::{Edit, Frame, Problem};

use super::fixtures::*;
use super::replay::Replay;
use super::tshark::{Comparison, Exception};
use crate::support::{Scratch, corpus, petriwire};

#[test]
fn a_frame_with_a_wrong_fcs_matches_nothing() {
    let intact = with_radiotap(&unsecured(&QUEUE.denm()));
    let (mut flipped, mut flagged) = (intact.clone(), intact.clone());
    flipped[100] ^= 1;
    flagged[8] |= 0x40;
    let replay = Replay::on_link(127, &[flipped, flagged, intact], "Any(*->*)");
    assert_eq!(replay.assert_verdict("pass").frames(), [3]);
}

#[test]
fn an_unsupported_version_is_reported_and_inconclusive() {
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
        assert_eq!(
            decode_all(&mut decoder(), &[frame]).problem(),
            Some(Problem::Unsupported { what })
        );
    }
    let replay = Replay::of(&[old_denm], "Denm(A->*) where its.causeCode == ROADWORKS")
        .assert_verdict("inconclusive");
    assert!(
        replay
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
        let ids: BTreeSet<_> = decode_all(&mut decoder(), &frames[frames.len() - 1..])
            .fields()
            .map(|one| one.0)
            .collect();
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
