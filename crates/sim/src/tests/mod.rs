//! Tests of the controller and the device with each other. Tests with independent stacks are in
//! `tests/simulator`.

mod builders;

use proptest::prelude::*;

use crate::*;
use petriwire_wire::build::PnioStatus;
use petriwire_wire::build::connect::{IoDirection, Iocr};
use petriwire_wire::build::dcp::{self, Header, Service};

const START: i64 = 1_700_000_000 * SECOND;
const DATA_HOLD_EXPIRED: PnioStatus = [0xcf, 0x81, 0xfd, 0x05];

fn default_pair() -> Pair {
    Pair::new(ControllerConfig::default(), DeviceConfig::default(), START)
}

/// Runs for `time`. `bridge` may change a frame, and drops it by returning false.
fn run_with(
    pair: &mut Pair,
    time: i64,
    mut bridge: impl FnMut(Side, &mut Vec<u8>) -> bool,
) -> Vec<(Side, PeerEvent)> {
    let end = pair.now() + time;
    while let Some((sender, mut frame)) = pair.next_frame(end) {
        if bridge(sender, &mut frame) {
            pair.deliver(sender.other(), &frame);
        }
    }
    pair.take_events()
}

fn run(pair: &mut Pair, time: i64) -> Vec<(Side, PeerEvent)> {
    run_with(pair, time, |_, _| true)
}

fn count(events: &[(Side, PeerEvent)], side: Side, event: PeerEvent) -> usize {
    events.iter().filter(|(who, what)| *who == side && *what == event).count()
}

fn rpc_kind(frame: &[u8]) -> Option<u8> {
    (frame[12..14] == [8, 0]).then(|| frame[43])
}

fn is_cyclic(frame: &[u8]) -> bool {
    frame[16..19] == [0x88, 0x92, 0x80]
}

#[test]
fn starts_up_echoes_and_releases() {
    let mut pair = default_pair();
    let events = run(&mut pair, SECOND);
    assert_eq!(count(&events, Side::Device, PeerEvent::Running), 1);
    assert_eq!(count(&events, Side::Controller, PeerEvent::Received(vec![0x12, 0x34])), 1);
    pair.stop(Side::Controller);
    let released = [(Side::Device, PeerEvent::Released), (Side::Controller, PeerEvent::Released)];
    assert_eq!(run(&mut pair, SECOND), released);
    assert_eq!(pair.next_frame(i64::MAX), None);
}

#[test]
fn pings_three_times_then_starts_over() {
    let (mut pair, mut calls) = (default_pair(), Vec::new());
    let events = run_with(&mut pair, 5500 * MILLISECOND, |_, frame| {
        calls.extend(rpc_kind(frame));
        rpc_kind(frame).is_none()
    });
    assert_eq!(calls, [0, 1, 1, 1, 0]);
    assert_eq!(count(&events, Side::Controller, PeerEvent::Unanswered { call: "Connect" }), 1);
}

#[test]
fn survives_the_loss_of_any_one_frame_of_the_start_up() {
    for lost in 0..14 {
        let (mut pair, mut numbers) = (default_pair(), 0..);
        let events = run_with(&mut pair, 5 * SECOND, |_, _| numbers.next() != Some(lost));
        for side in [Side::Controller, Side::Device] {
            assert_eq!(count(&events, side, PeerEvent::Running), 1, "frame {lost}: {events:?}");
        }
    }
}

#[test]
fn a_frozen_counter_counts_as_lost_data() {
    for side in [Side::Controller, Side::Device] {
        let mut pair = default_pair();
        run(&mut pair, SECOND);
        let mut freeze = |sender: Side, frame: &mut Vec<u8>| {
            if sender == side && is_cyclic(frame) {
                frame[60..62].copy_from_slice(&(32u16 << 10).to_be_bytes());
            }
            true
        };
        assert_eq!(run_with(&mut pair, 1000 * MILLISECOND, &mut freeze), []);
        let events = run_with(&mut pair, 100 * MILLISECOND, &mut freeze);
        let abort = PeerEvent::AbortReceived(DATA_HOLD_EXPIRED);
        assert_eq!(events, [(side.other(), PeerEvent::Aborted(DATA_HOLD_EXPIRED)), (side, abort)]);
    }
}

#[test]
fn alarms_are_acknowledged_once_even_if_repeated() {
    let device = DeviceConfig { alarm_period: Some(SECOND), ..DeviceConfig::default() };
    let (mut pair, mut alarm_frames) = (Pair::new(ControllerConfig::default(), device, START), 0..);
    let events = run_with(&mut pair, 3900 * MILLISECOND, |_, frame| {
        frame[18..20] != [0xfc, 0x01] || !matches!(alarm_frames.next(), Some(1 | 2))
    });
    assert_eq!(
        count(&events, Side::Controller, PeerEvent::AlarmReceived { slot: 1, subslot: 1 }),
        3
    );
    assert_eq!(count(&events, Side::Device, PeerEvent::AlarmAcknowledged), 3);
}

#[test]
fn gives_an_address_to_a_device_without_one() {
    let address = StationAddress { ip: [0; 4], ..Side::Device.default_address() };
    let device = DeviceConfig { address, ..DeviceConfig::default() };
    let events = run(&mut Pair::new(ControllerConfig::default(), device, START), SECOND);
    assert_eq!(count(&events, Side::Device, PeerEvent::Addressed([192, 0, 2, 2])), 1);
    assert_eq!(count(&events, Side::Device, PeerEvent::Running), 1);
}

