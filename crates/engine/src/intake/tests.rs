//! Tests of the intake alone: time, stations and duplicates.

use super::*;

const MS: Time = 1_000_000;
const ONE: Mac = [2, 0, 0, 0, 0, 1];
const TWO: Mac = [2, 0, 0, 0, 0, 2];

fn intake(settings: IntakeSettings) -> Intake {
    Intake::with_settings(&Arc::new(FieldTable::builtin()), [], settings)
}

fn cyclic(counter: u16) -> Vec<u8> {
    [&TWO[..], &ONE, &[0x88, 0x92, 0x80, 0], &[0; 40], &counter.to_be_bytes(), &[0x35, 0]].concat()
}

/// A DCP Identify response with a name of four characters.
fn identify_response(sender: Mac, name: &[u8; 4]) -> Vec<u8> {
    let header = [0x88, 0x92, 0xfe, 0xff, 5, 1, 0, 0, 0, 1, 0, 0, 0, 10];
    [&[2; 6][..], &sender, &header, &[2, 2, 0, 6, 0, 0], name].concat()
}

/// The numbers of the frames that are not dropped.
fn accepted(intake: &mut Intake, frames: &[(Time, Vec<u8>)]) -> Vec<u64> {
    let mut numbers = Vec::new();
    for ((time, bytes), number) in frames.iter().zip(1..) {
        intake.receive(Frame::ethernet(number, *time, bytes), |_| numbers.push(number));
    }
    numbers
}

#[test]
fn time_never_runs_backwards() {
    let (mut intake, mut elapsed) = (intake(IntakeSettings::READING), Vec::new());
    for time in [5000, 5010, 5008, 5020, 100, 130] {
        let bytes = cyclic(0);
        intake
            .receive(Frame::ethernet(1, time * MS, &bytes), |one| elapsed.push(one.elapsed() / MS));
    }
    assert_eq!(elapsed, [0, 10, 10, 20, 20, 50]);
    assert!(intake.traffic.clock.note().unwrap().contains("jumped back 1 time"));
}

#[test]
fn only_the_second_of_equal_frames_is_a_duplicate() {
    for bytes in [cyclic(7), identify_response(ONE, b"dev1")] {
        let frames = [0, 1, 2, 50, 51].map(|time| (time * MS, bytes.clone()));
        assert_eq!(accepted(&mut intake(IntakeSettings::RULES), &frames), [1, 3, 4]);
        assert_eq!(accepted(&mut intake(IntakeSettings::TESTS), &frames), [1, 2, 3, 4, 5]);
    }
}

#[test]
fn a_copy_may_have_a_vlan_tag_and_padding_that_the_original_lacks() {
    let plain = identify_response(ONE, b"dev1");
    let tagged = [&plain[..12], &[0x81, 0, 0xc0, 0], &plain[12..], &[0; 20]].concat();
    assert_eq!(accepted(&mut intake(IntakeSettings::RULES), &[(0, plain), (1, tagged)]), [1]);
}

#[test]
fn a_cyclic_frame_gets_its_stream_and_counter_step() {
    let (mut intake, mut positions) = (intake(IntakeSettings::RULES), Vec::new());
    let mut reversed = cyclic(9);
    reversed[..12].rotate_left(6);
    for bytes in [cyclic(0xfff0), reversed, cyclic(0x10)] {
        intake.receive(Frame::ethernet(1, 0, &bytes), |one| {
            positions.extend(one.stream.map(|at| (at.stream, at.counter_step)));
        });
    }
    assert_eq!(positions, [(0, None), (1, None), (0, Some(0x20))]);
}

#[test]
fn a_name_is_unique_until_another_station_claims_it() {
    let mut intake = intake(IntakeSettings::READING);
    let claims = [(ONE, b"Dev1"), (ONE, b"dev1"), (TWO, b"dev2")];
    accepted(&mut intake, &claims.map(|(mac, name)| (0, identify_response(mac, name))));
    assert_eq!(intake.stations().unique_name(ONE), Some(("dev1", 1)));
    assert_eq!(intake.stations().unique_name(TWO), Some(("dev2", 3)));

    accepted(&mut intake, &[(0, identify_response(TWO, b"dev1"))]);
    assert_eq!([ONE, TWO].map(|mac| intake.stations().unique_name(mac)), [None; 2]);
}

#[test]
fn an_earlier_capture_gives_stations_and_no_time() {
    let mut intake = intake(IntakeSettings::TESTS);
    intake.learn_layout(Frame::ethernet(40, 9000 * MS, &identify_response(ONE, b"dev1")));
    assert_eq!(intake.stations().unique_name(ONE), Some(("dev1", 0)));
    assert_eq!((intake.traffic.frames, intake.traffic.start), (0, None));
    assert_eq!(intake.advance_to(&Frame::ethernet(1, 5, &cyclic(0))), 5);
}
