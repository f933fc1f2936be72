//! The command line and what it prints.

use petriwire_wire::build::dcp;

use super::diagnose;
use super::script::{CaptureScript, VALVE};
use crate::support::{Scratch, petriwire, project};

const GAP: &str = "captures/p-net_data_hold_expired.pcap";

#[test]
fn the_text_lists_the_plant_and_puts_a_consequence_under_its_cause() {
    let text = petriwire(&[&"diagnose", &GAP]).stdout;
    for part in [
        "dev1     02:00:00:00:00:02  192.0.2.2   device      0x0493  0x0002",
        "tp          dev1    32ms   2.987ms  34.987ms     0       0",
        "\nerror cyclic_gap tp, at 3.810s\n",
        "\n    and so: error connection_aborted dev1",
        "frame.number in {11, 13, 14, 51, 59}",
        "\n3 errors in 61 frames",
    ] {
        assert!(text.contains(part), "{part:?} is not in\n{text}");
    }
}

#[test]
fn a_built_in_rule_can_be_switched_off_or_copied_and_changed() {
    let off = diagnose(&project(GAP), &[&"--disable", &"cyclic_gap,call_refused"]);
    off.is(&["error connection_aborted dev1"]);
    let copy = petriwire(&[&"library", &"rules/connect_rejected"])
        .stdout
        .replace("severity=error", "severity=info");
    let scratch = Scratch::new();
    diagnose(&project("captures/pnio_wrong_module.pcap"), &[&scratch.write("mine.seq", copy)])
        .is(&["info connect_rejected dev1"]);
    let list = petriwire(&[&"diagnose", &"--list"]).stdout;
    assert!(list.contains("builtin:rules/connect_rejected"), "{list}");
}

#[test]
fn nothing_to_run_is_a_mistake_and_never_a_healthy_plant() {
    for (args, message) in [
        (&["--no-builtin"][..], "there is no rule to run"),
        (&["scenarios/lost_connect.seq"], "is a test and has no rule"),
        (&["--disable", "cyclic_gaps"], "did you mean `cyclic_gap`?"),
    ] {
        let args: Vec<_> = ["diagnose", GAP].into_iter().chain(args.iter().copied()).collect();
        let ran = petriwire(&args.iter().map(|arg| arg as _).collect::<Vec<_>>());
        assert!(ran.status == 2 && ran.stderr.contains(message), "{ran:#?}");
    }
}

#[test]
fn rules_that_are_given_as_a_test_lead_to_diagnose() {
    let ran = petriwire(&[&"replay", &GAP, &"scenarios/rules/cyclic_gap.seq"]);
    assert!(ran.status == 2 && ran.stderr.contains("petriwire diagnose"), "{ran:#?}");
}

#[test]
fn text_from_the_wire_stays_text_in_every_report() {
    let (scratch, mut script) = (Scratch::new(), CaptureScript::default());
    script.set(VALVE, dcp::NAME, b"<script>\x1b[2J", 0);
    let (xml, page) = (scratch.path("junit.xml"), scratch.path("page.html"));
    let ran = petriwire(&[&"diagnose", &script.save(&scratch), &"--junit", &xml, &"--html", &page]);
    let [xml, page] = [xml, page].map(|path| std::fs::read_to_string(path).unwrap());
    assert!([&ran.stdout, &xml, &page].iter().all(|text| !text.contains('\x1b')));
    assert!(
        page.contains("&lt;script&gt;")
            && !page.contains("<script>\\")
            && page.contains("id=\"mark-0\"")
    );
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let failures = xml.descendants().filter(|node| node.has_tag_name("failure"));
    let failed: Vec<_> =
        failures.map(|node| node.parent().unwrap().attribute("name").unwrap()).collect();
    assert_eq!(failed, ["illegal_name"]);
}
