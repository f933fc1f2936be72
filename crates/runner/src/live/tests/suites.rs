//! Tests one after another: marks, recordings, resets and observers.

use std::path::Path;

use petriwire_ports::capture::{EndReason, Reader};

use super::*;
use crate::{Preview, Replay};

fn replay(recording: &Path, tests: &[&str]) -> Vec<Outcome> {
    let (suite, mut reader) = (suite(tests), Reader::open(recording).unwrap());
    let mut replay = Replay::new(&suite, Engine::new(&suite), None).unwrap();
    while let Some(item) = reader.next_item().unwrap() {
        replay.handle(item).unwrap();
    }
    replay.finish().unwrap()
}

#[test]
fn each_test_has_its_marks_and_sees_only_its_own_frames() {
    let bench = Bench::start(&["A(*->*)", "B(*->*)"]);
    bench.receive(&cyclic(B, 0));
    bench.advance(7);
    bench.receive(&cyclic(A, 0));
    let time = START + 7 * MILLISECOND;
    let event = MarkEvent::End { test: "t0".into(), ending: EndReason::Verdict };
    assert_eq!(bench.next_mark(), Mark { time, event });
    assert_eq!(bench.next_mark(), Mark { time, event: MarkEvent::Start { test: "t1".into() } });
    bench.receive(&cyclic(B, 1));
    for frame in [2, 3] {
        assert_eq!(bench.expect(Verdict::Pass, "").steps[0].frame, frame);
    }
    bench.close().unwrap();
}

#[test]
fn a_recording_replays_to_the_same_results() {
    // All but the first would end differently if they saw the whole recording.
    let tests = [
        "A(*->*): erase\nC(*->*)",
        "A(*->*) [within=50ms]",
        "neg_begin\nA(*->*)\nneg_end\nC(*->*)",
        "B(*->*)",
        "C(*->*) [within=1min]",
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.pcapng");
    let mut setup = BenchSetup::new(&tests);
    setup.session.record = Some(path.clone());
    let bench = setup.start();
    bench.receive(&cyclic(A, 0));
    bench.receive(&cyclic(C, 1));
    bench.wait_for_start();
    bench.advance(51);
    bench.wait_for_start();
    bench.advance(1);
    bench.receive(&cyclic(C, 2));
    bench.wait_for_start();
    bench.cable.change(|cable| cable.missed = 1);
    bench.receive(&cyclic(B, 3));
    bench.wait_for_start();
    bench.advance(TIMEOUT.as_millis() as i64);
    let live = tests.map(|_| bench.outcome());
    bench.close().unwrap();

    let verdicts = live.each_ref().map(|outcome| outcome.verdict.to_string());
    assert_eq!(verdicts, ["pass", "fail", "pass", "inconclusive", "inconclusive"]);
    let result = |it: &Outcome| (it.verdict, it.reason.clone(), it.steps.clone());
    let replayed: Vec<_> = replay(&path, &tests).iter().map(result).collect();
    assert_eq!(replayed, live.each_ref().map(result));
}

#[test]
fn a_failed_reset_skips_only_its_own_test() {
    let reset = Some("[ $PETRIWIRE_TEST = t1 ] || exit 7");
    let bench = BenchSetup { reset, ..BenchSetup::new(&["A(*->*)"; 2]) }.start();
    let reason = "the reset command failed (exit status: 7)";
    bench.expect(Verdict::Inconclusive, reason);
    let ending = EndReason::Inconclusive(reason.into());
    assert_eq!(bench.next_mark().event, MarkEvent::End { test: "t0".into(), ending });
    bench.wait_for_start();
    bench.receive(&cyclic(A, 0));
    bench.expect(Verdict::Pass, "");
    bench.close().unwrap();
}

#[test]
fn an_observer_that_fails_is_dropped_and_the_session_continues() {
    struct FailingObserver;
    impl Observer for FailingObserver {
        fn handle(&mut self, event: SessionEvent) -> Result<()> {
            anyhow::ensure!(!matches!(event, SessionEvent::Frame(..)), "the disk is full");
            Ok(())
        }
    }
    let mut setup = BenchSetup::new(&["A(*->*)\nB(*->*)"]);
    setup.session.observers.push(Box::new(FailingObserver));
    let bench = setup.start();
    bench.receive(&cyclic(A, 0));
    bench.receive(&cyclic(B, 0));
    bench.expect(Verdict::Pass, "");
    assert_eq!(bench.take_sent().len(), 2);
    assert_eq!(bench.close().unwrap_err().to_string(), "the disk is full");
}

#[test]
fn a_preview_shows_the_steps_of_the_running_test() {
    let tests = ["C(*->*)", "A(*->*)\nB(*->*)"];
    let (suite, (sender, snapshots)) = (suite(&tests), mpsc::channel());
    let show = move |test, state: Outcome| sender.send((test, state.steps.len())).unwrap();
    let mut setup = BenchSetup::new(&tests);
    setup
        .session
        .observers
        .push(Box::new(Preview::new(&suite, Engine::new(&suite), show).unwrap()));
    let bench = setup.start();
    bench.receive(&cyclic(C, 0));
    bench.wait_for_start();
    bench.receive(&cyclic(A, 0));
    while snapshots.recv_timeout(WAIT_LIMIT).expect("the first step should be shown") != (1, 1) {}
    bench.receive(&cyclic(B, 0));
    bench.close().unwrap();
}
