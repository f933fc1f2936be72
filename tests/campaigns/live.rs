//! `campaign run` on a cable.

use std::fs;

use serde_json::Value;

use crate::reports::browser::Browser;
use crate::rig::{Process, Rig, Side};
use crate::simulator::stations::{simulated_controller, simulated_device};
use crate::support::{PETRIWIRE, Ran, Scratch, petriwire, project};

/// Runs it in the scratch folder, with `keys` there as its input, and waits until it forwards.
fn campaign(rig: &Rig, scratch: &Scratch, arguments: &str) -> Process {
    let line =
        format!("exec \"$0\" campaign run t.csv left1 right1 --linger 0s {arguments} < keys");
    let mut shell = rig.command(Side::Mid, "sh");
    let mut run =
        Process::spawn(shell.args(["-c", &line, PETRIWIRE]).current_dir(scratch.path("")));
    run.await_line("ready");
    run
}

fn results(ran: &Ran) -> Vec<String> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let line = |row: &Value| format!("{}: {}", text(&row["name"]), text(&row["result"]));
    ran.json()["tests"].as_array().unwrap().iter().map(line).collect()
}

#[test]
#[ignore = "needs root and Chromium"]
fn the_station_that_lacks_one_timeout_fails_that_row_and_passes_the_others() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    fs::copy(project("scenarios/stamp/good.seq"), scratch.path("good.seq")).unwrap();
    fs::copy(project("scenarios/stamp/campaign.csv"), scratch.path("t.csv")).unwrap();
    scratch.write("keys", "");
    // The tolerance and the data hold leave room for a busy machine.
    let mut run = campaign(&rig, &scratch, "--tolerance 2s --json --html r.html --junit r.xml");
    let _device = simulated_device(&rig, "--plant stamp");
    let flags = "--plant stamp --misbehave no-timeout-up --data-hold-factor 60";
    let controller = simulated_controller(&rig, flags);
    run.await_line("running out_of_range-Pressure-high");
    let (ran, plc) = (run.wait(), controller.interrupt().stdout);

    let expected = [
        "spurious-StampUp: passed",
        "block-StampUp: reaction not seen",
        "block-StampSliderSensorMovedIn: passed",
        "block-StampLowered: passed",
        "block-StampSliderSensorMovedOut: passed",
        "out_of_range-Pressure-high: passed",
        "out_of_range-Pressure-low: passed",
    ];
    assert_eq!(
        (ran.status, results(&ran)),
        (1, expected.map(String::from).into()),
        "{ran:#?}{plc}"
    );
    let faults: String = plc.split("  fault ").skip(1).map(|rest| &rest[..1]).collect();
    assert!(faults.starts_with("512466"), "{plc}");
    assert!(ran.json()["tests"][2]["reaction_time"].as_f64().unwrap() > 1.0);

    let junit = fs::read_to_string(scratch.path("r.xml")).unwrap();
    assert!(junit.contains(r#"tests="7" failures="1" errors="0" skipped="0""#), "{junit}");
    let mut browser = Browser::new();
    browser.open_file(&scratch.path("r.html"));
    browser.assert_pictures_are_legible();
    for (row, result) in expected.iter().enumerate() {
        browser.click(&format!("#rows a[href='#place-{row}']"));
        browser.await_true(&format!("location.hash == '#place-{row}'"));
        assert_eq!(browser.text("#cycle-0 svg :target"), *result);
    }
    let diagram = browser.text("#cycle-0");
    let (_, after_its_step) = diagram.split_once("within 0.9s").unwrap();
    assert!(after_its_step.split("within").next().unwrap().contains(expected[1]), "{diagram}");
    assert!(browser.text("#row-1 svg").contains("forced to false"));
}

const ECHO: &str = "participant Device [name=\"dev1\"]
signal In  [from=Device, slot=1, byte=0, type=uint16]
signal Out [to=Device, slot=2, byte=0, type=uint16]";

/// Each row changes the word that the device echoes.
const ROWS: [&str; 9] = [
    "id,init,precondition,injection_time,expected_reaction,abort",
    "<b>,confirm: Insert a part.,In == 0x1234,,In == 7 [within=20s],echo $PETRIWIRE_TEST >> log",
    "unseen,,,,In == 8,echo unseen >> log",
    "slow,echo hangs; sleep 60,,,In == 7,echo slow >> log",
    "broken,false,,,In == 7,",
    "early,,In == 9,,In == 7,",
    "late,,,still In == 9,In == 7,",
    "stuck,false,,,In == 7,sleep 60",
    "last,,In == 0x1234,,In == 7 [within=20s],",
];

#[test]
#[ignore = "needs root"]
fn each_kind_of_result_is_reported_and_an_interrupted_campaign_resumes() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    scratch.write("echo.seq", ECHO);
    scratch.write("keys", "\n");
    let rows: String =
        ROWS[1..].iter().map(|row| format!("{row},Out = 7,100ms,echo.seq\n")).collect();
    let table = format!("{},injection,time_limit,scenario\n{rows}", ROWS[0]);
    scratch.write("t.csv", &table);

    let mut run = campaign(&rig, &scratch, "--json --record first.pcapng");
    let _pair = (simulated_device(&rig, ""), simulated_controller(&rig, "--data-hold-factor 60"));
    run.await_line("<b>, init: Insert a part.");
    run.await_line("hangs");
    let ran = run.interrupt();
    assert_eq!(results(&ran)[..3], ["<b>: passed", "unseen: reaction not seen", "slow: not run"]);
    assert!(ran.json()["stopped"].as_str().unwrap().starts_with("interrupted by a signal in slow"));

    // As if the power had failed while a result was saved.
    let saved = fs::read_to_string(scratch.path("t.results.jsonl")).unwrap();
    scratch.write("t.results.jsonl", saved + "{\"id\": \"sl");
    let resume = "--resume --layout first.pcapng";
    let ran = campaign(&rig, &scratch, &format!("{resume} --json --timeout 3s")).wait();
    let expected = [
        "<b>: passed",
        "unseen: reaction not seen",
        "slow: init timed out",
        "broken: init failed",
        "early: precondition not reached",
        "late: injection time not reached",
        "stuck: abort timed out",
        "last: not run",
    ];
    assert_eq!((ran.status, results(&ran)), (1, expected.map(String::from).into()), "{ran:#?}");

    // A row that was edited runs again, and no other does.
    scratch.write("t.csv", table.replace("In == 8", "In == 7 [within=20s]"));
    let ran = campaign(&rig, &scratch, &format!("{resume} --html r.html")).wait();
    assert!(ran.status == 3 && ran.stdout.contains("\n3 passed, 1 init timed out"), "{ran:#?}");
    assert_eq!(fs::read_to_string(scratch.path("log")).unwrap(), "<b>\nunseen\nslow\nunseen\n");
    let page = fs::read_to_string(scratch.path("r.html")).unwrap();
    assert!(page.contains("&lt;b&gt;") && !page.contains("<b>"));
}

