//! Function rules: conditions on signals.

use super::script::*;

const SIGNALS: &str = "participant Valve [name=\"valve\"]
signal Pressure [from=Valve, slot=1, byte=0, scale=0.1, unit=bar]
signal Open [from=Valve, slot=1, byte=1, bit=0]
signal Command [to=Valve, slot=1, byte=0, bit=0]";

/// Each stage is Pressure's byte, Open, Command, and its length in milliseconds.
fn stages(stages: &[(u8, u8, u8, i64)]) -> CaptureScript {
    let (mut script, mut link) = (CaptureScript::default(), Link::new(PLC, VALVE, 1));
    script.find(VALVE, "valve").start_up(&mut link);
    for &(pressure, open, command, length) in stages {
        link.data = [[pressure, open], [command, 0]];
        script.run(&link, length * MS);
    }
    script
}

fn rule(body: &str) -> String {
    format!("{SIGNALS}\nrule_begin r\n{body}\nrule_end")
}

#[test]
fn always_counts_each_time_that_its_condition_breaks() {
    let script =
        stages(&[(70, 0, 0, 40), (50, 0, 0, 80), (65, 0, 0, 200), (50, 0, 0, 80), (61, 0, 0, 8)]);
    script
        .run_rules(&rule("always Pressure <= 6bar"))
        .is(&["error r valve x3"])
        .says("r", &["Pressure is 7bar"]);
    script
        .run_rules(&rule("always Pressure <= 6bar [grace=100ms]\ntext \"{Pressure} is too much.\""))
        .is(&["error r valve"])
        .says("r", &["6.5bar is too much"]);
    script.run_rules(&rule("always Pressure <= 7bar && !Open")).is(&[]);
}

#[test]
fn one_state_must_follow_another_in_time() {
    let follows = rule("when Command\nwhen Open [within=100ms]");
    stages(&[(0, 0, 0, 40), (0, 0, 1, 80), (0, 1, 1, 400), (0, 0, 0, 400)])
        .run_rules(&follows)
        .is(&[]);
    stages(&[(0, 0, 0, 40), (0, 0, 1, 160), (0, 1, 1, 80)])
        .run_rules(&follows)
        .is(&["error r valve"])
        .says("r", &["Open is false"]);
    // Whatever had to follow may have happened before the first value.
    stages(&[(0, 0, 1, 400)]).run_rules(&follows).is(&[]);
}

#[test]
fn a_message_can_trigger_a_when_and_a_signal_can_narrow_a_message() {
    let script = stages(&[(0, 0, 0, 200), (0, 1, 0, 24), (0, 0, 0, 80)]);
    script
        .run_rules(&rule("ApplicationReadyRes(*->Valve)\nwhen Open [within=100ms]"))
        .is(&["error r valve"]);
    script.run_rules(&rule("ApplicationReadyRes(*->Valve)\nwhen Open [within=300ms]")).is(&[]);
    script
        .run_rules(&rule("CyclicData(*->Valve) where Open expect false"))
        .is(&["error r valve x3"]);
}

#[test]
fn a_signal_that_is_never_found_is_inconclusive() {
    let rules = rule("when Command\nwhen Missing [within=50ms]")
        + "\nsignal Missing [from=Valve, slot=7, byte=0, bit=0]";
    let found = stages(&[(0, 0, 0, 40), (0, 0, 1, 200)]).run_rules(&rules);
    assert!(found.status == 3 && found.findings().is_empty(), "{:#}", found.json);
    assert!(found.json["inconclusive"][0].as_str().unwrap().contains("`Missing` was not found"));
}
