//! Messages in TCP streams, and what the actions do to them.

use super::fixtures::*;
use super::replay::Replay;

const WRITE: &str = "WriteSingleRegisterReq(A->B)";

/// A SYN, then these parts of a stream of three requests.
fn sent(values: [u16; 3], parts: &[(usize, usize)]) -> Vec<Bytes> {
    let parts = parts.iter().map(|&(start, end)| MODBUS.client(&writes(&values), start..end));
    [MODBUS.syn()].into_iter().chain(parts).collect()
}

#[test]
fn each_message_of_a_segment_is_an_event_of_its_own() {
    let frames = sent([7, 8, 9], &[(0, 30), (30, 36)]);
    assert_eq!(
        Replay::of(&frames, &[WRITE; 3].join("\n")).assert_verdict("pass").frames(),
        [2, 2, 3]
    );
    Replay::of(&frames, &format!("{WRITE} where mbtcp.trans_id == 1 && modbus.regval_uint16 == 8"))
        .assert_verdict("fail");
}

#[test]
fn a_retransmission_is_no_second_message() {
    let frames = sent([7, 8, 9], &[(0, 12), (0, 12), (0, 24)]);
    assert_eq!(Replay::of(&frames, &[WRITE; 2].join("\n")).assert_verdict("pass").frames(), [2, 4]);
    let steps = "Any(A->B) where tcp.analysis.retransmission";
    assert_eq!(Replay::of(&frames, steps).assert_verdict("pass").frames(), [3]);
}

#[test]
fn modify_changes_every_transmission_even_after_the_verdict() {
    let steps = format!("{WRITE} where mbtcp.trans_id == 2: modify modbus.regval_uint16 = 0x1234");
    for parts in [
        &[(0, 12), (12, 24), (12, 24), (0, 36), (23, 30)][..],
        &[(0, 36), (0, 23), (23, 36)],
        &[(0, 23), (23, 24), (0, 36)],
        &[(23, 36), (0, 12), (12, 23)],
    ] {
        let mut written =
            Replay::of(&sent([7, 8, 9], parts), &steps).assert_verdict("pass").written;
        let mut expected = sent([7, 0x1234, 9], parts);
        // Waiting for the rest of a message may change the order, but nothing else.
        [&mut written, &mut expected].into_iter().for_each(|frames| frames.sort());
        assert_eq!(written, expected, "{parts:?}");
    }
}

#[test]
fn two_messages_of_a_segment_can_both_be_modified() {
    let steps = format!(
        "{WRITE}: modify modbus.regval_uint16 = 1\n{WRITE}\n{WRITE}: modify modbus.regval_uint16 = 3"
    );
    assert_eq!(
        Replay::of(&sent([7, 8, 9], &[(0, 36)]), &steps).assert_verdict("pass").written,
        sent([1, 8, 3], &[(0, 36)])
    );
}

#[test]
fn a_partly_forwarded_field_is_not_modified() {
    let mut frames = sent([7, 8, 9], &[(0, 11), (11, 12)]);
    frames.splice(2..2, vec![MODBUS.server(&[], 0); 60]);
    let replay = Replay::of(&frames, &format!("{WRITE}: modify modbus.regval_uint16 = 0x1234"));
    assert_eq!(
        replay.assert_verdict("inconclusive").assert_reason("in an earlier TCP segment").written,
        frames
    );
}

#[test]
fn modify_cannot_change_the_length_of_a_stream() {
    let frames = sent([7, 8, 9], &[(0, 12)]);
    let replay = Replay::of(&frames, &format!("{WRITE}: modify tcp.payload = 01:02:03"));
    assert_eq!(
        replay.assert_verdict("inconclusive").assert_reason("as long as the old").written,
        frames
    );
}

#[test]
fn an_erased_message_comes_again_with_its_retransmission() {
    let frames = sent([7, 8, 9], &[(0, 12), (0, 12), (0, 24), (0, 24), (24, 36)]);
    let steps = format!(
        "{WRITE}: erase\n{WRITE}: erase\n{WRITE} expect mbtcp.trans_id == 1\n{WRITE}\n{WRITE}"
    );
    let replay = Replay::of(&frames, &steps).assert_verdict("pass");
    assert_eq!(replay.frames(), [2, 3, 4, 4, 6]);
    assert_eq!(replay.written, sent([7, 8, 9], &[(0, 24), (0, 24), (24, 36)]));
}

#[test]
fn a_gap_in_the_capture_is_inconclusive() {
    let mut frames = sent([7, 8, 9], &[(0, 12)]);
    frames.extend([MODBUS.server(&[], 24), MODBUS.client(&writes(&[7, 8, 9]), 24..36)]);
    Replay::of(&frames, &[WRITE; 3].join("\n"))
        .assert_verdict("inconclusive")
        .assert_reason("lacks part of a TCP stream");
    let mut decoder = decoder();
    assert_eq!(formatted(&decode_all(&mut decoder, &frames), "mbtcp.trans_id"), "3");
}

#[test]
fn a_capture_may_begin_in_the_middle_of_a_message_or_with_a_keep_alive() {
    for start in [5, 9] {
        let frames = &sent([7, 8, 9], &[(start, 12), (12, 24)])[1..];
        assert_eq!(Replay::of(frames, WRITE).assert_verdict("pass").frames(), [2]);
    }
    for filler in [&[][..], &[0]] {
        let frames =
            [MODBUS.keep_alive(filler), MODBUS.server(&[], 0), MODBUS.client(&writes(&[7]), 0..12)];
        assert_eq!(Replay::of(&frames, WRITE).assert_verdict("pass").frames(), [3]);
    }
}
