//! Tests of what `check` reports and what it accepts.

use petriwire_scenario::{Diagnostic, Loader};

use super::{check, check_rule};

/// Whether the steps can pass, and the line and text of each finding. ` / ` stands for a new line.
fn findings(steps: &str) -> (Option<bool>, Vec<(usize, String)>) {
    let text = format!("{}\n#import profinet\nparticipant C, D\n", steps.replace(" / ", "\n"));
    let suite = Loader::new().add_text("test.seq", &text).finish();
    let suite = suite.unwrap_or_else(|error| panic!("{error}"));
    let scenario = suite.tests().iter().chain(suite.libraries()).next().unwrap();
    let result = check(scenario, suite.fields()).unwrap();
    let of_rules = suite.rules().iter().flat_map(|rule| check_rule(rule, suite.fields()));
    let finding = |one: Diagnostic| (one.site.map_or(0, |site| site.line()), one.message);
    (result.can_pass, result.diagnostics.into_iter().chain(of_rules).map(finding).collect())
}

fn assert_finds(can_pass: bool, cases: &[(&str, usize, &str)]) {
    for &(steps, line, words) in cases {
        let found = findings(steps);
        let is_right = matches!(&found.1[..], [only] if only.0 == line && only.1.contains(words));
        assert!(found.0 == Some(can_pass) && is_right, "{steps}\n{found:?}");
    }
}

#[test]
fn a_filter_that_contradicts_itself_can_never_pass() {
    let cases = [
        "Ping(C->D) where dcerpc.opnum == 1 && dcerpc.opnum == 2",
        "Ping(C->D) where Nocall",
        "Ping(C->D) expect !Ping",
        "Ping(C->D) where ip.ttl > 10 && ip.ttl < 5",
        "Ping(C->D) where ip.src == 10.0.0.1 && ip.src == 10.0.0.2",
        "Ping(C->D) where dcerpc.opnum in {1, 2} && !(dcerpc.opnum == 1 || dcerpc.opnum == 2)",
        "CyclicData(C->D) where pn_dcp.service_id == 5",
        "Lldp(C->D) where udp.port == 7",
        "ConnectReq(C->D) where pn_io.slot_nr == 1 && pn_io.slot_nr != 1",
        "ConnectRes(D->C) where Ok && !Ok",
        "when P > 3 && P < 2 / signal P [from=D, slot=1, byte=0]",
    ];
    assert_finds(false, &cases.map(|steps| (steps, 1, "contradicts")));
}

#[test]
fn a_scenario_that_can_never_pass_is_an_error_at_its_cause() {
    assert_finds(
        false,
        &[
            ("Ping(C->D) [within=1s, after=2s]", 1, "deadlines exclude each other"),
            (
                "loop_begin [for=1s, min=5] / Ping(C->D) [after=300ms] / loop_end",
                1,
                "deadlines exclude",
            ),
            (
                "loop_begin [for=1s, min=1] / wait 2s / Ping(C->D) / loop_end",
                3,
                "deadlines exclude",
            ),
            ("neg_begin / Ping(*->*) / neg_end / Ping(C->D)", 4, "`neg` in line 1 forbids"),
            (
                "neg_begin / RpcRequest(C->D) / neg_end / WriteReq(C->D)",
                4,
                "`neg` in line 1 forbids",
            ),
            (
                "par_begin / Ping(C->D) / par_next / neg_begin / Ping(C->D) / neg_end / par_end",
                2,
                "forbids",
            ),
            (
                "par_begin / Ping(C->D) / Nocall(D->C) / par_next / neg_begin / Ping(C->D) / Nocall(D->C) / neg_end / par_end",
                3,
                "forbids",
            ),
            (
                "par_begin / Ping(C->D) [within=1s] / par_next / neg_begin [for=2s] / Ping(C->D) / neg_end / par_end",
                2,
                "forbids",
            ),
            (
                "Ping(C->D) / neg_begin / opt_begin / Abort(D->C) / opt_end / neg_end",
                2,
                "as soon as it is reached",
            ),
            (
                "Ping(C->D) / loop_begin / Ping(C->D): erase / loop_end / Ping(C->D)",
                5,
                "line 3 takes each",
            ),
            ("Ping(C->D) where dcerpc.opnum == x.dcerpc.opnum / Nocall(D->C) as x", 1, "label"),
            ("Ping(C->D) [within=x.dcerpc.opnum * 1s] / Nocall(D->C) as x", 1, "label"),
        ],
    );
}

