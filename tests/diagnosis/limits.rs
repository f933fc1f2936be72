//! What a flood does.

use petriwire_wire::build::link;

use super::script::*;

fn flood(frames: u16) -> CaptureScript {
    let mut script = CaptureScript::default();
    for serial in 0..frames {
        script.send(link::ethernet(PLC.mac, VALVE.mac, None, 0x88b6, &serial.to_be_bytes()));
    }
    script
}

#[test]
fn reaching_the_limit_of_open_instances_is_inconclusive() {
    let found = flood(10_001).run_rules("rule_begin open\neth(*->*) as first\narp(*->*) where frame[14:2] == first.frame[14:2]\nrule_end");
    let reason = found.json["inconclusive"][0].as_str().unwrap();
    assert!(
        found.status == 3 && reason.contains("10000 for a rule") && reason.contains("`open`"),
        "{reason}"
    );
}

#[test]
fn findings_and_their_frames_are_bounded() {
    let rules = "rule_begin each\neth(*->*) expect false as bad\nfold bad\nrule_end\nrule_begin all\neth(*->*) expect false\nrule_end";
    let found = flood(1100).run_rules(rules);
    assert_eq!((found.status, found.findings().len()), (1, 1001));
    assert_eq!(
        (&found.of("all")["count"], &found.of("all")["frames_omitted"]),
        (&1100.into(), &100.into())
    );
    assert!(found.json["inconclusive"][0].as_str().unwrap().contains("100 are left out"));
}
