//! The results file, which is a stored format.

use super::*;
use crate::{ResultKind, ResultLog, RowResult};

const STORED: &str = r#"{"format":1}
{"id":"a","fingerprint":"4ee629761dfd04cb","finding":"init_timed_out","has_failed":false,"reason":"slow","notes":[],"unlocked":[],"length":0,"reaction_time":null,"alarm_time":null,"trace":null}
"#;

#[test]
fn a_result_is_stored_with_fixed_keys_and_a_fixed_fingerprint() {
    let fixture = Fixture::with_rows("id;expected_reaction", &["a;C"]);
    let (campaign, path) = (fixture.compile().unwrap(), ResultLog::default_path(&fixture.table));
    let result =
        RowResult::without_outcome(&campaign.tests[0], ResultKind::InitTimedOut, "slow".into());
    ResultLog::open(&path, false).unwrap().add(result).unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), STORED);
}

#[test]
fn resuming_drops_a_cut_off_line_and_the_result_of_an_edited_row() {
    let fixture = Fixture::with_rows("id;expected_reaction", &["a;C"]);
    let path = ResultLog::default_path(&fixture.table);
    fs::write(&path, format!("{STORED}{{\"id\": \"b")).unwrap();
    let log = ResultLog::open(&path, true).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), STORED);
    let stored =
        || log.result(&fixture.compile().unwrap().tests[0]).map(|it| it.finding.to_string());
    assert_eq!(stored().as_deref(), Some("init timed out"));
    fixture.edit("a", Column::TimeLimit, "3s");
    assert_eq!(stored(), None);
}
