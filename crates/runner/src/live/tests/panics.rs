//! A panic in the engine must not disturb the traffic or later tests.

use petriwire_engine::format_mac;
use petriwire_ports::capture::Reader;
use petriwire_wire::Frame;

use super::*;

#[test]
fn the_frame_is_forwarded_and_only_the_running_test_is_inconclusive() {
    let bench = Bench::start(&["Any(*->*): erase", "A(*->*): erase"]);
    bench.receive(&panic_trigger());
    bench.expect(Verdict::Inconclusive, "an internal error at frame 1");
    bench.wait_for_start();
    bench.receive(&cyclic(A, 0));
    bench.receive(&cyclic(B, 0));
    bench.expect(Verdict::Pass, "");
    assert_eq!(bench.take_sent(), [panic_trigger(), cyclic(B, 0)]);
    bench.close().unwrap();
}

#[test]
fn delayed_frames_are_still_sent() {
    let bench = Bench::start(&["A(*->*): delay 2s\nA(*->*): delay 1s\nC(*->*)"]);
    (0..2).for_each(|serial| bench.receive(&cyclic(A, serial)));
    assert!(bench.take_sent().is_empty());
    bench.receive(&panic_trigger());
    bench.expect(Verdict::Inconclusive, "an internal error at frame 3");
    assert_eq!(bench.take_sent(), [panic_trigger(), cyclic(A, 1), cyclic(A, 0)]);
    bench.close().unwrap();
}

#[test]
fn the_layout_from_an_earlier_capture_is_kept() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../captures/pnio_startup_and_release.pcap");
    let mut reader = Reader::open(path.as_ref()).unwrap();
    let next = || reader.next_record().unwrap().map(|record| record.bytes.to_vec());
    let earlier: Vec<_> = std::iter::from_fn(next).collect();
    let connect = &earlier[8];
    let (device, controller) = (format_mac(connect[..6].try_into().unwrap()), &connect[6..12]);
    let is_output = |frame: &&Vec<u8>| frame[6..12] == *controller && frame.ends_with(&[0x35, 0]);
    let output = earlier.iter().rfind(is_output).unwrap();
    let force = format!(
        "participant Device [mac={device}]
        signal Out [to=Device, slot=2, subslot=1, byte=0]
        force Out = 0xa7
        C(*->*)"
    );
    let learn = |engine: &mut Engine| {
        for (bytes, number) in earlier.iter().zip(1..) {
            engine.learn_layout(Frame::ethernet(number, 0, bytes));
        }
    };
    let bench = BenchSetup::with_engine(&["C(*->*)", &force], learn).start();
    bench.receive(&panic_trigger());
    bench.expect(Verdict::Inconclusive, "an internal error");

    bench.wait_for_start();
    bench.receive(output);
    let forced = bench.take_sent().pop().unwrap();
    let changed: Vec<_> = forced.iter().zip(output).filter(|(new, old)| new != old).collect();
    assert!(matches!(changed[..], [(0xa7, _)]), "{changed:?}");
    bench.receive(&cyclic(C, 0));
    bench.expect(Verdict::Pass, "");
    bench.close().unwrap();
}
