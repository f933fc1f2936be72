//! `campaign plan`: which rows a scenario gives, and what planning again does to a table.

use std::fs;

use super::Desk;
use crate::support::{petriwire, project};

const CYCLE: &str =
    "when !Valve\nwhen Valve\nwhen A [within=2.1s, ignore=\"*\"]\nwhen B [within=1s]\n";

fn ids(steps: &str) -> Vec<String> {
    let desk = Desk::new(steps);
    desk.plan();
    desk.columns(&["id"])
}

#[test]
fn the_stamping_station_gives_four_block_rows_and_its_table_is_up_to_date() {
    let desk = Desk::new("");
    fs::copy(project("scenarios/stamp/good.seq"), &desk.good).unwrap();
    desk.plan();
    let mut rows = desk.columns(&["operator", "signal", "time_limit", "scenario"]);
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
    assert!(desk.text().starts_with(header));

    let shipped = fs::read_to_string(project("scenarios/stamp/campaign.csv")).unwrap();
    fs::write(&desk.table, &shipped).unwrap();
    desk.plan();
    assert_eq!(desk.text(), shipped);
}

#[test]
fn an_operator_applies_only_where_the_scenario_gives_its_limit() {
    for (step, expected) in [
        ("A", ""),
        ("Valve [within=1s, after=1s, lasts_max=1s]", ""),
        ("A || B [within=1s]", ""),
        ("A [within=1s]", "block-A"),
        ("A [after=1s]", "force-A"),
        ("A [lasts_max=1s]", "block_constant-A"),
        ("A [lasts_min=1s]", "force_constant-A"),
        ("A && B [within=1s]", "block-A block-B"),
        ("A && Valve [together]", "missing_partner-A wrong_partner-A"),
        ("P > 2bar && P < 3bar [within=1s]", "block-P"),
        (
            "A && B [together, within=1s]",
            "block-A block-B missing_partner-A missing_partner-B wrong_partner-A wrong_partner-B \
             block_both-A-B",
        ),
    ] {
        assert_eq!(ids(&format!("when Code == 1\nwhen {step}")).join(" "), expected, "{step}");
    }
    assert_eq!(ids("when C [ignore=\"C\"]\nwhen A && C [together]"), ["wrong_partner-C"]);
    // No byte is below 0.
    let ranged = "signal N [from=Device, slot=1, byte=0, min=0, max=9]\nwhen Valve";
    assert_eq!(ids(ranged), ["out_of_range-N-high"]);
}

#[test]
fn spurious_needs_a_value_that_is_certain_for_the_whole_span() {
    assert_eq!(ids("when A\nwhen Valve\nwhen !Valve"), ["spurious-A", "spurious-A-2"]);
    assert_eq!(ids("when A\nwhen Valve\nwhen !A"), ["spurious-A"]);
    assert_eq!(ids("when A [ignore=\"A\"]\nwhen Valve\nwhen !Valve"), ["spurious-A"]);
    // It comes again, so it must have gone; and a pressure above a limit need not be constant.
    assert_eq!(ids("when A && P > 1bar\nwhen Valve\nwhen A"), [""; 0]);
}

#[test]
fn values_are_just_beyond_their_limit_in_the_unit_of_the_signal() {
    let desk = Desk::new(
        "signal T [from=Device, slot=2, byte=0, type=int16, scale=0.1, unit=°C, min=-5, max=80]
         signal V [from=Device, slot=2, byte=0, type=float32, unit=m/s, max=2]
         signal H [from=Device, slot=1, byte=0, unit=%, max=100]
         when Valve
         when P >= 250kPa [after=1s]
         when P in {1bar..2bar} [lasts_min=1s]",
    );
    desk.plan();
    let expected =
        ["T = 80.1°C", "T = -5.1°C", "V = 2.02m/s", "H = 101%", "P = 2.5bar", "P = 0.99bar"];
    let injections: Vec<_> = desk.columns(&["injection"]);
    assert_eq!(injections, expected);
    for id in desk.columns(&["id"]) {
        desk.edit(&id, "expected_alarm", "Code == 1");
    }
    let ran = desk.check();
    assert_eq!(ran.status, 0, "{ran:#?}");
}

