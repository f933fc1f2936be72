//! Decoding and editing of GeoNetworking, CAM and DENM.

use super::support::*;
use crate::{Edit, Frame, Value};

fn field_texts(frame: Bytes, names: &str) -> Vec<String> {
    let (frames, mut decoder) = ([frame], decoder());
    let packet = decode_all(&mut decoder, &frames);
    names.split(' ').map(|name| formatted(&packet, name)).collect()
}

fn edit_error(frame: Bytes, edit: Edit) -> String {
    decode_all(&mut decoder(), &[frame]).edit(&[edit]).unwrap_err().to_string()
}

#[test]
fn a_cam_shows_its_values() {
    let names = "its.latitude its.longitude its.speedValue its.longitudinalAccelerationValue \
        its.AccelerationControl.brakePedalEngaged problem.text";
    assert_eq!(field_texts(unsecured(&cam()), names), ["521000000", "-5", "1389", "-25", "1", ""]);
}

#[test]
fn a_denm_is_the_same_on_every_link_and_signed() {
    let (plain, signed) = (unsecured(&QUEUE.denm()), signed(&QUEUE.denm()));
    for (link_type, bytes) in
        [(1, plain.clone()), (105, as_wlan(&plain)), (127, with_radiotap(&signed)), (1, signed)]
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
    let wanted = unsecured(&DenmEvent { number: 9, cause: 94, ..QUEUE }.denm());
    let bytes = with_radiotap(&unsecured(&QUEUE.denm()));
    let mut decoder = decoder();
    let packet = decoder.decode(Frame { link_type: 127, ..Frame::ethernet(1, 0, &bytes) });
    assert_eq!(packet.edit(&edits).unwrap()[0].bytes, with_radiotap(&wanted));
    assert!(
        edit_error(unsecured(&cam()), set("its.headingValue", Value::Int(3602)))
            .ends_with("0..3601")
    );
}

#[test]
fn an_unknown_extension_is_skipped_and_preserved() {
    let event = DenmEvent { is_extended: true, ..QUEUE };
    let frame = unsecured(&event.denm());
    assert_eq!(field_texts(frame.clone(), "its.causeCode problem.text"), ["27", ""]);
    let renumbered =
        edited(std::slice::from_ref(&frame), &[set("its.sequenceNumber", Value::Int(9))]);
    assert_eq!(renumbered, [unsecured(&DenmEvent { number: 9, ..event }.denm())]);
    assert!(edit_error(frame, set("its.causeCode", Value::Int(1))).contains("behind an extension"));
}

#[test]
fn only_the_basic_header_of_a_signed_message_can_be_edited() {
    let frame = signed(&QUEUE.denm());
    for name in ["its.causeCode", "its.stationID", "geonw.ch.mhl", "ieee1609dot2.generationTime"] {
        assert!(
            edit_error(frame.clone(), set(name, Value::Int(1))).contains("inside a signed message")
        );
    }
    let mut expected = frame.clone();
    expected[17] = 9;
    assert_eq!(edited(&[frame], &[set("geonw.bh.rhl", Value::Int(9))]), [expected]);
}

#[test]
fn driver_padding_is_accepted() {
    let mut bytes = with_radiotap(&unsecured(&cam()));
    bytes[8] |= 0x20;
    bytes.splice(35..35, [0, 0]);
    let mut decoder = decoder();
    let packet = decoder.decode(Frame { link_type: 127, ..Frame::ethernet(1, 0, &bytes) });
    assert_eq!((packet.summary().as_str(), packet.problem()), ("CAM of station 7", None));
}
