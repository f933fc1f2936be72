//! Markup and control characters in names, scenarios and frames stay text in every format.

use std::sync::Arc;

use petriwire_engine::Verdict;

use super::*;
use crate::html::live::{PortCounters, RunState, TestState};
use crate::junit::{self, TestCase};
use crate::net::NetDiagram;
use crate::timing::{Marker, TimingDiagram, TimingTrack};

const RAW: &str = "<x>'\"&]]>\0\x1b\r\u{ffff}\u{202e}";
/// What a parser must read back.
const VISIBLE: &str = r#"<x>'"&]]>\x00\x1b\r\u{ffff}\u{202e}"#;

fn outcome() -> Outcome {
    let frames = one_per_millisecond([identify_response(2, 1, RAW)]);
    let mut outcome = run(&compile(RAW, "DcpIdentifyRes(Device->Controller) // <x>"), &frames);
    (outcome.reason, outcome.notes) = (RAW.into(), vec![RAW.into()]);
    outcome
}

#[track_caller]
fn assert_is_escaped(html: &str) {
    assert!(html.contains(&crate::escape(RAW)), "{html}");
    assert!(
        !html.contains("<x>") && !html.contains(['\0', '\x1b', '\u{ffff}', '\u{202e}']),
        "{html}"
    );
}

#[test]
fn junit_is_well_formed() {
    for verdict in [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive] {
        let case = TestCase::new(RAW, RAW, verdict, RAW, RAW.into());
        let xml = junit::document(RAW, &[TestCase { file: Some(RAW.into()), ..case }]);
        let document = roxmltree::Document::parse(&xml).unwrap();
        let case = document.descendants().find(|node| node.has_tag_name("testcase")).unwrap();
        assert_eq!(
            ["name", "classname", "file"].map(|name| case.attribute(name)),
            [Some(VISIBLE); 3]
        );
        assert_eq!(case.first_element_child().unwrap().text(), Some(VISIBLE));
    }
}

#[test]
fn svg_and_pnml_are_well_formed() {
    let net = NetDiagram::of_scenario(&outcome().scenario);
    assert_eq!(texts(&net.pnml(), "text")[0], VISIBLE);
    let timing = TimingDiagram {
        title: RAW.into(),
        length: 1,
        tracks: vec![TimingTrack { name: RAW.into(), unit: RAW.into(), ..Default::default() }],
        marks: vec![Marker {
            label: RAW.into(),
            attributes: vec![("id", RAW.into())],
            ..Default::default()
        }],
    };
    let trace = crate::trace_diagram::trace_diagram(&outcome(), false);
    for svg in [net.svg().unwrap(), timing.svg(), trace.svg()] {
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert_eq!(document.root_element().attribute("aria-label"), Some(VISIBLE));
        assert_is_escaped(&svg);
    }
}

#[test]
fn pages_and_live_updates_hold_only_text() {
    assert_is_escaped(&crate::html::of_tests(&[outcome()]));
    let waiting = TestState { name: RAW.into(), version: 1, ..Default::default() };
    let ended =
        TestState { outcome: Some(Arc::new(outcome())), has_ended: true, ..waiting.clone() };
    let ports = vec![PortCounters { name: RAW.into(), ..Default::default() }];
    let state = RunState { version: 1, ports, tests: vec![ended, waiting] };
    assert_is_escaped(&state.page());
    let update: serde_json::Value = serde_json::from_str(&state.update(0)).unwrap();
    let parts = update["parts"].as_array().unwrap();
    assert_eq!(parts.len(), 3);
    parts.iter().for_each(|part| assert_is_escaped(part.as_str().unwrap()));
}
