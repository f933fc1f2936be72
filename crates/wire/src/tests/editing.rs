//! Edits that change lengths, span fragments, or must be refused.

use crate::{Edit, EditError, Frame, Value};

use super::support::*;

const NAME: &str = "pn_io.cminitiator_station_name";

fn connect() -> Vec<Bytes> {
    recorded_frames("p-net_startup_and_release", [9])
}

#[test]
fn numbers_are_written_in_the_senders_byte_order() {
    let little_endian = recorded_frames("p-net_startup_with_lookup", [11]);
    let edits = [set("dcerpc.dg_seqnum", Value::Int(0x0102_0304))];
    assert_eq!(edited(&little_endian, &edits)[0][106..110], [4, 3, 2, 1]);
    assert_eq!(edited(&connect(), &edits)[0][106..110], [1, 2, 3, 4]);
}

#[test]
fn a_length_or_checksum_that_is_edited_stays_as_written() {
    let first_length = Edit { occurrence: Some(0), ..set("pn_io.block_length", Value::Int(56)) };
    let lengths =
        [first_length, set("udp.length", Value::Int(999)), set("ip.checksum", Value::Int(7))];
    let new = edited(&connect(), &[&[set(NAME, data("a-longer-name"))], &lengths[..]].concat());
    assert_eq!([&new[0][144..146], &new[0][38..40], &new[0][24..26]], [[0, 56], [3, 231], [0, 7]]);
    assert_eq!(new[0].len(), connect()[0].len() + 11);
}

#[test]
fn a_udp_checksum_of_0_stays_0() {
    let new = edited(&[udp(1000, 2000, b"abc")], &[set("udp.payload", data("longer"))]);
    assert_eq!(new, [udp(1000, 2000, b"longer")]);
}

#[test]
fn a_frame_that_shrinks_is_padded_and_one_that_grows_uses_its_padding() {
    let padded = |payload: &[u8]| {
        let mut frame = udp(1000, 2000, payload);
        frame.resize(frame.len().max(60), 0);
        vec![frame]
    };
    for (old, new) in [(40, 2), (2, 10), (2, 40)] {
        let payload = vec![7; new];
        assert_eq!(
            edited(&padded(&vec![1; old]), &[set("udp.payload", data(payload.clone()))]),
            padded(&payload)
        );
    }
}

#[test]
fn cyclic_data_is_never_shorter_than_40_bytes() {
    let new = edited(
        &recorded_frames("p-net_startup_and_release", [11]),
        &[set("pn_rt.data", data([5]))],
    );
    let mut decoder = decoder();
    let packet = decode_all(&mut decoder, &new);
    assert_eq!(formatted(&packet, "pn_rt.data"), format!("05{}", "00".repeat(39)));
    assert_eq!(formatted(&packet, "pn_rt.ds"), "0x35");
}

#[test]
fn a_datagram_that_outgrows_the_mtu_is_split() {
    let write = recorded_frames("p-net_startup_and_release", [12]);
    let new = edited(&write, &[set("pn_io.record_data", data([9; 3000]))]);
    assert_eq!(new.iter().map(Vec::len).collect::<Vec<_>>(), [1514, 1514, 246]);
    assert_eq!(
        formatted(&decode_all(&mut decoder(), &new), "pn_io.record_data"),
        "09".repeat(3000)
    );
}

#[test]
fn ip_fragments_that_shrink_all_keep_some_bytes() {
    let new = edited(
        &recorded_frames("p-net_ip_fragments_rejected", [13, 12]),
        &[set("pn_io.record_data", data([9]))],
    );
    assert_eq!(new.len(), 2);
    let mut decoder = decoder();
    let packet = decode_all(&mut decoder, &new);
    assert_eq!((formatted(&packet, "pn_io.record_data"), packet.problem()), ("09".into(), None));
}

#[test]
fn a_first_fragment_edited_alone_fits_the_rest() {
    let fragments = recorded_frames("p-net_fragmented_connect", [9, 11]);
    let edits = [set(NAME, data("a-longer-name")), set("ip.ttl", Value::Int(9))];
    let mut previewing = decoder();
    previewing.preview_fragments(true);
    let early = decode_all(&mut previewing, &fragments[..1]).edit(&edits).unwrap();
    let whole = edited(&fragments, &edits);
    assert_eq!(early[0].bytes, whole[0]);
    assert_eq!([whole[0][22], whole[1][22]], [9, 9]);
    assert_eq!(formatted(&decode_all(&mut decoder(), &whole), NAME), "a-longer-name");
}

#[test]
fn impossible_edits_give_clear_errors() {
    let error = |frames: &[Bytes], edits: &[Edit]| {
        decode_all(&mut decoder(), frames).edit(edits).unwrap_err().to_string()
    };
    let third = Edit { occurrence: Some(2), ..set("pn_io.send_clock_factor", Value::Int(1)) };
    assert_eq!(error(&connect(), &[third]), "the message has no pn_io.send_clock_factor#3");
    assert!(
        error(&connect(), &[set("ip.ttl", Value::Int(256))]).ends_with("256 is not within 0..255")
    );
    assert!(error(&connect(), &[set("frame.len", Value::Int(1))]).contains("it is computed"));
    assert!(error(&connect(), &[set(NAME, data([b'a'; 70_000]))]).contains("overflow"));
    assert!(
        error(&connect(), &[set(NAME, data("x")), set("udp.payload", data("y"))])
            .contains("inside another")
    );
    let first_half = recorded_frames("p-net_ip_fragments_rejected", [12]);
    assert!(error(&first_half, &[set("ip.ttl", Value::Int(1))]).contains("fragments are missing"));

    let (whole, mut decoder) = (connect().remove(0), decoder());
    let cut = decoder.decode(Frame { bytes: &whole[..200], ..Frame::ethernet(1, 0, &whole) });
    assert!(matches!(cut.edit(&[set("ip.ttl", Value::Int(1))]), Err(EditError::Impossible { .. })));
}
