//! Which rows a scenario yields, and how planning again merges them into a table.

use super::*;

const CYCLE: &str =
    "when !Valve\nwhen Valve\nwhen A [within=2.1s, ignore=\"*\"]\nwhen B [within=1s]\n";

fn ids(steps: &str) -> Vec<String> {
    let fixture = Fixture::new(steps);
    fixture.plan();
    fixture.columns(&[Column::Id])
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
    let fixture = Fixture::new(
        "signal T [from=Device, slot=2, byte=0, type=int16, scale=0.1, unit=°C, min=-5, max=80]
         signal V [from=Device, slot=2, byte=0, type=float32, unit=m/s, max=2]
         signal H [from=Device, slot=1, byte=0, unit=%, max=100]
         when Valve
         when P >= 250kPa [after=1s]
         when P in {1bar..2bar} [lasts_min=1s]",
    );
    fixture.plan();
    let expected =
        ["T = 80.1°C", "T = -5.1°C", "V = 2.02m/s", "H = 101%", "P = 2.5bar", "P = 0.99bar"];
    let injections: Vec<_> = fixture.columns(&[Column::Injection]);
    assert_eq!(injections, expected);
    for id in fixture.columns(&[Column::Id]) {
        fixture.edit(&id, Column::ExpectedAlarm, "Code == 1");
    }
    assert_eq!(fixture.compile().unwrap().tests.len(), expected.len());
}

#[test]
fn a_precondition_lists_all_earlier_steps_and_the_edge_of_a_timed_first_step() {
    let fixture = Fixture::new(
        "#import profinet
         ConnectReq(*->Device)
         loop_begin
           when Valve [within=1s]
           wait 50ms
           when (Code == 1 || Code == 2) && Valve
           when A [within=2s]
         loop_end",
    );
    fixture.plan();
    let expected = "!(Valve) then Valve then wait 50ms | (Code == 1 || Code == 2) && Valve";
    assert_eq!(fixture.columns(&[Column::Precondition, Column::InjectionTime]), [expected]);
}

#[test]
fn an_edit_stays_with_its_step_when_the_same_fault_appears_earlier() {
    let late = "when Code == 2\nwhen A [within=1s]\n";
    let fixture = Fixture::new(late);
    fixture.plan();
    fixture.edit("block-A", Column::Priority, "1");
    fixture.write_scenario(&format!("when Code == 1\nwhen A [within=1s]\n{late}"));
    fixture.plan();
    let expected = ["block-A-2 | Code == 1 | ", "block-A | Code == 2 | 1"];
    assert_eq!(fixture.columns(&[Column::Id, Column::InjectionTime, Column::Priority]), expected);
}

#[test]
fn a_table_from_excel_keeps_its_dialect_and_extra_rows_and_columns() {
    let fixture = Fixture::new(CYCLE);
    fixture.plan();
    let lines: Vec<String> = fixture.text().lines().map(|line| line.replace(',', ";")).collect();
    let line = |row: usize, own: &str| format!("{};{own}\r\n", lines[row]);
    let (copy, empty) = (line(1, "").replace("block-A;", "twice;"), ";".repeat(19) + "\r\n");
    let by_hand = format!("own;;C;;C = true;;1s{}good.seq;'=1+1\r\n", ";".repeat(12));
    let text = [line(0, "Pr#fer"), line(1, "\"a;\nb\""), copy, empty, by_hand, line(2, "M#ller")];
    let bytes = |text: String| -> Vec<u8> {
        text.bytes().map(|c| if c == b'#' { 0xfc } else { c }).collect()
    };
    fs::write(&fixture.table, bytes(text.concat().replace("2.1s", "2,1 s"))).unwrap();
    let before = fs::read(&fixture.table).unwrap();
    fixture.plan();
    assert_eq!(fs::read(&fixture.table).unwrap(), before);

    // Another way to spell the planned time is no edit, and a copy of a row follows too.
    fixture.write_scenario(&CYCLE.replace("2.1s", "2.2s"));
    let changes = fixture.plan();
    assert_eq!((changes.added, changes.updated), (0, 2));
    assert_eq!(
        String::from_utf8_lossy(&fs::read(&fixture.table).unwrap()).matches(";2.2s;").count(),
        2
    );
}

#[test]
fn one_table_holds_the_rows_of_several_scenarios() {
    let fixture = Fixture::new(CYCLE);
    let other = fixture.folder.path().join("-more/=b.seq");
    fs::create_dir(other.parent().unwrap()).unwrap();
    fs::write(&other, "#import \"../good\"\nwhen Valve\nwhen A [within=5s]").unwrap();
    fixture.plan();
    fixture.plan_from(&other);
    let expected = ["block-A | good.seq", "block-B | good.seq", "block-A-2 | -more/=b.seq"];
    for _ in 0..2 {
        assert!(fixture.text().ends_with(",'-more/=b.seq\n"));
        assert_eq!(fixture.columns(&[Column::Id, Column::Scenario]), expected);
        fixture.plan();
    }
    fixture.edit("block-A-2", Column::ExpectedAlarm, "Code == 1");
    assert_eq!(fixture.compile().unwrap().tests.len(), 1);
}

#[test]
fn the_file_is_replaced_and_not_written_in_place() {
    let fixture = Fixture::new(CYCLE);
    fixture.plan();
    let (before, reader) = (fixture.text(), fs::File::open(&fixture.table).unwrap());
    fixture.write_scenario(&CYCLE.replace("2.1s", "3s"));
    fixture.plan();
    assert_ne!(fixture.text(), before);
    assert_eq!(std::io::read_to_string(reader).unwrap(), before);
    assert_eq!(fs::read_dir(fixture.folder.path()).unwrap().count(), 2);
}

#[test]
fn rows_follow_a_renamed_scenario() {
    let mut fixture = Fixture::new(CYCLE);
    fixture.plan();
    fs::remove_file(&fixture.good).unwrap();
    fixture.good = fixture.folder.path().join("better.seq");
    fixture.write_scenario(CYCLE);
    fixture.plan();
    assert_eq!(
        fixture.columns(&[Column::Id, Column::Scenario]),
        ["block-A | better.seq", "block-B | better.seq"]
    );
}
