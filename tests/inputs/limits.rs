//! Scenarios near the loader's limits also run.

use super::replay;

const STEP: &str = "Any(*->*)";

#[test]
fn a_loop_bound_of_a_billion_costs_nothing() {
    let looped = |bounds: &str, body: &str| format!("loop_begin [{bounds}]\n{body}\nloop_end\n");
    let inner = looped("min=1, max=1000000000", STEP);
    let then_connect = "#import profinet\nConnectRes(*->*)";
    assert_eq!(replay(looped("max=1000000000", &inner) + then_connect).status, 0);
    assert_eq!(replay(looped("min=1000000000", STEP)).status, 1);
}

#[test]
fn nesting_near_the_limit_runs() {
    let fragments = |n| format!("{}{STEP}\n{}", "opt_begin\n".repeat(n), "opt_end\n".repeat(n));
    let brackets = |n| format!("{STEP} where {}eth{}", "(".repeat(n), ")".repeat(n));
    assert_eq!(replay(fragments(60)).status, 0);
    assert_eq!(replay(brackets(60)).status, 0);
}
