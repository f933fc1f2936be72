//! `verify` on scenarios.

use serde_json::json;

use super::on_steps;
use crate::support::petriwire;

const RETRIES: &str = "ConnectReq(C->D) as first: erase / loop_begin [min=1, max=2] / Ping(C->D) / loop_end / \
                       opt_begin / Nocall(D->C) / opt_end / ConnectReq(C->D) as again";

#[test]
fn every_shipped_scenario_is_sound() {
    let ran = petriwire(&[&"verify", &"scenarios", &"--json", &"--ctl", &"AG EF end"]);
    let nets = ran.json()["nets"].as_array().unwrap().clone();
    assert!(ran.status == 0 && nets.len() > 15, "{ran:?}");
    assert!(nets.iter().all(|net| net["sound"] == true && net["deadlock"] == false));
}

#[test]
fn properties_speak_of_steps_labels_and_lines() {
    for (formula, holds) in [
        ("AF end", true),
        ("AG (again -> Ping)", true),
        ("AG (again -> Nocall)", false),
        ("A[!again U fired(Ping(C->D))]", true),
        ("AG (last(first) -> enabled(line 3) && !enabled(again))", true),
        ("EF (last(Ping) && EX (last(Ping) && EX last(Ping)))", false),
        ("start && AX !start", true),
    ] {
        let ran = on_steps("verify", &format!("{RETRIES} / property p = {formula}"), &[]);
        assert_eq!(ran.status, i32::from(!holds), "{formula}: {ran:?}");
    }
}

#[test]
fn a_counterexample_names_lines_and_is_drawn() {
    let ran = on_steps("verify", RETRIES, &["--ctl", "AF Nocall"]);
    assert!(
        ran.stdout.contains("3. ConnectReq(C->D), line 8") && ran.stdout.contains("-x"),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_dead_step_makes_a_scenario_unsound() {
    let steps = "alt_begin / Ping(C->D) / Fack(C->D) where Ping / alt_next / Fack(C->D) / alt_end";
    let ran = on_steps("verify", steps, &["--json"]);
    let net = &ran.json()["nets"][0];
    assert_eq!((ran.status, &net["sound"], &net["deadlock"]), (1, &json!(false), &json!(true)));
    assert_eq!(net["dead_transitions"], json!(["Fack(C->D) in line 3"]));
}

#[test]
fn a_loop_is_explored_with_its_real_bounds() {
    let steps = |count| {
        format!("loop_begin [min={count}, max={count}] / Ping(C->D) / loop_end / Fack(C->D)")
    };
    assert_eq!(on_steps("verify", &steps(50), &["--json"]).json()["nets"][0]["states"], 52);
    assert_eq!(on_steps("verify", &steps(1_000_000_000), &["--max-states", "100"]).status, 3);
}
