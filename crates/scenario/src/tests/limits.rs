//! Beyond a limit there is an error that names it: no stack overflow, and no endless wait.

use super::{assert_error, load};

const STEP: &str = "Any(*->*)";

/// Definitions 0 to `count - 1`, with `THIS` and `NEXT` for their numbers.
fn chain(count: usize, definition: &str) -> String {
    let one =
        |n: usize| definition.replace("THIS", &n.to_string()).replace("NEXT", &(n + 1).to_string());
    (0..count).map(one).collect()
}

#[test]
fn nesting_is_limited() {
    let fragments = |n| format!("{}{STEP}\n{}", "opt_begin\n".repeat(n), "opt_end\n".repeat(n));
    let brackets = |n| format!("{STEP} where {}eth{}", "(".repeat(n), ")".repeat(n));
    assert_error(load(brackets(50_000)), &["test.seq:1:", "brackets", "limit is 64"]);
    assert_error(load(fragments(50_000)), &["test.seq:65:", "fragments", "limit is 64"]);
    let sum = format!("{STEP} where frame.len{} > 0", " + frame.len".repeat(2000));
    assert_error(load(sum), &["test.seq:1:", "operators", "limit is 64"]);
}

#[test]
fn the_file_size_is_limited() {
    let result = load(format!("{STEP}\n{}", "// remark\n".repeat(500_000)));
    assert_error(result, &["test.seq", "4 MiB"]);
}

#[test]
fn the_expansion_of_definitions_is_limited() {
    let twice = chain(40, "sequence_begin STHIS\nref SNEXT\nref SNEXT\nsequence_end\n");
    let result = load(format!("{twice}sequence_begin S40\n{STEP}\nsequence_end\nref S0"));
    assert_error(result, &["test.seq:", "limit is 50000 steps"]);
    let result = load(chain(1000, "message MTHIS = MNEXT\n") + "message M1000 = ip\nM0(*->*)");
    assert_error(result, &["test.seq:", "too large"]);
}

#[test]
fn a_loop_bound_is_limited() {
    let result = load(format!("loop_begin [max=99999999999999999999]\n{STEP}\nloop_end\n"));
    assert_error(result, &["test.seq:1:", "too large"]);
}

#[test]
fn an_error_stays_short_in_a_long_line_and_in_a_long_file() {
    for text in ["A".repeat(100_000) + "(*->*)", "mistake\n".repeat(100_000)] {
        let error = assert_error(load(text), &["test.seq:1:1"]);
        assert!(error.len() < 10_000);
    }
}
