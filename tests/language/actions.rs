//! What the receivers would have got, as `replay --write` saves it.

use super::replaying::{decode, recording, replay};
use crate::support::frames_of;

/// The frames of a recording, and what a passing scenario makes of them.
fn before_and_after(name: &str, steps: &str) -> [Vec<(i64, Vec<u8>)>; 2] {
    let replayed = replay(&recording(name), steps, &[]).is("pass", "");
    [frames_of(&recording(name)), frames_of(&replayed.written)]
}

#[test]
fn erase_and_duplicate_touch_their_own_frame_only() {
    let steps = "ConnectReq(C->D): erase\nWriteReq(C->D): duplicate";
    let [mut expected, written] = before_and_after("p-net_startup_and_release", steps);
    expected.insert(11, expected[11].clone());
    expected.remove(8);
    assert_eq!(written, expected);
}

#[test]
fn other_frames_overtake_a_delayed_one() {
    let steps = "ConnectRes(D->C): delay 100ms";
    let [mut expected, written] = before_and_after("p-net_startup_and_release", steps);
    expected[9].0 += 100_000_000;
    expected.sort_by_key(|frame| frame.0);
    assert_eq!(written, expected);
}

#[test]
fn modify_rewrites_every_occurrence_or_the_chosen_one() {
    let capture = recording("p-net_startup_and_release");
    let cases = [
        ("pn_io.send_clock_factor = 3", "3,3"),
        ("pn_io.send_clock_factor#2 = 3", "32,3"),
        ("pn_io.send_clock_factor = pn_io.send_clock_factor * 2", "64,64"),
    ];
    for (edit, values) in cases {
        let replayed =
            replay(&capture, &format!("ConnectReq(C->D): modify {edit}"), &[]).is("pass", "");
        assert_eq!(decode(&replayed.written, "ConnectReq", "pn_io.send_clock_factor"), [values]);
        let pairs = frames_of(&capture).into_iter().zip(frames_of(&replayed.written));
        assert_eq!(pairs.filter(|(old, new)| old != new).count(), 1);
    }
}

#[test]
fn a_modify_that_cannot_be_made_forwards_the_frame_and_is_inconclusive() {
    let capture = recording("p-net_startup_and_release");
    let replayed = replay(&capture, "WriteReq(C->D): modify pn_io.send_clock_factor = 3", &[]);
    assert_eq!(
        frames_of(&replayed.is("inconclusive", "no such field").written),
        frames_of(&capture)
    );
}

#[test]
fn an_erase_covers_every_fragment() {
    let cases = [
        ("p-net_fragmented_connect", "ConnectReq", [9, 11]),
        ("p-net_ip_fragments_rejected", "WriteReq", [12, 13]),
    ];
    for (name, message, [first, last]) in cases {
        let [mut expected, written] = before_and_after(name, &format!("{message}(C->D): erase"));
        expected.remove(last - 1);
        expected.remove(first - 1);
        assert_eq!(written, expected, "{name}");
    }
}

#[test]
fn a_message_in_fragments_is_one_event_and_can_be_modified() {
    let cases = [
        ("p-net_fragmented_connect", "ConnectReq", "pn_io.session_key", 11),
        ("p-net_ip_fragments_rejected", "WriteReq", "pn_io.seq_number", 13),
    ];
    for (name, message, field, frame) in cases {
        let steps = format!("{message}(C->D): modify {field} = 777");
        let replayed = replay(&recording(name), &steps, &[]).is("pass", "");
        assert_eq!(replayed.frames(), [frame]);
        assert_eq!(decode(&replayed.written, &format!("frame.number == {frame}"), field), ["777"]);
        assert_eq!(frames_of(&replayed.written).len(), frames_of(&recording(name)).len());
    }
}
