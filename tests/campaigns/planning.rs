//! `campaign plan`: its output, its flags and its errors.

use std::fs;

use super::Fixture;
use crate::support::{petriwire, project};

const CYCLE: &str =
    "when !Valve\nwhen Valve\nwhen A [within=2.1s, ignore=\"*\"]\nwhen B [within=1s]\n";

#[test]
fn the_stamping_station_gives_four_block_rows_and_its_table_is_up_to_date() {
    let fixture = Fixture::new("");
    fs::copy(project("scenarios/stamp/good.seq"), &fixture.good).unwrap();
    fixture.plan();
    let mut rows = fixture.columns(&["operator", "signal", "time_limit", "scenario"]);
    rows.retain(|row| row.starts_with("block"));
    let expected = [
        "block | StampSliderSensorMovedIn | 2.1s | good.seq",
        "block | StampLowered | 1.1s | good.seq",
        "block | StampUp | 0.9s | good.seq",
        "block | StampSliderSensorMovedOut | 1.1s | good.seq",
    ];
    assert_eq!(rows, expected);
    let header = "id,precondition,signal,operator,injection,injection_time,time_limit,init,abort,\
                  expected_reaction,expected_alarm,fault_class,severity,occurrence,detection,\
                  priority,status,planned,scenario\n";
    assert!(fixture.text().starts_with(header));

    let shipped = fs::read_to_string(project("scenarios/stamp/campaign.csv")).unwrap();
    fs::write(&fixture.table, &shipped).unwrap();
    fixture.plan();
    assert_eq!(fixture.text(), shipped);
}

#[test]
fn a_locked_signal_gets_rows_and_runs_only_when_unlocked() {
    let fixture = Fixture::new(
        "signal Door [from=Device, slot=1, byte=0, bit=7, locked]\nwhen Valve\nwhen Door [within=1s]",
    );
    assert!(fixture.plan().contains("--unlock Door") && fixture.columns(&["id"]).is_empty());
    petriwire(&[&"campaign", &"plan", &fixture.good, &fixture.table, &"--unlock", &"Door"]);
    fixture.edit("block-Door", "expected_reaction", "!Valve");
    let ran = fixture.check();
    assert!(ran.status == 2 && ran.stderr.contains("`Door` is locked"), "{ran:#?}");
    assert_eq!(petriwire(&[&"campaign", &"check", &fixture.table, &"--unlock", &"Door"]).status, 0);
}

#[test]
fn planning_again_keeps_edits_updates_the_rest_and_marks_what_is_gone() {
    let fixture = Fixture::new(CYCLE);
    fixture.plan();
    fixture.edit("block-A", "expected_reaction", "Code == 1");
    fixture.edit("block-B", "time_limit", "1.5s");
    fixture.edit("block-B", "status", "ask Q");
    fixture.edit("block-B", "id", "mine");
    let shown = ["id", "injection_time", "time_limit", "expected_reaction", "status"];

    fixture.write_scenario(
        &CYCLE
            .replace("2.1s", "3s")
            .replace("=1s", "=2s")
            .replace("when A", "when C [within=4s, ignore=\"*\"]\nwhen A"),
    );
    let output = fixture.plan();
    assert!(output.contains("mine: your time_limit `1.5s` stays, but the scenario now gives `2s`"));
    let expected = [
        "block-C | Valve | 4s |  | ",
        "block-A | C | 3s | Code == 1 | ",
        "mine | A | 1.5s |  | ask Q",
    ];
    assert_eq!(fixture.columns(&shown), expected);

    fixture.write_scenario("when !Valve\nwhen Valve\nwhen A [within=3s]");
    assert!(fixture.plan().contains("2 marked obsolete"));
    let expected = [
        "block-C | Valve | 4s |  | obsolete",
        "block-A | Valve | 3s | Code == 1 | ",
        "mine | A | 1.5s |  | obsolete: ask Q",
    ];
    assert_eq!(fixture.columns(&shown), expected);
    assert!(fixture.check().stdout.contains("skipped, as it is obsolete: block-C, mine"));

    fixture.write_scenario(CYCLE);
    fixture.plan();
    assert_eq!(fixture.columns(&shown)[2], "mine | A | 1.5s |  | ask Q");
    let before = fixture.text();
    assert!(fixture.plan().contains("0 new, 0 updated, 0 marked obsolete"));
    assert_eq!(fixture.text(), before);
}

#[test]
fn a_plan_that_fails_does_not_change_the_file() {
    let fixture = Fixture::new(CYCLE);
    fixture.plan();
    let planned = fixture.text();
    for (steps, table, cause) in [
        ("when Vlave", &*planned, "did you mean `Valve`"),
        ("", &planned, "no `when` step"),
        ("opt_begin\nwhen A\nopt_end", &planned, "one line of steps"),
        ("when A\nforce B = true", &planned, "needs no action"),
        (CYCLE, "date,amount\n1,2\n", "no campaign table"),
        (CYCLE, &planned.replace("v1-", "v2-"), "a newer petriwire"),
        (CYCLE, &planned.replace("abort", "abrot"), "is it misspelt"),
        (CYCLE, &planned.replace("2.1s", "2,1s"), "row 2 has more cells than the header"),
    ] {
        fixture.write_scenario(steps);
        fs::write(&fixture.table, table).unwrap();
        let ran = fixture.try_plan();
        assert!(ran.status == 2 && ran.stderr.contains(cause), "{cause}: {ran:#?}");
        assert_eq!(fixture.text(), table);
    }
    assert_eq!(petriwire(&[&"campaign", &"plan", &fixture.table, &fixture.good]).status, 2);
}
