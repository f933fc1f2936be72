//! Tests one after another: resets, signals, and the moment between two tests.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::*;

#[test]
#[ignore = "needs root"]
fn no_frame_is_lost_doubled_or_overtaken_while_the_divert_filter_changes() {
    on_every_backend(|bench| {
        for round in 0..10 {
            let steps = "loop_begin [min=20, max=20]\nTouched(*->*): modify pn_rt.cycle_counter = 0\nloop_end";
            bench.scenario(&format!("suite/{round}a"), steps);
            bench.scenario(&format!("suite/{round}b"), "Touched(*->*)");
        }
        let mut bridge = bench.bridge(&[&bench.scratch.path("suite")]);
        let (is_over, left) = (AtomicBool::new(false), &bench.left);
        let flood = || {
            let bursts = (0..20_000).take_while(|_| !is_over.load(Ordering::Relaxed));
            let serials = bursts.flat_map(|burst| {
                std::thread::sleep(Duration::from_millis(2));
                burst * 30..(burst + 1) * 30
            });
            serials.map(|serial| left.send(&cyclic(TOUCHED, serial)).unwrap()).count() as u32
        };
        let sent = std::thread::scope(|scope| {
            let flood = scope.spawn(flood);
            bridge.await_line("lingering");
            is_over.store(true, Ordering::Relaxed);
            flood.join().unwrap()
        });
        (0..sent)
            .for_each(|serial| assert_eq!(next_frame(&mut bench.right), cyclic(TOUCHED, serial)));
        bench.assert_crosses(&cyclic(LAST, 0));
        assert_eq!(verdicts(&bridge.interrupt()), ["pass"; 20]);
    });
}

#[test]
#[ignore = "needs root"]
fn frames_cross_during_a_reset_and_do_not_fire_the_test() {
    on_every_backend(|bench| {
        let (test, go) =
            (bench.scenario("erase", "Touched(*->*): erase"), bench.scratch.path("go"));
        let reset =
            format!("echo resetting $PETRIWIRE_TEST; until [ -e {go:?} ]; do sleep 0.01; done");
        let mut bridge = bench.bridge(&[&test, &"--reset", &reset]);
        bench.assert_crosses(&cyclic(TOUCHED, 0));
        bench.scratch.write("go", "");
        bridge.await_line("running erase");
        bench.left.send(&cyclic(TOUCHED, 1)).unwrap();
        bridge.await_line("lingering");
        bench.assert_crosses(&cyclic(TOUCHED, 2));
        let ran = bridge.interrupt();
        assert!(ran.stderr.contains("resetting erase"));
        assert_eq!((ran.status, &ran.json()["tests"][0]["steps"][0]["frame"]), (0, &2.into()));
    });
}

#[test]
#[ignore = "needs root"]
fn a_failed_reset_makes_only_its_own_test_inconclusive() {
    on_every_backend(|bench| {
        let [a, b] = ["a", "b"].map(|name| bench.scenario(name, "wait 1ms"));
        let ran = bench.run(&[&a, &b, &"--reset", &"[ $PETRIWIRE_TEST = b ] || exit 7"]).wait();
        assert_inconclusive(&ran, 0, "reset command failed (exit status: 7)");
        assert_eq!((ran.status, verdicts(&ran)[1].as_str()), (3, "pass"));
    });
}

#[test]
#[ignore = "needs root"]
fn a_signal_ends_the_suite_releases_held_frames_and_still_reports() {
    on_every_backend(|bench| {
        for signal in ["INT", "TERM"] {
            let held = bench.scenario("held", "Touched(*->*): delay 1min");
            let bridge = bench.bridge(&[&held, &bench.scenario("never", "wait 1ms")]);
            bench.left.send(&cyclic(TOUCHED, 0)).unwrap();
            bench.assert_crosses(&cyclic(TOUCHED, 1));
            bridge.signal(signal);
            let ran = bridge.wait();
            assert_eq!(next_frame(&mut bench.right), cyclic(TOUCHED, 0));
            assert_inconclusive(&ran, 0, "interrupted");
            assert_inconclusive(&ran, 1, "not run");
            assert_eq!(ran.status, 3);
        }
    });
}

#[test]
#[ignore = "needs root"]
fn a_signal_ends_a_reset_that_hangs() {
    let bench = Bench::new("auto");
    let bridge = bench.run(&[&bench.scenario("a", "wait 1ms"), &"--reset", &"sleep 100; true"]);
    assert_inconclusive(&bridge.interrupt(), 0, "interrupted");
}