#[test]
fn a_flaw_that_still_lets_the_scenario_pass_is_a_warning() {
    let conflict = "different actions";
    assert_finds(
        true,
        &[
            (
                "alt_begin / Ping(C->D) where Nocall / alt_next / Fack(C->D) / alt_end",
                2,
                "never fire",
            ),
            ("loop_begin [max=0] / Ping(C->D) / loop_end / Fack(C->D)", 2, "never fire"),
            (
                "rule_begin r / Ping(C->D) where Fack / Abort(D->C) expect false / rule_end",
                2,
                "contradicts",
            ),
            ("Ping(C->D) / opt_begin / Nocall(D->C) / opt_end", 3, "has passed before"),
            ("neg_begin / Abort(D->C) where Ping / neg_end / Fack(C->D)", 2, "contradicts"),
            (
                "loop_begin / opt_begin / Ping(C->D) / opt_end / loop_end / Fack(C->D)",
                1,
                "may be empty",
            ),
            ("loop_begin [max=2] / Ping(C->D): erase / loop_end / Ping(C->D)", 4, conflict),
            (
                "par_begin / WriteReq(C->D): erase / par_next / RpcRequest(C->*) / par_end",
                4,
                conflict,
            ),
            (
                "alt_begin / Ping(C->D) / Fack(D->C): erase / alt_next / Ping(C->D) / Fack(D->C) / alt_end",
                6,
                conflict,
            ),
        ],
    );
}

#[test]
fn valid_scenarios_that_resemble_mistakes_get_no_finding() {
    for steps in [
        "ConnectReq(C->D) where pn_io.slot_nr == 0 && pn_io.slot_nr == 1",
        "Any(C->D) where ip.src == 10.0.0.1 && ip.src == 10.0.0.2",
        "Ping(C->D) where udp.port == 34964 && udp.port == 49152 && eth.addr == 02:00:00:00:00:01",
        "Ping(C->D) [within=1s, after=1s]",
        "loop_begin [for=1s, min=4] / Ping(C->D) [after=250ms] / loop_end",
        "neg_begin [for=1s] / Ping(C->D) / neg_end / Ping(C->D)",
        "neg_begin / Ping(C->D) / neg_end / wait 1s / Ping(C->D)",
        "neg_begin / Ping(D->C) / neg_end / Ping(C->D)",
        "neg_begin / ConnectRes(D->C) where !Ok / neg_end / ConnectRes(D->C)",
        "loop_begin [min=2, max=2] / Ping(C->D): erase / loop_end / Ping(C->D)",
        "loop_begin [for=1s] / Ping(C->D): erase / loop_end / Ping(C->D)",
        "alt_begin / Ping(C->D) [within=1s]: erase / alt_next / wait 2s / Ping(C->D) / alt_end",
        "loop_begin [min=2] / alt_begin / Fack(D->C) where ip.id == x.ip.id / alt_next / Ping(C->D) as x / alt_end / loop_end",
        "Ping(C->D) / loop_begin / Ping(C->D) [within=1s] / loop_end",
    ] {
        assert_eq!(findings(steps), (Some(true), Vec::new()), "{steps}");
    }
}

#[test]
fn large_bounds_and_wide_forks_need_no_limit() {
    let billion = "loop_begin [min=1000000000, max=2000000000] / ";
    let branch =
        "alt_begin / Ping(C->D) / Fack(C->D) / alt_next / Nocall(D->C) / Fack(D->C) / alt_end";
    for steps in [
        format!("{billion}{billion}Ping(C->D) / loop_end / loop_end / Fack(C->D)"),
        format!("{billion}wait 1ms / loop_end / Fack(C->D)"),
        format!("par_begin / {} / par_end", [branch; 30].join(" / par_next / ")),
    ] {
        assert_eq!(findings(&steps), (Some(true), Vec::new()), "{steps}");
    }
}
