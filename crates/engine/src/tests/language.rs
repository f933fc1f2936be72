//! The rules of the language, one example each.

use crate::Verdict::{self, Fail, Inconclusive, Pass};

use super::letters::{RunResult, load, run_test, trace};

/// `|` parts the lines, and a bare letter is a step between any two stations.
fn run(scenario: &str, frames: &str) -> RunResult {
    let line = |line: &str| {
        let line = line.trim();
        match line.as_bytes() {
            [b'A'..=b'Z'] | [b'A'..=b'Z', b' ' | b':', ..] => {
                format!("{}(*->*){}\n", &line[..1], &line[1..])
            }
            _ => format!("{line}\n"),
        }
    };
    run_test(&load(&scenario.split('|').map(line).collect::<String>()), &trace(frames))
}

#[track_caller]
fn assert_verdicts(scenario: &str, cases: &[(&str, Verdict)]) {
    for &(frames, verdict) in cases {
        let outcome = run(scenario, frames).outcome;
        assert_eq!(outcome.verdict, verdict, "{scenario} on {frames}: {}", outcome.reason);
    }
}

#[test]
fn a_firing_is_never_taken_back() {
    assert_verdicts("opt_begin|A|B|opt_end|C", &[("A C", Fail), ("C", Pass), ("A X B C", Pass)]);
}

#[test]
fn a_frame_may_be_read_in_several_ways() {
    assert_verdicts("loop_begin [min=1]|A|loop_end|A|B", &[("A A B", Pass), ("A B", Fail)]);
    assert_verdicts(
        "alt_begin|A|B|alt_next|A|C|alt_end",
        &[("A B", Pass), ("A C", Pass), ("A", Fail)],
    );
    assert_verdicts(
        "loop_begin [min=2, max=2]|loop_begin [min=1]|A|loop_end|loop_end|B",
        &[("A A B", Pass), ("A B", Fail)],
    );
}

#[test]
fn the_lost_connect_example_lets_the_third_ping_through() {
    let result = run("A: erase|loop_begin [min=1, max=2]|B: erase|loop_end|A", "A B B B C A D");
    assert_eq!((result.outcome.verdict, result.copies), (Pass, vec![0, 0, 0, 1, 1, 1, 1]));
}

#[test]
fn of_different_actions_the_first_written_wins() {
    let result = run("alt_begin|A: erase|B|alt_next|A|C|alt_end", "A C");
    assert_eq!((result.outcome.verdict, result.copies), (Fail, vec![0, 1]));
}

#[test]
fn deadlines_count_from_the_step_before() {
    assert_verdicts(
        "A|B [within=10ms]",
        &[("A B@10", Pass), ("A B@11", Fail), ("A X@10", Inconclusive), ("A X@11", Fail)],
    );
    assert_verdicts("A|B [after=10ms]", &[("A B@10", Pass), ("A B@9 B@10", Fail)]);
    assert_verdicts(
        "A|wait 10ms|B [within=5ms]",
        &[("A B@9 B@15", Pass), ("A B@9", Inconclusive), ("A B@16", Fail)],
    );
    assert_verdicts(
        "par_begin|A|par_next|B|par_end|C [within=5ms]",
        &[("A B@20 C@25", Pass), ("B A@20 C@26", Fail)],
    );
    assert_verdicts(
        "par_begin|A [within=5ms]|par_next|B|par_end",
        &[("B A@6", Fail), ("B X@4", Inconclusive), ("X", Fail)],
    );
    assert_verdicts(
        "opt_begin|A|opt_end|B [within=5ms]",
        &[("A@20 B@25", Pass), ("B@20 A B", Fail)],
    );
}

#[test]
fn a_trailing_loop_that_checks_spacing_can_still_fail() {
    assert_verdicts(
        "A|loop_begin|A [within=5ms]|loop_end",
        &[("A A A X@90", Pass), ("A A A@90", Fail)],
    );
    assert_verdicts("A|loop_begin|A [after=5ms]|loop_end", &[("A A@5", Pass), ("A A@5 A@9", Fail)]);
    assert_eq!(run("loop_begin|A: erase|loop_end", "A B A").copies, [0, 1, 0]);
}