#[test]
fn a_row_follows_the_whole_way_and_sees_a_timed_first_step_happen() {
    let desk = Desk::new(
        "#import profinet
         ConnectReq(*->Device)
         loop_begin
           when Valve [within=1s]
           wait 50ms
           when (Code == 1 || Code == 2) && Valve
           when A [within=2s]
         loop_end",
    );
    desk.plan();
    let expected = "!(Valve) then Valve then wait 50ms | (Code == 1 || Code == 2) && Valve";
    assert_eq!(desk.columns(&["precondition", "injection_time"]), [expected]);
}

#[test]
fn a_locked_signal_gets_rows_and_runs_only_when_unlocked() {
    let desk = Desk::new(
        "signal Door [from=Device, slot=1, byte=0, bit=7, locked]\nwhen Valve\nwhen Door [within=1s]",
    );
    assert!(desk.plan().contains("--unlock Door") && desk.columns(&["id"]).is_empty());
    petriwire(&[&"campaign", &"plan", &desk.good, &desk.table, &"--unlock", &"Door"]);
    desk.edit("block-Door", "expected_reaction", "!Valve");
    let ran = desk.check();
    assert!(ran.status == 2 && ran.stderr.contains("`Door` is locked"), "{ran:#?}");
    assert_eq!(petriwire(&[&"campaign", &"check", &desk.table, &"--unlock", &"Door"]).status, 0);
}

#[test]
fn planning_again_keeps_edits_updates_the_rest_and_marks_what_is_gone() {
    let desk = Desk::new(CYCLE);
    desk.plan();
    desk.edit("block-A", "expected_reaction", "Code == 1");
    desk.edit("block-B", "time_limit", "1.5s");
    desk.edit("block-B", "status", "ask Q");
    desk.edit("block-B", "id", "mine");
    let shown = ["id", "injection_time", "time_limit", "expected_reaction", "status"];

    desk.describe(
        &CYCLE
            .replace("2.1s", "3s")
            .replace("=1s", "=2s")
            .replace("when A", "when C [within=4s, ignore=\"*\"]\nwhen A"),
    );
    let said = desk.plan();
    assert!(said.contains("mine: your time_limit `1.5s` stays, but the scenario now gives `2s`"));
    let expected = [
        "block-C | Valve | 4s |  | ",
        "block-A | C | 3s | Code == 1 | ",
        "mine | A | 1.5s |  | ask Q",
    ];
    assert_eq!(desk.columns(&shown), expected);

    desk.describe("when !Valve\nwhen Valve\nwhen A [within=3s]");
    assert!(desk.plan().contains("2 marked obsolete"));
    let expected = [
        "block-C | Valve | 4s |  | obsolete",
        "block-A | Valve | 3s | Code == 1 | ",
        "mine | A | 1.5s |  | obsolete: ask Q",
    ];
    assert_eq!(desk.columns(&shown), expected);
    assert!(desk.check().stdout.contains("skipped, as it is obsolete: block-C, mine"));

    desk.describe(CYCLE);
    desk.plan();
    assert_eq!(desk.columns(&shown)[2], "mine | A | 1.5s |  | ask Q");
    let before = desk.text();
    assert!(desk.plan().contains("0 new, 0 updated, 0 marked obsolete"));
    assert_eq!(desk.text(), before);
}

#[test]
fn an_edit_stays_at_its_place_when_the_same_fault_appears_earlier() {
    let late = "when Code == 2\nwhen A [within=1s]\n";
    let desk = Desk::new(late);
    desk.plan();
    desk.edit("block-A", "priority", "1");
    desk.describe(&format!("when Code == 1\nwhen A [within=1s]\n{late}"));
    desk.plan();
    let expected = ["block-A-2 | Code == 1 | ", "block-A | Code == 2 | 1"];
    assert_eq!(desk.columns(&["id", "injection_time", "priority"]), expected);
}

