//! Past a limit there is an error that names it: no stack overflow, and no endless wait.

use super::{assert_refused, replay};

const STEP: &str = "Any(*->*)";

/// Definitions 0 to `count - 1`, with `THIS` and `NEXT` for their numbers.
fn chain(count: usize, definition: &str) -> String {
    let one =
        |n: usize| definition.replace("THIS", &n.to_string()).replace("NEXT", &(n + 1).to_string());
    (0..count).map(one).collect()
}

#[test]
fn on_nesting() {
    let fragments = |n| format!("{}{STEP}\n{}", "opt_begin\n".repeat(n), "opt_end\n".repeat(n));
    let brackets = |n| format!("{STEP} where {}eth{}", "(".repeat(n), ")".repeat(n));
    assert_eq!(replay(fragments(60)).status, 0);
    assert_eq!(replay(brackets(60)).status, 0);
    assert_refused(&replay(brackets(50_000)), &["test.seq:1:", "brackets", "limit is 64"]);
    assert_refused(&replay(fragments(50_000)), &["test.seq:65:", "fragments", "limit is 64"]);
    let sum = format!("{STEP} where frame.len{} > 0", " + frame.len".repeat(2000));
    assert_refused(&replay(sum), &["test.seq:1:", "operators", "limit is 64"]);
}

#[test]
fn on_file_size() {
    let ran = replay(format!("{STEP}\n{}", "// remark\n".repeat(500_000)));
    assert_refused(&ran, &["test.seq", "4 MiB"]);
}

#[test]
fn on_what_definitions_expand_to() {
    let twice = chain(40, "sequence_begin STHIS\nref SNEXT\nref SNEXT\nsequence_end\n");
    let ran = replay(format!("{twice}sequence_begin S40\n{STEP}\nsequence_end\nref S0"));
    assert_refused(&ran, &["test.seq:", "limit is 50000 steps"]);
    let ran = replay(chain(1000, "message MTHIS = MNEXT\n") + "message M1000 = ip\nM0(*->*)");
    assert_refused(&ran, &["test.seq:", "too large"]);
}

#[test]
fn a_loop_bound_of_a_billion_costs_nothing() {
    let looped = |bounds: &str, body: &str| format!("loop_begin [{bounds}]\n{body}\nloop_end\n");
    let inner = looped("min=1, max=1000000000", STEP);
    let then_connect = "#import profinet\nConnectRes(*->*)";
    assert_eq!(replay(looped("max=1000000000", &inner) + then_connect).status, 0);
    assert_eq!(replay(looped("min=1000000000", STEP)).status, 1);
    assert_refused(
        &replay(looped("max=99999999999999999999", STEP)),
        &["test.seq:1:", "too large"],
    );
}

#[test]
fn an_error_stays_short_in_a_long_line_and_in_a_long_file() {
    for text in ["A".repeat(100_000) + "(*->*)", "mistake\n".repeat(100_000)] {
        let ran = replay(text);
        assert_refused(&ran, &["test.seq:1:1"]);
        assert!(ran.stderr.len() < 10_000);
    }
}