#[test]
fn a_timed_loop_lasts_its_time() {
    let spaced = "loop_begin [for=10ms]|A [within=4ms]|loop_end|B";
    assert_verdicts(
        spaced,
        &[
            ("A@4 A@8 B@30", Pass),
            ("A@4 A@9 B@30", Fail),
            ("A@4 B@7", Inconclusive),
            ("A@4 B@30", Fail),
        ],
    );
    assert_verdicts(
        "loop_begin [for=10ms, min=2]|A|loop_end",
        &[("A A X@10", Pass), ("A A@11", Fail), ("A A", Inconclusive)],
    );
    assert_verdicts(
        "loop_begin [for=10ms]|A|B|loop_end|C",
        &[("A@9 B@20 C", Pass), ("A@9 C@20", Fail), ("A@11 C", Pass)],
    );
    assert_eq!(
        run("loop_begin [for=10ms]|A: erase|loop_end|B", "A A@10 A@11 B").copies,
        [0, 0, 1, 1]
    );
}

#[test]
fn a_neg_is_watched_between_its_neighbours() {
    assert_verdicts("A|neg_begin|X|neg_end|B", &[("X A B X", Pass), ("A X B", Fail)]);
    assert_verdicts("A|neg_begin|X|neg_end", &[("A B", Pass), ("A B X", Fail)]);
    assert_verdicts("A|neg_begin|B|neg_end|B", &[("A B", Fail)]);
    assert_verdicts("A|neg_begin|X|neg_end|wait 5ms|B", &[("A X@6 B", Pass), ("A X@5 B", Fail)]);
    let timed = "A|neg_begin [for=10ms]|X|neg_end|B";
    assert_verdicts(
        timed,
        &[("A X@11 B", Pass), ("A X@9 B@20", Fail), ("A B@5", Inconclusive), ("A B@5 Y@20", Fail)],
    );
}

#[test]
fn a_neg_as_a_branch_is_watched_until_the_par_ends() {
    let scenario = "par_begin|A|B|par_next|neg_begin|X|neg_end|par_end|C";
    assert_verdicts(scenario, &[("A B X C", Pass), ("A X B C", Fail), ("X A B C", Fail)]);
    let timed = "par_begin|loop_begin [for=10ms]|A|loop_end|par_next|neg_begin|X|neg_end|par_end";
    assert_verdicts(timed, &[("A X@11", Pass), ("A X@9 A@20", Fail)]);
    let result = run("par_begin|A: erase|par_next|neg_begin|A|neg_end|par_end", "A");
    assert_eq!((result.outcome.verdict, result.copies), (Fail, vec![1]));
}

#[test]
fn a_neg_bears_only_on_the_ways_through_it() {
    assert_verdicts(
        "alt_begin|neg_begin|X|neg_end|A|alt_next|B|alt_end",
        &[("X B", Pass), ("X A", Fail)],
    );
    assert_verdicts("loop_begin|A|loop_end|neg_begin|X|neg_end", &[("A X A", Fail), ("A A", Pass)]);
    assert_verdicts(
        "loop_begin|A|loop_end|neg_begin|X|Y|neg_end",
        &[("X A Y", Fail), ("Y A X", Pass)],
    );
    assert_verdicts(
        "loop_begin [max=2]|A|loop_end|neg_begin|A|neg_end|B",
        &[("A A B", Pass), ("A A A B", Fail)],
    );
}

#[test]
fn attempts_at_a_neg_overlap() {
    assert_verdicts(
        "neg_begin|A(P->Q)|B(Q->P)|neg_end",
        &[("A:1>2 A:3>4 B:4>3", Fail), ("A:1>2 A:3>4 B:4>1", Pass)],
    );
    assert_verdicts(
        "neg_begin|A|B [within=2ms]|neg_end",
        &[("A A@10 B@12", Fail), ("A A@10 B@13", Pass)],
    );
    let unanswered = "neg_begin|A|neg_begin [for=5ms]|B|neg_end|neg_end";
    assert_verdicts(unanswered, &[("A B X@20", Pass), ("A B A X@20", Fail)]);
}

#[test]
fn strict_forbids_what_it_names_out_of_turn() {
    assert_verdicts(
        "strict_begin|A|B|strict_end|C",
        &[("A X B A C", Pass), ("A A B C", Fail), ("B A B C", Fail)],
    );
    assert_verdicts("strict_begin|A where Good|strict_end", &[("a A", Fail)]);
    assert_verdicts("strict_begin|A(P->Q)|B(Q->P)|strict_end", &[("A:1>2 A:3>2 B:2>1", Pass)]);
    assert_verdicts(
        "par_begin|strict_begin|A|B|strict_end|par_next|B|par_end",
        &[("B A B", Fail), ("A B B", Pass)],
    );
}

