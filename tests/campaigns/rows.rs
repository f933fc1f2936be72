//! From a filled-in table to scenarios: their order, their classes, and mistakes in cells.

use std::fs;

use super::Desk;
use crate::support::{Ran, Scratch, petriwire, project};

/// A table with these columns and rows, in which each row blocks A once the valve opens.
fn written(header: &str, rows: &[&str]) -> Desk {
    let desk = Desk::new("");
    let rows: String =
        rows.iter().map(|row| format!("{row};Valve;A = false;2,1s;good.seq\r\n")).collect();
    let header = format!("\u{feff}{header};injection_time;injection;time_limit;scenario\r\n");
    fs::write(&desk.table, header + &rows).unwrap();
    desk
}

fn first_words(ran: &Ran) -> Vec<&str> {
    assert_eq!(ran.status, 0, "{ran:#?}");
    ran.stdout.lines().filter_map(|line| line.split(' ').next()).collect()
}

#[test]
fn rows_run_by_priority_then_by_risk_then_as_they_stand() {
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
    let ran = written("id;expected_reaction;priority;severity;occurrence;detection", &rows).check();
    let order = ["first", "second", "tenth", "large", "small", "plain", "unrated"];
    assert_eq!(first_words(&ran)[..order.len()], order);
    assert!(ran.stdout.ends_with("no alarm yet: idle\nskipped, as its priority is -1: off\n"));
}

#[test]
fn a_class_lends_its_reaction_to_the_rows_that_have_none() {
    let rows = ["a;Stop;;Code == 1", "b;stop;!Valve;Code == 2", "c;other;P > 2,5bar;"];
    let desk = written("id;fault_class;expected_reaction;expected_alarm", &rows);
    assert_eq!(first_words(&desk.check()), ["a", "b", "c"]);
    let emitted = |id| fs::read_to_string(desk.emitted(id)).unwrap();
    for line in ["when !Valve [within=2.1s + 250ms]", "when Code == 1 [within=2.1s + 250ms]"] {
        assert!(emitted("a").contains(line), "{}", emitted("a"));
    }
    assert!(emitted("c").contains("when P > 2.5bar [") && !emitted("c").contains("Code"));
}

#[test]
fn a_mistake_names_its_row_and_column() {
    for (rows, complaint) in [
        (&["a;Vlave;;"][..], "row 2, column `expected_reaction`: unknown"),
        (&["a;P > 3mm;;"], "row 2, column `expected_reaction`: the units do not match"),
        (&["a;the motor stops;;"], "row 2, column `expected_reaction`"),
        (&["a;C;;", "b;C;;high"], "row 3, column `priority`: `high` is not a number"),
        (&["a;C;;", "b;Alarm;;"], "row 3: "),
        (&["a;C;;-2"], "row 2, column `priority`"),
        (&["a;C;;", "A;C;;"], "row 3, column `id`: row 2 has this id too"),
        (&[";C;;"], "row 2, column `id`"),
        (&["a;C;halt;", "b;;hallt;"], "did you mean `halt`"),
        (
            &["a;C;x;", "b;B;x;", "c;;x;"],
            "row 4, column `expected_reaction`: it is empty, and rows 2 and 3",
        ),
        (&["a;;;"], "there is no row to run"),
    ] {
        let ran = written("id;expected_reaction;fault_class;priority", rows).check();
        assert!(ran.status == 2 && ran.stderr.contains(complaint), "{complaint}: {ran:#?}");
    }
}

#[test]
fn emitted_files_stay_in_their_folder_and_replace_none_of_the_users() {
    let desk = written("id;expected_reaction", &["../good;C"]);
    assert_eq!(desk.check().status, 0);
    assert!(desk.emitted("_.._good").is_file());
    let desk = written("id;expected_reaction", &["good;C"]);
    let ran = petriwire(&[&"campaign", &"check", &desk.table, &"--emit", &desk.scratch.path("")]);
    assert!(ran.status == 2 && ran.stderr.contains("would overwrite"), "{ran:#?}");
    assert_eq!(fs::read_to_string(&desk.good).unwrap(), super::SIGNALS);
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
        let desk = written("id;expected_reaction", &[&format!("a;{reaction}")]);
        assert_eq!(desk.check().status, 0, "{reaction}");
        let scenario = desk.emitted("a");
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
