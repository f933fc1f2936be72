//! Recordings whose marks do not give a test its full time.

use petriwire_engine::Verdict;
use petriwire_ports::capture::{EndReason, Mark, MarkEvent, Record};
use petriwire_scenario::Loader;

use super::*;
use crate::plan_mark;

/// Replays a test that needs two frames, on a recording with one frame between these marks.
fn replay(has_start: bool, ending: Option<EndReason>) -> Outcome {
    let suite = Loader::new().add_text("t", "Any(*->*)\nAny(*->*)").finish().unwrap();
    let mark = |time, event| CaptureItem::Mark(Mark { time, event });
    let items = [
        Some(CaptureItem::Mark(plan_mark(&suite, 0))),
        has_start.then(|| mark(1, MarkEvent::Start { test: "t".into() })),
        Some(CaptureItem::Frame(Record { number: 1, ..Record::ethernet(2, &[2; 60]) })),
        ending.map(|ending| mark(3, MarkEvent::End { test: "t".into(), ending })),
    ];
    let mut replay = Replay::new(&suite, Engine::new(&suite), None).unwrap();
    items.into_iter().flatten().for_each(|item| replay.handle(item).unwrap());
    replay.finish().unwrap().remove(0)
}

#[test]
fn a_test_that_the_marks_end_early_does_not_fail() {
    assert_eq!(replay(true, Some(EndReason::Timeout)).verdict, Verdict::Fail);
    for (has_start, ending, reason) in [
        (true, Some(EndReason::Verdict), "ended sooner"),
        (true, Some(EndReason::Inconclusive("as recorded".into())), "as recorded"),
        (true, None, "in the middle of this test"),
        (false, None, "before this test was started"),
    ] {
        let outcome = replay(has_start, ending);
        assert_eq!(outcome.verdict, Verdict::Inconclusive, "{reason}");
        assert!(outcome.reason.contains(reason), "{}", outcome.reason);
    }
}