#[test]
fn a_precondition_never_fails() {
    let scenario = "given_begin|A expect Good [within=5ms]|given_end|B";
    assert_verdicts(
        scenario,
        &[
            ("a", Inconclusive),
            ("A@6", Inconclusive),
            ("X", Inconclusive),
            ("A", Fail),
            ("A B", Pass),
        ],
    );
    assert_verdicts(
        "par_begin|given_begin|A|given_end|par_next|B|par_end",
        &[("X", Inconclusive), ("A", Fail)],
    );
    assert_verdicts("given_begin|A|neg_begin|X|neg_end|B|given_end|C", &[("A X", Inconclusive)]);
}

#[test]
fn participants_are_bound_for_good_and_apart() {
    assert_verdicts(
        "A(P->Q)|B(Q->P)",
        &[("A:1>2 B:2>1", Pass), ("A:1>2 B:3>1 B:1>2", Fail), ("A:1>0 B:3>1", Pass)],
    );
    assert_verdicts("A(P->*)|B(R->*)", &[("A:1>2 B:1>2", Fail), ("A:1>2 B:2>1", Pass)]);
    let known = "participant S [mac=02-00-00-00-00-01]|A(P->*)|B(S->P)";
    assert_verdicts(known, &[("A:1>2 B:1>2", Fail), ("A:1>2 A:2>1 B:1>2", Pass)]);
}

#[test]
fn labels_hold_the_latest_frame_and_are_local_to_each_ref() {
    assert_verdicts(
        "loop_begin [min=2]|A as a|loop_end|B where frame.len == a.frame.len",
        &[("A a b", Pass), ("A a B", Fail)],
    );
    assert_verdicts(
        "opt_begin|A as a|opt_end|B expect a.Good",
        &[("A B", Pass), ("a B", Fail), ("B", Fail)],
    );
    let twice = "sequence_begin S(V)|A(V->*) expect !first as first|sequence_end|ref S(P)|ref S(P)";
    assert_verdicts(twice, &[("A A", Pass)]);
}

#[test]
fn options_may_follow_from_labels() {
    let deadline = "const LIMIT = (frame.len - 58) * 2ms|A as a|B [within=a.LIMIT]";
    assert_verdicts(deadline, &[("A B@5", Fail), ("a B@5", Pass)]);
    let bounds = "A as a|loop_begin [min=a.frame.len - 59]|B|loop_end|C";
    assert_verdicts(bounds, &[("A B C", Pass), ("a B C", Fail), ("a B B C", Pass)]);
    assert_verdicts("A as a|B [within=a.udp.length * 1ms]", &[("A B", Inconclusive)]);
}

#[test]
fn a_delayed_frame_is_pending_and_never_lost() {
    let result = run("A: delay 10ms", "A X@5 X@20");
    assert_eq!((result.outcome.verdict, result.copies), (Pass, vec![1, 1, 1]));
    assert_eq!(result.outcome.ended, 10_000_000);
    assert_eq!(run("A: delay 1min; duplicate|B expect Good", "A b").copies, [2, 1]);
}

#[test]
fn huge_bounds_cost_nothing_and_long_loops_are_cut_in_the_result() {
    let outcome = run(
        "B|loop_begin [max=1000000000]|opt_begin|A|opt_end|loop_end|C",
        &format!("B {} C", "A ".repeat(1000)),
    )
    .outcome;
    assert_eq!((outcome.verdict, outcome.steps.len(), outcome.steps_omitted), (Pass, 202, 800));
    assert_eq!([100, 101, 201].map(|at| outcome.steps[at].frame), [101, 902, 1002]);
    assert_verdicts("loop_begin [min=1000000000]|opt_begin|A|opt_end|loop_end|B", &[("A B", Pass)]);
}

#[test]
fn too_many_candidates_are_inconclusive() {
    let branch = "loop_begin [max=999]|A|loop_end|";
    let outcome =
        run(&format!("par_begin|{}par_end|B", [branch; 5].join("par_next|")), &"A ".repeat(60))
            .outcome;
    assert_eq!(outcome.verdict, Inconclusive);
    assert!(outcome.reason.contains("4096 candidates"), "{}", outcome.reason);
}