#[test]
#[ignore = "needs root"]
fn no_traffic_reaches_no_precondition_and_empty_stdin_fails_a_confirmation() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    scratch.write("echo.seq", ECHO);
    scratch.write("keys", "");
    let rest = "never In == 7,Out = 7,1s,echo.seq";
    let header = "id,init,expected_reaction,injection,time_limit,scenario";
    scratch.write("t.csv", format!("{header}\na,,{rest}\nb,confirm: Ready?,{rest}"));
    let ran = campaign(&rig, &scratch, "--json --timeout 100ms --only a").wait();
    assert_eq!((ran.status, results(&ran)), (3, vec!["a: precondition not reached".into()]));
    let ran = campaign(&rig, &scratch, "--json --only b").wait();
    assert_eq!(results(&ran), ["a: precondition not reached", "b: init failed"]);
}

#[test]
fn a_run_that_cannot_start_keeps_the_results_of_the_last() {
    let scratch = Scratch::new();
    let (results, table) = (scratch.write("r.jsonl", "earlier"), "scenarios/stamp/campaign.csv");
    let ran =
        petriwire(&[&"campaign", &"run", &table, &"nowhere0", &"nowhere1", &"--results", &results]);
    assert_eq!(ran.status, 2);
    assert_eq!(fs::read_to_string(results).unwrap(), "earlier");
}
