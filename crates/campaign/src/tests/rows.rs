//! Compiling rows: fault classes, and errors in cells.

use super::*;

#[test]
fn a_row_without_a_reaction_inherits_that_of_its_class() {
    let rows = ["a;Stop;;Code == 1", "b;stop;!Valve;Code == 2", "c;other;P > 2,5bar;"];
    let fixture = Fixture::with_rows("id;fault_class;expected_reaction;expected_alarm", &rows);
    let (campaign, folder) = (fixture.compile().unwrap(), fixture.folder.path().join("rows"));
    assert_eq!(campaign.tests.iter().map(|test| &test.id).collect_vec(), ["a", "b", "c"]);
    campaign.emit(&folder).unwrap();
    let emitted = |id| fs::read_to_string(folder.join(format!("{id}.seq"))).unwrap();
    for line in ["when !Valve [within=2.1s + 250ms]", "when Code == 1 [within=2.1s + 250ms]"] {
        assert!(emitted("a").contains(line), "{}", emitted("a"));
    }
    assert!(emitted("c").contains("when P > 2.5bar [") && !emitted("c").contains("Code"));
}

#[test]
fn an_error_names_its_row_and_column() {
    for (rows, message) in [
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
        let fixture = Fixture::with_rows("id;expected_reaction;fault_class;priority", rows);
        let error = format!("{:#}", fixture.compile().err().expect(message));
        assert!(error.contains(message), "{message}: {error}");
    }
}
