//! `campaign check`: the order of rows, and the scenarios that it emits.

use std::fs;

use super::Fixture;
use crate::support::{Ran, Scratch, petriwire, project};

/// A table with these columns and rows, in which each row blocks A once the valve opens.
fn table_with_rows(header: &str, rows: &[&str]) -> Fixture {
    let fixture = Fixture::new("");
    let rows: String =
        rows.iter().map(|row| format!("{row};Valve;A = false;2,1s;good.seq\r\n")).collect();
    let header = format!("\u{feff}{header};injection_time;injection;time_limit;scenario\r\n");
    fs::write(&fixture.table, header + &rows).unwrap();
    fixture
}

fn first_words(ran: &Ran) -> Vec<&str> {
    assert_eq!(ran.status, 0, "{ran:#?}");
    ran.stdout.lines().filter_map(|line| line.split(' ').next()).collect()
}

#[test]
fn rows_run_by_priority_then_by_risk_then_in_table_order() {
    let rows = [
        "plain;C;;;;",
        "small;C;;2,5;2;2",
        "tenth;C;10;9;9;9",
        "off;C;−1;9;9;9",
        "large;C;;3;2;2",
        "second;C;2,0;;;",
        "unrated;C;;9;9;",
        "first;C;2;1;1;1",
        "idle;;0;;;",
    ];
    let ran = table_with_rows("id;expected_reaction;priority;severity;occurrence;detection", &rows)
        .check();
    let order = ["first", "second", "tenth", "large", "small", "plain", "unrated"];
    assert_eq!(first_words(&ran)[..order.len()], order);
    assert!(ran.stdout.ends_with("no alarm yet: idle\nskipped, as its priority is -1: off\n"));
}

#[test]
fn emitted_files_stay_in_their_folder_and_replace_none_of_the_users() {
    let fixture = table_with_rows("id;expected_reaction", &["../good;C"]);
    assert_eq!(fixture.check().status, 0);
    assert!(fixture.emitted("_.._good").is_file());
    let fixture = table_with_rows("id;expected_reaction", &["good;C"]);
    let ran =
        petriwire(&[&"campaign", &"check", &fixture.table, &"--emit", &fixture.scratch.path("")]);
    assert!(ran.status == 2 && ran.stderr.contains("would overwrite"), "{ran:#?}");
    assert_eq!(fs::read_to_string(&fixture.good).unwrap(), super::SIGNALS);
}

#[test]
fn each_form_of_reaction_is_judged_on_the_simulated_station() {
    let cases = [
        ("Code == 1", "pass"),
        ("Code == 2", "fail"),
        ("Code == 1 [after=2s]", "pass"),
        ("Code == 1 [within=2s]", "fail"),
        ("Code == 1 then Code == 0", "pass"),
        ("never Code == 2", "pass"),
        ("never Code == 1", "fail"),
        ("never Abort(Device->*)", "pass"),
        ("Alarm(Device->*)", "pass"),
        // The stamp is up anyway.
        ("C", "inconclusive"),
    ];
    for (reaction, verdict) in cases {
        let fixture = table_with_rows("id;expected_reaction", &[&format!("a;{reaction}")]);
        assert_eq!(fixture.check().status, 0, "{reaction}");
        let scenario = fixture.emitted("a");
        let ran =
            petriwire(&[&"demo", &scenario, &"--plant=stamp", &"--alarm-every=1s", &"--json"]);
        assert_eq!(ran.json()["tests"][0]["verdict"], verdict, "{reaction}: {ran:#?}");
    }
}

#[test]
fn each_missing_timeout_of_the_station_fails_its_own_row_and_no_other() {
    let (rows, table) = (Scratch::new(), project("scenarios/stamp/campaign.csv"));
    let ran = petriwire(&[&"campaign", &"check", &table, &"--emit", &rows.path("")]);
    for (fault, sensor) in [
        ("moved-in", "StampSliderSensorMovedIn"),
        ("lowered", "StampLowered"),
        ("up", "StampUp"),
        ("moved-out", "StampSliderSensorMovedOut"),
    ] {
        for id in first_words(&ran) {
            let (row, fault) = (rows.path(&format!("{id}.seq")), format!("no-timeout-{fault}"));
            let ran = petriwire(&[&"demo", &row, &"--plant=stamp", &"--misbehave", &fault]);
            assert_eq!(ran.status, i32::from(id == format!("block-{sensor}")), "{id}, {fault}");
        }
    }
}

#[test]
fn an_error_in_a_cell_is_a_usage_error() {
    let ran = table_with_rows("id;expected_reaction", &["a;Vlave"]).check();
    let message = "row 2, column `expected_reaction`: unknown";
    assert!(ran.status == 2 && ran.stderr.contains(message), "{ran:#?}");
}
