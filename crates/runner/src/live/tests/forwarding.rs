//! Forwarding, actions and time.

use super::*;

#[test]
fn frames_cross_unchanged_and_in_order_in_both_directions() {
    let bench = Bench::start(&["C(*->*)"]);
    let frames: Vec<_> = (0..200).map(|n| (usize::from(n % 3 == 0), cyclic(A, n))).collect();
    bench.cable.change(|cable| frames.iter().for_each(|(port, it)| cable.push(*port, it, true)));
    let expected =
        frames.into_iter().map(|(port, bytes)| Sent { port: 1 - port, time: START, bytes });
    assert_eq!(bench.cable.state().sent, expected.collect::<Vec<_>>());

    bench.receive(&cyclic(C, 0));
    let counters = bench.expect(Verdict::Pass, "").bridge.unwrap();
    assert_eq!((counters.a_to_b, counters.b_to_a), (134, 67));
    assert_eq!((counters.diverted, counters.lost, &*counters.backend), (201, 0, "packet"));
    bench.close().unwrap();
}

#[test]
fn each_action_reaches_the_other_side() {
    let bench = Bench::start(&["A(*->*): erase
        A(*->*): modify pn_rt.cycle_counter = 0x0102
        A(*->*): duplicate
        A(*->*): delay 1s"]);
    (0..5).for_each(|serial| bench.receive(&cyclic(A, serial)));
    let mut modified = cyclic(A, 1);
    modified[56..58].copy_from_slice(&[1, 2]);
    assert_eq!(bench.take_sent(), [modified, cyclic(A, 2), cyclic(A, 2), cyclic(A, 4)]);

    bench.advance(999);
    assert!(bench.take_sent().is_empty());
    bench.advance(1);
    let delayed = Sent { port: 1, time: START + 1000 * MILLISECOND, bytes: cyclic(A, 3) };
    assert_eq!(bench.cable.state().sent, [delayed]);
    bench.expect(Verdict::Pass, "");
    bench.close().unwrap();
}

#[test]
fn a_frame_that_the_kernel_forwarded_is_judged_but_not_sent_again() {
    let bench = Bench::start(&["A(*->*)"]);
    bench.cable.change(|cable| cable.push(0, &cyclic(A, 0), false));
    assert_eq!(bench.expect(Verdict::Pass, "").bridge.unwrap().diverted, 0);
    assert!(bench.take_sent().is_empty());
    bench.close().unwrap();
}

#[test]
fn ports_that_only_listen_send_nothing() {
    let bench = BenchSetup { backend: None, ..BenchSetup::new(&["A(*->*)"]) }.start();
    bench.receive(&cyclic(A, 0));
    assert_eq!(bench.expect(Verdict::Pass, "").bridge.unwrap().backend, "listen");
    assert!(bench.take_sent().is_empty());
    bench.close().unwrap();
}

#[test]
fn a_frame_counts_by_its_arrival_time_and_wins_a_tie_with_a_deadline() {
    for (late_by, verdict) in [(0, Verdict::Pass), (1, Verdict::Fail)] {
        let bench = Bench::start(&["A(*->*) [within=20ms]"]);
        bench.cable.change(|cable| {
            cable.now += 20 * MILLISECOND + late_by;
            cable.push(0, &cyclic(A, 0), false);
            // The forwarder wakes long after the deadline.
            cable.now += 500 * MILLISECOND;
        });
        bench.expect(verdict, "");
        bench.close().unwrap();
    }
}

#[test]
fn deadlines_and_the_timeout_expire_without_traffic() {
    let tests = [
        "C(*->*) [within=20ms]",
        "neg_begin [for=20ms]\nC(*->*)\nneg_end",
        "C(*->*) [within=1min]",
    ];
    let bench = Bench::start(&tests);
    for verdict in [Verdict::Fail, Verdict::Pass] {
        bench.advance(21);
        bench.expect(verdict, "");
        bench.wait_for_start();
    }
    bench.advance(TIMEOUT.as_millis() as i64 + 1);
    let outcome = bench.expect(Verdict::Inconclusive, "time ran out");
    assert_eq!(outcome.ended - outcome.started, TIMEOUT.as_nanos() as i64);
    bench.close().unwrap();
}

#[test]
fn a_loop_stops_forwarding_and_all_later_tests() {
    let bench = Bench::start(&["C(*->*)", "C(*->*)"]);
    bench.cable.change(|cable| {
        cable.is_one_segment = true;
        // A broadcast reaches both ports.
        (0..2).for_each(|port| cable.push(port, &cyclic(A, 0), true));
    });
    bench.expect(Verdict::Inconclusive, "a and b are on the same segment");
    bench.expect(Verdict::Inconclusive, "not run: a and b are on the same segment");
    assert_eq!(bench.take_sent().len(), 201);
    assert!(bench.close().unwrap_err().to_string().contains("same segment"));
}
