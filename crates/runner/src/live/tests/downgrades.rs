//! Faults of the bridge or the cable, which must not decide a verdict.

use super::*;

const NEG: &str = "neg_begin [for=20ms]\nC(*->*)\nneg_end";

#[test]
fn a_lost_frame_makes_only_its_own_test_inconclusive() {
    let bench = Bench::start(&["A(*->*)"; 3]);
    bench.cable.change(|cable| cable.missed = 2);
    bench.receive(&cyclic(A, 0));
    assert_eq!(
        bench.expect(Verdict::Inconclusive, "the bridge lost 2 frames").bridge.unwrap().lost,
        2
    );

    bench.wait_for_start();
    bench.cable.change(|cable| cable.status[1].drops = 1);
    bench.receive(&cyclic(A, 1));
    assert_eq!(bench.outcome().reason, "the bridge lost 1 frame");

    bench.wait_for_start();
    bench.receive(&cyclic(A, 2));
    bench.expect(Verdict::Pass, "");
    bench.close().unwrap();
}

#[test]
fn an_oversize_frame_counts_as_lost_on_both_paths() {
    for is_diverted in [true, false] {
        let bench = Bench::start(&["A(*->*)"]);
        bench.cable.change(|cable| cable.push(0, &[2; 3000], is_diverted));
        bench.receive(&cyclic(A, 0));
        bench.expect(Verdict::Inconclusive, "the bridge lost 1 frame");
        assert_eq!(bench.take_sent(), [cyclic(A, 0)]);
        bench.close().unwrap();
    }
}

#[test]
fn a_link_that_was_down_neither_fails_a_test_nor_passes_a_neg() {
    let downgraded = (Verdict::Inconclusive, "the link on b was down, which may be why: ");
    let cases = [
        ("C(*->*) [within=20ms]", downgraded),
        (NEG, downgraded),
        ("wait 20ms", (Verdict::Pass, "")),
    ];
    for (steps, (verdict, reason)) in cases {
        let bench = Bench::start(&[steps]);
        // The link is up again before anyone looks at it.
        bench.cable.change(|cable| cable.status[1].times_down += 1);
        bench.advance(21);
        bench.expect(verdict, reason);
        bench.close().unwrap();
    }
}

#[test]
fn a_frame_for_a_port_without_a_link_is_lost() {
    let bench = Bench::start(&["A(*->*)"]);
    bench.cable.change(|cable| cable.status[1].has_link = false);
    bench.receive(&cyclic(A, 0));
    bench.expect(Verdict::Inconclusive, "the bridge lost 1 frame, and the link on b was down");
    bench.close().unwrap();
}

#[test]
fn an_action_on_a_frame_that_the_kernel_forwarded_is_too_late() {
    let bench = Bench::start(&["A(*->*): modify pn_rt.cycle_counter = 7"]);
    bench.cable.change(|cable| cable.push(0, &cyclic(A, 0), false));
    bench.expect(Verdict::Inconclusive, "frame 1 was forwarded before its action");
    assert!(bench.take_sent().is_empty());
    bench.close().unwrap();
}

#[test]
fn a_missed_deadline_counts_only_if_the_bridge_used_less_than_half_of_it() {
    for (delay, verdict, reason) in
        [(9, Verdict::Fail, ""), (11, Verdict::Inconclusive, "held a frame for 11 ms")]
    {
        let bench = Bench::start(&["A(*->*)\nC(*->*) [within=20ms]"]);
        bench.cable.change(|cable| {
            cable.push(0, &cyclic(A, 0), true);
            cable.now += delay * MILLISECOND;
        });
        bench.advance(21 - delay);
        let counters = bench.expect(verdict, reason).bridge.unwrap();
        assert_eq!(counters.delay_max_us, Some(delay as f64 * 1000.0));
        bench.close().unwrap();
    }
}

#[test]
fn an_abort_during_a_forwarding_delay_neither_fails_nor_passes_a_test() {
    // An RTA error PDU that says: the data hold time has expired.
    let mut abort = cyclic(0xfe01, 0);
    abort[16..32].copy_from_slice(&[0, 1, 0, 1, 0x14, 1, 0, 0, 0, 0, 0, 4, 0xcf, 0x81, 0xfd, 5]);
    let step = "Any(*->*) where pn_io.pdu_type.type == 4";
    let neg = format!("neg_begin\n{step}\nneg_end");
    let reason = "a station aborted in frame 2 as the bridge held a frame to it for 5 ms";
    for (steps, port, verdict, reason) in [
        (step, 1, Verdict::Inconclusive, reason),
        (&neg, 1, Verdict::Inconclusive, reason),
        // The station on port 0 was not waiting for the delayed frame.
        (step, 0, Verdict::Pass, ""),
    ] {
        let bench = Bench::start(&[steps]);
        bench.cable.change(|cable| {
            cable.push(0, &cyclic(A, 0), true);
            cable.now += 5 * MILLISECOND;
            cable.push(port, &abort, true);
        });
        bench.expect(verdict, reason);
        bench.close().unwrap();
    }
}

#[test]
fn a_port_that_disappears_ends_the_session_and_releases_delayed_frames() {
    let bench = Bench::start(&["A(*->*): delay 5s", "wait 1ms"]);
    bench.receive(&cyclic(A, 0));
    bench.cable.change(|cable| cable.is_port_gone = true);
    bench.expect(Verdict::Inconclusive, "b is gone");
    bench.expect(Verdict::Inconclusive, "not run: b is gone");
    assert_eq!(bench.take_sent(), [cyclic(A, 0)]);
    assert_eq!(bench.close().unwrap_err().to_string(), "b is gone");
}

#[test]
fn a_receive_error_ends_the_session() {
    let bench = Bench::start(&[NEG]);
    bench.cable.change(|cable| cable.receive_error = Some(std::io::Error::other("broken")));
    bench.expect(Verdict::Inconclusive, "cannot receive: broken");
    assert_eq!(bench.close().unwrap_err().to_string(), "cannot receive: broken");
}
