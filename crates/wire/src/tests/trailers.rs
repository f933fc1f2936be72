//! Link types, and the FCS and trailers that capture hardware adds.

use crate::{Frame, Problem, Value};

use super::support::*;

const CAPTURE: &str = "pnio_application_ready_lost";

fn cyclic() -> Bytes {
    recorded_frames(CAPTURE, [200]).remove(0)
}

fn status_of(frames: &[Bytes]) -> [String; 3] {
    let mut decoder = decoder();
    let packet = decode_all(&mut decoder, frames);
    ["pn_rt.data", "pn_rt.cycle_counter", "pn_rt.ds"].map(|name| formatted(&packet, name))
}

#[test]
fn an_fcs_is_found_by_its_crc_on_every_frame() {
    let frames = recorded_frames(CAPTURE, 100..=300);
    let (mut plain, mut checked) = (decoder(), decoder());
    for frame in &frames {
        let expected = plain.decode(Frame::ethernet(1, 0, frame)).summary();
        for tail in [&[][..], &[0x35; 14], &[0; 16]] {
            let bytes = [&with_fcs(frame), tail].concat();
            assert_eq!(checked.decode(Frame::ethernet(1, 0, &bytes)).summary(), expected);
        }
    }
}

#[test]
fn a_trailer_without_an_fcs_is_found_by_the_connect() {
    let mut frames = recorded_frames(CAPTURE, 1..=200);
    frames[199].extend([1, 1, 5, 0x10, 0, 0, 0x80, 0, 0x70, 0x1d, 0x4a, 0xd1, 0xc2, 0x11, 0, 0]);
    assert_eq!(status_of(&frames), status_of(&[cyclic()]));
}

#[test]
fn an_edit_repairs_the_fcs_and_keeps_the_trailer() {
    let framed = |frame: &[u8]| [&with_fcs(frame)[..], &[0xaa; 16]].concat();
    let connect = recorded_frames(CAPTURE, [9]).remove(0);
    let cases = [
        (cyclic(), set("pn_rt.ds_valid", Value::Int(0))),
        (cyclic(), set("pn_rt.data", data([1; 50]))),
        (connect, set("pn_io.cminitiator_station_name", data("another"))),
    ];
    for (frame, edit) in cases {
        let edits = [edit];
        assert_eq!(edited(&[framed(&frame)], &edits), [framed(&edited(&[frame], &edits)[0])]);
    }
}

#[test]
fn every_link_type_shows_the_same_message() {
    let connect = recorded_frames(CAPTURE, [9]).remove(0);
    let wrap = |link_type: u32, frame: &[u8]| match link_type {
        0 => [&[2, 0, 0, 0], &frame[14..]].concat(),
        101 => frame[14..].to_vec(),
        113 => [&[0, 4, 0, 1, 0, 6], &frame[6..12], &[0, 0], &frame[12..]].concat(),
        276 => {
            [&frame[12..14], &[0, 0, 0, 0, 0, 3, 0, 1, 4, 6], &frame[6..12], &[0, 0], &frame[14..]]
                .concat()
        }
        240 => [&[0, 4, 0, 0], &with_fcs(frame)[..]].concat(),
        _ => [&[0, 6, 0, 0][..], &[0x55; 7], &[0xd5], &with_fcs(frame)].concat(),
    };
    let edits = [set("pn_io.cminitiator_station_name", data("another"))];
    let expected = edited(std::slice::from_ref(&connect), &edits).remove(0);
    for link_type in [0, 101, 113, 276, 240, 241] {
        let (bytes, mut decoder) = (wrap(link_type, &connect), decoder());
        let packet = decoder.decode(Frame { link_type, ..Frame::ethernet(1, 0, &bytes) });
        assert_eq!((packet.summary().as_str(), packet.problem()), ("Connect request", None));
        assert_eq!(packet.source(), (link_type > 101).then_some(CONTROLLER));
        assert_eq!(
            packet.edit(&edits).unwrap()[0].bytes,
            wrap(link_type, &expected),
            "{link_type}"
        );
    }
}

#[test]
fn unsupported_formats_are_reported() {
    let problem = |link_type, bytes: &[u8]| {
        decoder().decode(Frame { link_type, ..Frame::ethernet(1, 0, bytes) }).problem()
    };
    let unsupported = |what| Some(Problem::Unsupported { what });
    assert_eq!(problem(1, &ethernet(0x8892, &[0xfe, 0x02, 0, 0])), unsupported("PROFINET RSI"));
    assert_eq!(problem(147, &cyclic()), unsupported("this link type"));
    let secured = [&[0x80, 0, 0, 0, 0, 0, 0, 1, 0, 44][..], &[0; 44], &[0xa7; 16]].concat();
    assert_eq!(problem(1, &ethernet(0x8892, &secured)), unsupported("secured PROFINET frames"));
    // Process data that happens to look like the length of a secured frame is none.
    let mut lookalike = secured;
    lookalike[68..].copy_from_slice(&[0x35, 0]);
    assert_eq!(problem(1, &ethernet(0x8892, &lookalike)), None);
}
