//! Behaviour rules of one's own.

use petriwire_wire::build::connect::IoDirection;
use petriwire_wire::build::link;

use super::script::*;
use crate::support::{Scratch, petriwire};

const LETTERS: &str = "participant A, B
const KIND = frame[14:1]
const ID = int(frame[15:1])
message Ask = eth.type == 0x88b6 && KIND == \"q\"
message Reply = eth.type == 0x88b6 && KIND == \"r\"
message Noise = eth.type == 0x88b6 && KIND == \"n\"";

/// Words such as `q1:12`, an Ask with the ID 1 from station 1 to station 2, 100 ms apart.
fn letters(words: &str) -> CaptureScript {
    let mut script = CaptureScript::default();
    for word in words.split(' ').map(str::as_bytes) {
        let [from, to] = [word[3], word[4]]
            .map(|host| if host == b'*' { [0xff; 6] } else { station(host - b'0').mac });
        script.wait(100 * MS).send(link::ethernet(
            from,
            to,
            None,
            0x88b6,
            &[word[0], word[1] - b'0'],
        ));
    }
    script
}

fn rule(options: &str, body: &str) -> String {
    format!("{LETTERS}\nrule_begin r [{options}]\n{body}\nrule_end")
}

#[test]
fn the_example_of_the_language_runs_as_it_is_written() {
    let example = r#"rule_begin connect_answered [severity=error, text="The device did not answer a Connect."]
  ConnectReq(Controller->Device) as call
  ConnectRes(Device->Controller) where dcerpc.dg_act_id == call.dcerpc.dg_act_id [within=3s]
rule_end"#;
    let found = CaptureScript::recorded("connect_lost_then_restart").run_rules(example);
    found.is(&["error connect_answered dev1"]).cites("connect_answered", &[11]);
    assert_eq!(found.of("connect_answered")["text"], "The device did not answer a Connect.");
}

#[test]
fn each_trigger_has_its_own_instance_and_an_open_one_is_no_finding() {
    let rules = rule("", "Ask(A->B) as ask\nReply(B->A) where ID == ask.ID [within=1s]");
    let mut script = letters("q1:12 q2:12 q1:13 r2:21 r1:31 r1:23");
    script.run_rules(&rules).is(&[]);
    script
        .idle(SECOND)
        .run_rules(&rules)
        .is(&["error r 02:00:00:00:00:02"])
        .says("r", &["`Reply(B->A)` did not come within 1s"])
        .cites("r", &[1]);
}

#[test]
fn a_frame_to_everyone_reaches_an_instance_that_has_bound_its_receiver() {
    letters("q1:12 r1:2*")
        .idle(SECOND)
        .run_rules(&rule("", "Ask(A->B)\nReply(B->A) [within=500ms]"))
        .is(&[]);
}

#[test]
fn what_is_overdue_is_withdrawn_when_it_completes() {
    let rules = rule("overdue=1s, severity=warning", "Ask(A->B)\nReply(B->A)");
    let mut script = letters("q1:12");
    script.idle(2 * SECOND).run_rules(&rules).is(&["warning r 02:00:00:00:00:02"]);
    script.send(letters("r1:21").frames.remove(0).1);
    script.run_rules(&rules).is(&[]);
}

#[test]
fn neg_strict_and_given_mean_what_they_do_in_a_test() {
    let neg = rule(
        "",
        "Ask(A->B)\nneg_begin\nNoise(B->*) as first\nNoise(B->*) where ID == first.ID as second\nneg_end\nReply(B->A)\ntext \"{second.ID} twice\"",
    );
    letters("q1:12 n4:21 n5:23 n5:21 r1:21")
        .run_rules(&neg)
        .is(&["error r 02:00:00:00:00:02"])
        .says("r", &["5 twice"])
        .cites("r", &[1, 3, 4]);
    letters("q1:12 n4:21 n4:31 r1:21 n4:21").run_rules(&neg).is(&[]);
    let strict = rule(
        "",
        "Ask(A->B) as ask\nstrict_begin\nReply(B->A) where ID == ask.ID && ID == 1\nstrict_end",
    );
    letters("q1:12 r2:21").run_rules(&strict).is(&["error r 02:00:00:00:00:02"]);
    let given = rule(
        "",
        "Ask(A->B)\ngiven_begin\nNoise(B->A) [within=150ms]\ngiven_end\nReply(B->A) [within=150ms]",
    );
    letters("q1:12 q1:13 n1:31").idle(SECOND).run_rules(&given).is(&["error r 02:00:00:00:00:03"]);
}

