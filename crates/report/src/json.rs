//! Test results as JSON. Scripts depend on the keys: add new ones, but never change or remove one.
//! Times are in seconds from the test's start.

use petriwire_engine::{FiredStep, NearMiss, Outcome};
use petriwire_scenario::Span;
use serde::Serialize;
use serde_json::Value;

use crate::explanation::{elapsed, wireshark_filter};

/// The value of the `format` key in every JSON report.
pub(crate) const FORMAT: u32 = 1;

/// The JSON report of these tests, indented and with a final line feed.
pub fn json(outcomes: &[Outcome]) -> String {
    pretty(json_document(outcomes))
}

/// The same report as [`json()`] gives, for a caller that adds keys of its own.
pub fn json_document(outcomes: &[Outcome]) -> Value {
    to_value(SuiteJson { format: FORMAT, tests: outcomes.iter().map(test).collect() })
}

pub(crate) fn to_value(report: impl Serialize) -> Value {
    serde_json::to_value(report).expect("all keys are strings")
}

pub(crate) fn pretty(report: impl Serialize) -> String {
    serde_json::to_string_pretty(&report).expect("all keys are strings") + "\n"
}

#[derive(Serialize)]
struct SuiteJson<'a> {
    format: u32,
    tests: Vec<TestJson<'a>>,
}

#[derive(Serialize)]
pub(crate) struct TestJson<'a> {
    name: &'a str,
    verdict: String,
    reason: &'a str,
    file: &'a str,
    duration: f64,
    steps: Vec<StepJson<'a>>,
    steps_omitted: u64,
    notes: &'a [String],
    at: Option<StatementJson<'a>>,
    awaited: Vec<StatementJson<'a>>,
    nearest_miss: Option<NearMissJson<'a>>,
    clues: Vec<NearMissJson<'a>>,
    frames: &'a [u64],
    wireshark_filter: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bridge: Option<BridgeJson<'a>>,
}

#[derive(Serialize)]
struct StepJson<'a> {
    line: usize,
    message: &'a str,
    frame: u64,
    actions: Vec<&'a str>,
    time: f64,
    file: &'a str,
}

#[derive(Serialize)]
struct StatementJson<'a> {
    file: &'a str,
    line: usize,
    text: Option<&'a str>,
}

#[derive(Serialize)]
struct NearMissJson<'a> {
    frame: u64,
    time: f64,
    line: usize,
    text: &'a str,
    unmet: Option<&'a str>,
}

#[derive(Serialize)]
struct BridgeJson<'a> {
    backend: &'a str,
    a_to_b: u64,
    b_to_a: u64,
    lost: u64,
    diverted: u64,
    delay_median_us: Option<f64>,
    delay_p99_us: Option<f64>,
    delay_max_us: Option<f64>,
}

pub(crate) fn test<'a>(outcome: &'a Outcome) -> TestJson<'a> {
    let scenario = &outcome.scenario;
    let step = |fired: &FiredStep| {
        let (step, time) = (scenario.step(fired.step), elapsed(outcome, fired.time));
        let actions = step.actions.iter().map(|(_, action)| action.name()).collect();
        let (file, line) = (&step.site.file.name, step.site.line());
        StepJson { line, message: &step.message, frame: fired.frame, actions, time, file }
    };
    let near_miss = |miss: &'a NearMiss| {
        let (time, line) = (elapsed(outcome, miss.time), scenario.step(miss.step).site.line());
        NearMissJson {
            frame: miss.frame,
            time,
            line,
            text: &miss.text,
            unmet: miss.term.as_deref(),
        }
    };
    TestJson {
        name: &outcome.name,
        verdict: outcome.verdict.to_string(),
        reason: &outcome.reason,
        file: &scenario.source.name,
        duration: elapsed(outcome, outcome.ended),
        steps: outcome.steps.iter().map(step).collect(),
        steps_omitted: outcome.steps_omitted,
        notes: &outcome.notes,
        at: outcome.culprit.as_ref().map(statement),
        awaited: outcome.awaited.iter().map(|&id| statement(&scenario.step(id).site)).collect(),
        nearest_miss: outcome.near_miss.as_ref().map(near_miss),
        clues: outcome.clues.iter().map(near_miss).collect(),
        frames: &outcome.evidence,
        wireshark_filter: wireshark_filter(outcome),
        bridge: outcome.bridge.as_ref().map(|counters| BridgeJson {
            backend: &counters.backend,
            a_to_b: counters.a_to_b,
            b_to_a: counters.b_to_a,
            lost: counters.lost,
            diverted: counters.diverted,
            delay_median_us: counters.delay_median_us,
            delay_p99_us: counters.delay_p99_us,
            delay_max_us: counters.delay_max_us,
        }),
    }
}

fn statement(site: &Span) -> StatementJson<'_> {
    StatementJson { file: &site.file.name, line: site.line(), text: site.text().lines().next() }
}
