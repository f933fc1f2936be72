//! Messages in TCP streams, and what the actions do to them.

use petriwire_wire::{Frame, MessageDelivery, Problem};

use super::frames::{Bytes, Random, decoder, shown};
use super::judging::Trial;
use super::segments::{Link, MODBUS, writes};

const WRITE: &str = "WriteSingleRegisterReq(A->B)";

/// A SYN, then these parts of a stream of three requests.
fn sent(values: [u16; 3], parts: &[(usize, usize)]) -> Vec<Bytes> {
    let parts = parts.iter().map(|&(start, end)| MODBUS.client(&writes(&values), start..end));
    [MODBUS.syn()].into_iter().chain(parts).collect()
}

#[test]
fn however_a_stream_is_cut_repeated_and_shuffled_each_message_comes_once() {
    let (mut random, values) = (Random(8), (1..=12).collect::<Vec<u16>>());
    let stream = writes(&values);
    for round in 0..150 {
        let link = Link { is_v6: round % 2 == 1, ..MODBUS };
        let (mut parts, mut at) = (Vec::new(), 0);
        while at < stream.len() {
            let end = stream.len().min(at + 1 + random.below(40));
            parts.insert(parts.len().saturating_sub(random.below(3)), at..end);
            if random.below(3) == 0 {
                parts.insert(random.below(parts.len() + 1), random.below(end)..end);
            }
            at = end;
        }
        let (mut decoder, mut found) = (decoder(), Vec::new());
        decoder.set_message_delivery(MessageDelivery::Apart);
        decoder.decode(Frame::ethernet(1, 0, &link.syn()));
        for bytes in parts.iter().map(|part| link.client(&stream, part.clone())) {
            let frame = Frame::ethernet(1, 0, &bytes);
            let mut packet = decoder.decode(frame);
            loop {
                assert_eq!(packet.problem(), None);
                found.extend(shown(&packet, "modbus.regval_uint16").parse::<u16>());
                if !packet.has_more() {
                    break;
                }
                packet = decoder.next_message(frame);
            }
        }
        assert_eq!(found, values, "{parts:?}");
    }
}

#[test]
fn each_message_of_a_segment_is_an_event_of_its_own() {
    let frames = sent([7, 8, 9], &[(0, 30), (30, 36)]);
    assert_eq!(Trial::of(&frames, &[WRITE; 3].join("\n")).is("pass").frames(), [2, 2, 3]);
    Trial::of(&frames, &format!("{WRITE} where mbtcp.trans_id == 1 && modbus.regval_uint16 == 8"))
        .is("fail");
}

#[test]
fn a_retransmission_is_no_second_message() {
    let frames = sent([7, 8, 9], &[(0, 12), (0, 12), (0, 24)]);
    assert_eq!(Trial::of(&frames, &[WRITE; 2].join("\n")).is("pass").frames(), [2, 4]);
    let steps = "Any(A->B) where tcp.analysis.retransmission";
    assert_eq!(Trial::of(&frames, steps).is("pass").frames(), [3]);
}

#[test]
fn modify_hits_every_transmission_even_after_the_verdict() {
    let steps = format!("{WRITE} where mbtcp.trans_id == 2: modify modbus.regval_uint16 = 0x1234");
    for parts in [
        &[(0, 12), (12, 24), (12, 24), (0, 36), (23, 30)][..],
        &[(0, 36), (0, 23), (23, 36)],
        &[(0, 23), (23, 24), (0, 36)],
        &[(23, 36), (0, 12), (12, 23)],
    ] {
        let mut written = Trial::of(&sent([7, 8, 9], parts), &steps).is("pass").written;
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
        Trial::of(&sent([7, 8, 9], &[(0, 36)]), &steps).is("pass").written,
        sent([1, 8, 3], &[(0, 36)])
    );
}

#[test]
fn a_field_that_has_gone_on_is_not_half_modified() {
    let mut frames = sent([7, 8, 9], &[(0, 11), (11, 12)]);
    frames.splice(2..2, vec![MODBUS.server(&[], 0); 60]);
    let trial = Trial::of(&frames, &format!("{WRITE}: modify modbus.regval_uint16 = 0x1234"));
    assert_eq!(trial.is("inconclusive").because("in an earlier TCP segment").written, frames);
}

#[test]
fn modify_cannot_change_the_length_of_a_stream() {
    let frames = sent([7, 8, 9], &[(0, 12)]);
    let trial = Trial::of(&frames, &format!("{WRITE}: modify tcp.payload = 01:02:03"));
    assert_eq!(trial.is("inconclusive").because("as long as the old").written, frames);
}

#[test]
fn an_erased_message_comes_again_with_its_retransmission() {
    let frames = sent([7, 8, 9], &[(0, 12), (0, 12), (0, 24), (0, 24), (24, 36)]);
    let steps = format!(
        "{WRITE}: erase\n{WRITE}: erase\n{WRITE} expect mbtcp.trans_id == 1\n{WRITE}\n{WRITE}"
    );
    let trial = Trial::of(&frames, &steps).is("pass");
    assert_eq!(trial.frames(), [2, 3, 4, 4, 6]);
    assert_eq!(trial.written, sent([7, 8, 9], &[(0, 24), (0, 24), (24, 36)]));
}

#[test]
fn what_the_capture_missed_is_no_fault_of_the_device() {
    let mut frames = sent([7, 8, 9], &[(0, 12)]);
    frames.extend([MODBUS.server(&[], 24), MODBUS.client(&writes(&[7, 8, 9]), 24..36)]);
    Trial::of(&frames, &[WRITE; 3].join("\n"))
        .is("inconclusive")
        .because("lacks part of a TCP stream");
    let mut decoder = decoder();
    assert_eq!(shown(&super::frames::feed(&mut decoder, &frames), "mbtcp.trans_id"), "3");
}

#[test]
fn a_capture_may_begin_in_the_middle_of_a_message_or_with_a_keep_alive() {
    for start in [5, 9] {
        let frames = &sent([7, 8, 9], &[(start, 12), (12, 24)])[1..];
        assert_eq!(Trial::of(frames, WRITE).is("pass").frames(), [2]);
    }
    for filler in [&[][..], &[0]] {
        let frames =
            [MODBUS.keep_alive(filler), MODBUS.server(&[], 0), MODBUS.client(&writes(&[7]), 0..12)];
        assert_eq!(Trial::of(&frames, WRITE).is("pass").frames(), [3]);
    }
}

#[test]
fn reassembly_has_limits() {
    let (stream, mut decoder) = (vec![0; 3000], decoder());
    decoder.decode(Frame::ethernet(1, 0, &MODBUS.syn()));
    let mut problems = (1..1400).filter_map(|index| {
        let bytes = MODBUS.client(&stream, 2 * index..2 * index + 1);
        decoder.decode(Frame::ethernet(1, 0, &bytes)).problem().map(|problem| (index, problem))
    });
    assert!(matches!(problems.next(), Some((1025, Problem::Limit { .. }))));
}