#[test]
fn per_fold_recall_and_conditions_shape_a_finding() {
    let body = "per A, ID\nAsk(A->B) as ask\nReply(B->A) [within=1s]\n\
                recall Noise(B->*) where ID == ask.ID as noise\nfold ask.ID\nunless ask.ID == 3\n\
                severity info if noise\ntext \"{{{ask.ID}}} to {B.mac}.\"\ntext \"Noise in {noise}.\"\n\
                advice \"Odd.\" if ask.ID == 1\nadvice \"Even.\" otherwise\nevidence noise";
    let found = letters("n2:21 n1:31 q1:12 q1:12 q2:12 q3:12 q1:42")
        .idle(2 * SECOND)
        .run_rules(&rule("station=A", body));
    found.is(&["error r 02:00:00:00:00:01 x2", "info r 02:00:00:00:00:01"]);
    let said = |at: usize| {
        ["text", "advice", "frames"].map(|key| found.findings()[at][key].to_string()).join(" ")
    };
    assert_eq!(said(0), r#""{1} to 02:00:00:00:00:02." "Odd." [3,7]"#);
    assert_eq!(said(1), r#""{2} to 02:00:00:00:00:02. Noise in 1." "Even." [1,5]"#);
}

#[test]
fn a_participant_with_a_name_narrows_a_rule_to_its_station() {
    let rules = "participant Valve [name=\"valve\"], Pump [ip=192.0.2.3]\n\
                 rule_begin from_valve\nConnectRes(Valve->*) expect false\nrule_end\n\
                 rule_begin to_pump\nConnectReq(*->Pump) expect false\nrule_end";
    let (script, _) = CaptureScript::running();
    script.run_rules(rules).is(&["error from_valve valve"]);
    script
        .run_rules_with(
            rules,
            &[&"--no-builtin", &"--bind", &"Pump=192.0.2.2", &"--bind", &"Valve=pump"],
        )
        .is(&["error to_pump valve"]);
}

/// A term that reads the frame's number keeps each frame from taking the route of the one before.
#[test]
fn cyclic_frames_give_the_same_findings_with_and_without_the_fast_path() {
    let rules = |term: &str| {
        format!(
            "participant A, B\n\
             rule_begin status\nCyclicData(A->B) where {term} expect pn_rt.ds == 0x35\nrule_end\n\
             rule_begin pause [resumes]\nper A\nCyclicData(A->B)\nloop_begin\nCyclicData(A->B) [within=20ms]\nloop_end\n\
             Abort(A->B) [within=20ms]\nrule_end\n\
             rule_begin follows\nAbort(A->B)\nCyclicData(B->A) where pn_rt.ds == 0x35 [within=12ms]\nrule_end"
        )
    };
    let (mut script, mut link) = CaptureScript::running();
    let mut dice = 7_u32;
    for _ in 0..150 {
        dice = dice.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let time = i64::from(dice >> 20 & 7) * CYCLE;
        link.status ^= if dice >> 29 == 0 { 0x20 } else { 0 };
        match dice >> 29 {
            1 => script.run_only(&link, time, &[IoDirection::Input]),
            2 => script.run_only(&link, time, &[IoDirection::Output]),
            _ => script.run(&link, 3 * time),
        };
        if dice >> 29 == 3 {
            script.abort(PLC, VALVE, (dice >> 8) as u8);
        }
    }
    let [quick, slow] = ["true", "frame.number > 0"].map(|term| {
        let found = script.run_rules(&rules(term));
        let keys = ["rule", "station", "count", "frames", "time", "last_time"];
        found
            .findings()
            .iter()
            .map(|finding| keys.map(|key| finding[key].to_string()))
            .collect::<Vec<_>>()
    });
    assert_eq!(quick.len(), 4, "{quick:?}");
    assert_eq!(quick, slow);
}

#[test]
fn mistakes_in_a_rule_are_reported_with_their_place() {
    let scratch = Scratch::new();
    for (options, body, message) in [
        ("", "Ask(A->B): erase", "can have no action"),
        ("", "wait 1s\nAsk(A->B)", "must begin with its trigger"),
        ("", "", "must begin with its trigger"),
        ("severity=eror", "Ask(A->B)", "did you mean `error`?"),
        ("overdue=3", "Ask(A->B)", "give it a unit"),
        ("", "Ask(A->C)", "unknown participant `C`"),
        ("", "Ask(A->B)\ntext \"{ip.src}\"", "has no frame"),
        ("", "Ask(A->B)\ntext \"{A\"", "never closed"),
        ("", "Ask(A->B) where waited() > 1s", "only a finding"),
        ("", "Ask(A->B) as a\nrecall Reply(*->*) where ID > a.ID as b", "can only ask"),
        ("", "Ask(A->B)\nopt_begin\ntext \"x\"\nopt_end", "outside any fragment"),
    ] {
        let file = scratch.write("bad.seq", rule(options, body));
        let ran = petriwire(&[&"diagnose", &"--no-builtin", &"captures/sim_stamp.pcap", &file]);
        assert!(
            ran.status == 2 && ran.stderr.contains(message) && ran.stderr.contains("bad.seq:"),
            "{body}: {ran:#?}"
        );
    }
}
