//! `watch`: tests on ports that only listen.

use super::*;
use crate::support::petriwire;

#[test]
#[ignore = "needs root"]
fn both_halves_of_a_tap_are_judged_and_nothing_is_sent() {
    let mut bench = Bench::new("auto");
    let test = bench.scenario("turns", "participant A, B\nWatched(A->B)\nLast(B->A)");
    let args: [&dyn AsRef<_>; _] = [&"watch", &"-i", &"left1", &"-i", &"right1", &test, &"--json"];
    let mut watch = bench.rig.petriwire(Side::Mid, &args);
    watch.await_line("ready");
    bench.left.send(&cyclic(WATCHED, 0)).unwrap();
    bench.right.send(&reversed(cyclic(LAST, 0))).unwrap();
    assert_eq!(verdicts(&watch.wait()), ["pass"]);
    for end in [&mut bench.left, &mut bench.right] {
        assert_eq!(end.receive(std::time::Duration::ZERO).unwrap(), None);
    }
}

#[test]
#[ignore = "needs root"]
fn one_port_shows_what_its_own_host_sends_too() {
    let bench = Bench::new("auto");
    let test = bench.scenario("own", "Last(*->*)");
    let mut watch = bench.rig.petriwire(Side::Left, &[&"watch", &"-i", &"left0", &test]);
    watch.await_line("ready");
    bench.left.send(&cyclic(LAST, 0)).unwrap();
    assert_eq!(watch.wait().status, 0);
}

#[test]
fn a_scenario_with_actions_is_refused() {
    let scratch = Scratch::new();
    let test = scratch.write("cut.seq", "Any(*->*): erase");
    let ran = petriwire(&[&"watch", &"-i", &"none0", &test]);
    assert!(ran.status == 2 && ran.stderr.contains("cut has actions"), "{ran:#?}");
}