#[test]
fn a_table_from_excel_comes_back_with_its_form_and_all_that_was_added() {
    let desk = Desk::new(CYCLE);
    desk.plan();
    let cells = desk.cells();
    let line = |row: usize, own: &str| format!("{};{own}\r\n", cells[row].join(";"));
    let (copy, empty) = (line(1, "").replace("block-A;", "twice;"), ";".repeat(19) + "\r\n");
    let by_hand = format!("own;;C;;C = true;;1s{}good.seq;'=1+1\r\n", ";".repeat(12));
    let text = [line(0, "Pr#fer"), line(1, "\"a;\nb\""), copy, empty, by_hand, line(2, "M#ller")];
    let bytes = |text: String| -> Vec<u8> {
        text.bytes().map(|c| if c == b'#' { 0xfc } else { c }).collect()
    };
    fs::write(&desk.table, bytes(text.concat().replace("2.1s", "2,1 s"))).unwrap();
    let before = fs::read(&desk.table).unwrap();
    desk.plan();
    assert_eq!(fs::read(&desk.table).unwrap(), before);

    // Another way to spell the planned time is no edit, and a copy of a row follows too.
    desk.describe(&CYCLE.replace("2.1s", "2.2s"));
    assert!(desk.plan().contains("0 new, 2 updated"));
    assert_eq!(
        String::from_utf8_lossy(&fs::read(&desk.table).unwrap()).matches(";2.2s;").count(),
        2
    );
}

#[test]
fn one_table_holds_the_rows_of_several_scenarios() {
    let desk = Desk::new(CYCLE);
    let other =
        desk.scratch.write("-more/=b.seq", "#import \"../good\"\nwhen Valve\nwhen A [within=5s]");
    desk.plan();
    assert_eq!(petriwire(&[&"campaign", &"plan", &other, &desk.table]).status, 0);
    let expected = ["block-A | good.seq", "block-B | good.seq", "block-A-2 | '-more/=b.seq"];
    for _ in 0..2 {
        assert_eq!(desk.columns(&["id", "scenario"]), expected);
        desk.plan();
    }
    desk.edit("block-A-2", "expected_alarm", "Code == 1");
    assert_eq!(desk.check().status, 0);
}

#[test]
fn a_plan_that_fails_leaves_the_file_alone() {
    let desk = Desk::new(CYCLE);
    desk.plan();
    let planned = desk.text();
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
        desk.describe(steps);
        fs::write(&desk.table, table).unwrap();
        let ran = desk.try_plan();
        assert!(ran.status == 2 && ran.stderr.contains(cause), "{cause}: {ran:#?}");
        assert_eq!(desk.text(), table);
    }
    assert_eq!(petriwire(&[&"campaign", &"plan", &desk.table, &desk.good]).status, 2);
}

#[test]
fn the_file_is_replaced_and_not_written_in_place() {
    let desk = Desk::new(CYCLE);
    desk.plan();
    let (before, reader) = (desk.text(), fs::File::open(&desk.table).unwrap());
    desk.describe(&CYCLE.replace("2.1s", "3s"));
    desk.plan();
    assert_ne!(desk.text(), before);
    assert_eq!(std::io::read_to_string(reader).unwrap(), before);
    assert_eq!(fs::read_dir(desk.scratch.path("")).unwrap().count(), 2);
}

#[test]
fn rows_go_with_a_scenario_that_is_renamed() {
    let mut desk = Desk::new(CYCLE);
    desk.plan();
    fs::remove_file(&desk.good).unwrap();
    desk.good = desk.scratch.path("better.seq");
    desk.describe(CYCLE);
    desk.plan();
    assert_eq!(desk.columns(&["id", "scenario"]), ["block-A | better.seq", "block-B | better.seq"]);
}
