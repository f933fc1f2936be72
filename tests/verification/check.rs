//! Output and exit statuses of `check`.

use super::on_steps;
use crate::support::petriwire;

/// The exit status, and the line and text of each finding.
fn findings(steps: &str) -> (i32, Vec<(u64, String)>) {
    let ran = on_steps("check", steps, &["--json"]);
    let json = ran.json();
    let each = json["scenarios"][0]["findings"].as_array().unwrap().iter();
    let each =
        each.map(|one| (one["line"].as_u64().unwrap_or(0), one["text"].as_str().unwrap().into()));
    (ran.status, each.collect())
}

fn assert_finds(status: i32, cases: &[(&str, u64, &str)]) {
    for &(steps, line, words) in cases {
        let found = findings(steps);
        let is_right = matches!(&found.1[..], [only] if only.0 == line && only.1.contains(words));
        assert!(found.0 == status && is_right, "{steps}\n{found:?}");
    }
}

#[test]
fn every_shipped_scenario_checks_clean() {
    let ran = petriwire(&[&"check", &"scenarios"]);
    assert!(ran.stdout.lines().all(|line| line.starts_with("ok ")), "{}", ran.stdout);
    assert!(ran.status == 0 && ran.stdout.lines().count() > 15, "{ran:?}");
}

#[test]
fn the_exit_status_is_1_only_if_the_scenario_can_never_pass() {
    assert_finds(1, &[("Ping(C->D) where Nocall", 1, "contradicts")]);
    let warnings = [
        ("Ping(C->D) / opt_begin / Nocall(D->C) / opt_end", 3, "has passed before"),
        (
            "rule_begin r / Ping(C->D) where Fack / Abort(D->C) expect false / rule_end",
            2,
            "contradicts",
        ),
    ];
    assert_finds(0, &warnings);
}

#[test]
fn it_says_when_it_gave_up() {
    let wide = ["Fack(C->D)"; 40].join(" / par_next / ");
    let steps =
        format!("par_begin / {wide} / par_end / neg_begin / Ping(C->D) / neg_end / Ping(C->D)");
    assert_finds(3, &[(&steps, 0, "gave up at a limit")]);
}

#[test]
fn a_mistake_in_a_property_is_shown_in_its_line() {
    let ran = on_steps("check", "Ping(C->D) as ping / property p = AF pnig", &[]);
    assert_eq!(ran.status, 2);
    assert!(ran.stderr.contains("test.seq:2:17") && ran.stderr.contains("did you mean"), "{ran:?}");
}
