//! Property test: the same random steps give the same result as a test and as a rule.

use std::cell::RefCell;

use petriwire_scenario::Suite;
use proptest::collection::vec;
use proptest::prelude::*;

use super::letters::{self, FRAGMENT, LetterFrame};
use super::random;
use crate::Verdict;
use crate::diagnosis::Diagnosis;

/// A kind of traffic on which tests and rules are known to disagree.
struct KnownDifference {
    what: &'static str,
    /// Changes the traffic so that it is not of this kind.
    avoid: fn(&mut Vec<LetterFrame>),
}

const KNOWN_DIFFERENCES: [KnownDifference; 3] = [
    KnownDifference {
        what: "a rule ignores the second copy of a frame; a test counts it",
        avoid: |trace| trace.retain(|frame| !frame.is_copy),
    },
    KnownDifference {
        what: "a rule sees each fragment if a step reads a fragment flag; a test sees whole messages",
        avoid: |trace| trace.retain(|frame| frame.letter != FRAGMENT),
    },
    KnownDifference {
        what: "a deadline at the very end of the input is missed in a rule, and open in a test",
        avoid: |trace| trace.push(frame('Z', 1_000)),
    },
];

fn frame(letter: char, time: i64) -> LetterFrame {
    LetterFrame { letter, time, is_good: true, from: 1, to: 2, is_copy: false }
}

/// Random steps behind the trigger `X`. Rules have no actions, so these have none either.
fn steps() -> impl Strategy<Value = String> {
    random::scenario().prop_map(|mut scenario| {
        let mut lines = vec!["X(*->*)".to_owned()];
        random::write(&mut scenario, &mut lines);
        let text = lines.join("\n").replace(": erase", "").replace(": duplicate", "");
        text.replace("D(", &format!("{FRAGMENT}("))
    })
}

/// One trigger, so that the rule has one instance, and then random frames. Some come twice.
fn traffic() -> impl Strategy<Value = Vec<LetterFrame>> {
    (random::trace(), vec(prop::bool::weighted(0.2), 12)).prop_map(|(trace, doubled)| {
        let mut frames = vec![frame('X', 0)];
        for (frame, is_doubled) in trace.into_iter().zip(doubled) {
            let letter = if frame.letter == 'D' { FRAGMENT } else { frame.letter };
            frames.push(LetterFrame { letter, ..frame });
            frames.extend(is_doubled.then_some(LetterFrame { letter, is_copy: true, ..frame }));
        }
        frames
    })
}

/// Whether the traffic violates the steps: as a test, and as a rule.
///
/// A test also fails if the input ends while it waits without a deadline. That is no violation:
/// by design, a rule instance that is still open at the end is no finding.
fn violations(suite: &Suite, trace: &[LetterFrame]) -> [bool; 2] {
    let outcome = letters::run_test(suite, trace).outcome;
    let mut diagnosis = Diagnosis::new(suite, suite.rules());
    letters::send(trace, |frame| diagnosis.handle_frame(frame));
    [
        outcome.verdict == Verdict::Fail && !outcome.reason.starts_with("the input ended"),
        !diagnosis.finish().findings.is_empty(),
    ]
}

/// The traffic with all known differences avoided, except for one.
fn avoiding(trace: &[LetterFrame], except: Option<usize>) -> Vec<LetterFrame> {
    let mut trace = trace.to_vec();
    for (position, difference) in KNOWN_DIFFERENCES.iter().enumerate() {
        if except != Some(position) {
            (difference.avoid)(&mut trace);
        }
    }
    trace
}

#[test]
fn tests_and_rules_differ_only_as_listed() {
    let mut runner = random::seeded_runner();
    let cases = runner.config().cases;
    let (results, was_seen) =
        (RefCell::new([0; 2]), RefCell::new(KNOWN_DIFFERENCES.map(|_| false)));
    let result = runner.run(&(steps(), traffic()), |(steps, trace)| {
        let suite = letters::load(&format!("{steps}\nrule_begin same_steps\n{steps}\nrule_end"));
        let [as_test, as_rule] = violations(&suite, &avoiding(&trace, None));
        prop_assert_eq!(as_test, as_rule, "violated as a test, and as a rule:\n{}", steps);
        results.borrow_mut()[usize::from(as_test)] += 1;
        for (position, was_seen) in was_seen.borrow_mut().iter_mut().enumerate() {
            if !*was_seen {
                let [as_test, as_rule] = violations(&suite, &avoiding(&trace, Some(position)));
                *was_seen = as_test != as_rule;
            }
        }
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(results.borrow().iter().all(|&count| count > cases / 10), "one-sided: {results:?}");
    for (difference, was_seen) in KNOWN_DIFFERENCES.iter().zip(was_seen.take()) {
        assert!(was_seen, "this is no longer true, so take it off the list: {}", difference.what);
    }
}
