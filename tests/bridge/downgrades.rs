//! Verdicts that the bridge itself may have caused.

use std::time::Duration;

use super::*;

const DIVERTING_STEP: &str = "Touched(*->*): modify pn_rt.cycle_counter = 0";

/// An RTA error PDU from the right: CF 81 FD 05, the data hold time expired.
fn abort() -> Vec<u8> {
    let head = [0x88, 0x92, 0xfe, 1, 0, 1, 0, 1, 0x14, 1, 0, 0, 0, 0, 0, 4, 0xcf, 0x81, 0xfd, 5];
    reversed(frame(&head, 60))
}

/// Delays a frame to the right by at least `millis`. The right station sends `meanwhile`.
fn run_with_delay(bench: &Bench, steps: &str, millis: u64, meanwhile: &[Vec<u8>]) -> Ran {
    let bridge = bench.run(&[&bench.scenario("held", &format!("{DIVERTING_STEP}\n{steps}"))]);
    bridge.freeze();
    bench.left.send(&cyclic(TOUCHED, 0)).unwrap();
    std::thread::sleep(Duration::from_millis(millis));
    meanwhile.iter().for_each(|frame| bench.right.send(frame).unwrap());
    bridge.signal("CONT");
    bridge.wait()
}

#[test]
#[ignore = "needs root"]
fn an_abort_during_a_forwarding_delay_neither_fails_nor_passes_the_device() {
    on_every_backend(|bench| {
        let step = "Any(*->*) where pn_io.pdu_type.type == 4";
        for steps in [step, &format!("neg_begin\n{step}\nneg_end")] {
            let ran = run_with_delay(bench, steps, 5, &[abort()]);
            assert_inconclusive(&ran, 0, "aborted in frame 2 as the bridge held a frame");
        }
        let ran = run_with_delay(bench, "Last(*->*)", 5, &[abort(), reversed(cyclic(LAST, 0))]);
        assert!(ran.status == 0 && ran.stderr.contains("a station aborted"), "{ran:#?}");
    });
}

#[test]
#[ignore = "needs root"]
fn a_deadline_that_the_bridge_used_up_does_not_fail_the_device() {
    on_every_backend(|bench| {
        let ran = run_with_delay(bench, "Last(*->*) [within=20ms]", 20, &[]);
        assert_inconclusive(&ran, 0, "the bridge held a frame");
    });
}

#[test]
#[ignore = "needs root"]
fn a_link_that_is_down_does_not_pass_a_neg() {
    let bench = Bench::new("auto");
    bench.rig.sh(Side::Right, "ip link set right0 down");
    let quiet = bench.scenario("quiet", "neg_begin [for=10ms]\nLast(*->*)\nneg_end");
    assert_inconclusive(&bench.run(&[&quiet]).wait(), 0, "the link on right1 was down");
}