#[test]
fn ignores_stations_with_another_name() {
    let mut controller = Controller::new(ControllerConfig::default(), 0);
    let mut out = PeerOutput::default();
    controller.handle_time(0, &mut out);
    let xid = u32::from_be_bytes(out.frames[0][18..22].try_into().unwrap());
    for (name, frames_so_far) in [("dev2", 1), ("dev1", 2)] {
        let (header, to) = (Header::request(Service::Identify, xid), [2, 0, 0, 0, 0, 1]);
        let block = dcp::value(dcp::NAME, 0, name.as_bytes());
        controller.handle_frame(&header.response().frame([2; 6], to, &block), 0, &mut out);
        assert_eq!(out.frames.len(), frames_so_far);
    }
}

#[test]
fn refuses_a_second_controller() {
    let mut pair = default_pair();
    run(&mut pair, SECOND);
    let address = StationAddress { mac: [2, 0, 0, 0, 0, 3], ip: [192, 0, 2, 3] };
    let config = ControllerConfig { address, ..ControllerConfig::default() };
    let (mut second, mut out) = (Controller::new(config, START), PeerOutput::default());
    second.handle_time(START, &mut out);
    for _ in 0..2 {
        pair.deliver(Side::Device, &out.frames.pop().unwrap());
        second.handle_frame(&pair.next_frame(i64::MAX).unwrap().1, START, &mut out);
    }
    assert_eq!(out.events.pop(), Some(PeerEvent::Refused([0xdb, 0x81, 0x40, 0x04])));
    let refusal = (Side::Device, PeerEvent::Refused([0xdb, 0x81, 0x40, 0x04]));
    assert_eq!(run(&mut pair, 3 * SECOND), [refusal]);
}

#[test]
fn lays_out_frames_as_profinet_py_does() {
    let timing = ControllerConfig::default().timing;
    let offsets = |direction| {
        let iocr = Iocr::packed(direction, &Plant::Echo.submodules(), timing);
        [iocr.data, iocr.consumer_statuses]
            .map(|all| all.iter().map(|p| p.offset).collect::<Vec<_>>())
    };
    assert_eq!(offsets(IoDirection::Input), [vec![0, 1, 2, 3], vec![6]]);
    assert_eq!(offsets(IoDirection::Output), [vec![0], vec![3, 4, 5, 6]]);
}

#[test]
fn validates_station_names() {
    for name in ["dev1", "valve-1.line.3", "port-1", "1.2.3"] {
        assert!(is_station_name(name), "{name}");
    }
    for name in ["", "Dev1", "-a", "a-", "a..b", "a_b", "1.2.3.4", "port-001", "port-001-00002.a"] {
        assert!(!is_station_name(name), "{name}");
    }
}

/// The log of the stamp's controller during `time`, while the sensor bits `stuck` stay off.
fn stamp_log(pair: &mut Pair, time: i64, stuck: u8) -> Vec<String> {
    const SENSORS: usize = 23;
    let events = run_with(pair, time, |sender, frame| {
        if sender == Side::Device && is_cyclic(frame) {
            frame[SENSORS] &= !stuck;
        }
        true
    });
    let log = events.into_iter().filter(|(_, event)| matches!(event, PeerEvent::Plant(_)));
    log.map(|(_, event)| event.to_string()).collect()
}

#[test]
fn each_stamp_sensor_has_a_timeout_unless_disabled() {
    let sensors = [
        (1, "fault 1: StampSliderSensorMovedIn did not come", Misbehaviour::NoTimeoutMovedIn),
        (8, "fault 2: StampLowered did not come", Misbehaviour::NoTimeoutLowered),
        (4, "fault 3: StampUp did not come", Misbehaviour::NoTimeoutUp),
        (2, "fault 4: StampSliderSensorMovedOut did not come", Misbehaviour::NoTimeoutMovedOut),
    ];
    for (bit, fault, own_fault) in sensors {
        for (.., misbehaviour_case) in sensors {
            let (plant, misbehaviour) = (Plant::Stamp, Some(misbehaviour_case));
            let controller = ControllerConfig { plant, misbehaviour, ..Default::default() };
            let mut pair =
                Pair::new(controller, DeviceConfig { plant, ..Default::default() }, START);
            // StampUp is watched while the slider moves in too, so it sticks only after that.
            let healthy_time = if bit == 4 { 1400 } else { 300 } * MILLISECOND;
            assert_eq!(stamp_log(&mut pair, healthy_time, 0), ["in the home position"]);
            let expected = if misbehaviour_case == own_fault { &[][..] } else { &[fault] };
            assert_eq!(stamp_log(&mut pair, 3500 * MILLISECOND, bit), expected);
            assert_eq!(stamp_log(&mut pair, 5 * SECOND, 0).last().unwrap(), "part stamped");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    /// Scenarios rewrite any field, so no value may make a peer panic or spin.
    #[test]
    fn damaged_frames_cause_no_panic_or_endless_loop(
        damage in prop::collection::vec((0..12, any::<prop::sample::Index>(), any::<u8>()), 1..12),
    ) {
        let (mut pair, mut number) = (default_pair(), 0);
        run_with(&mut pair, 200 * MILLISECOND, |_, frame| {
            for (_, entry, value) in damage.iter().filter(|(target, ..)| *target == number) {
                *entry.get_mut(frame) = *value;
                if rpc_kind(frame).is_some() {
                    frame[40..42].fill(0); // no UDP checksum
                }
            }
            number += 1;
            true
        });
        prop_assert!(number < 1000);
    }
}
