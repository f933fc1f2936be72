//! Results as JSON. Keys are only ever added.

use petriwire_engine::{BridgeCounters, FiredStep, NearMiss, Outcome};
use petriwire_scenario::Site;
use serde_json::{Value, json};

use crate::explanation::{seconds, wireshark_filter};

pub fn json(outcomes: &[Outcome]) -> String {
    format!("{:#}\n", json_document(outcomes))
}

/// The same, for a command that adds keys of its own.
pub fn json_document(outcomes: &[Outcome]) -> Value {
    json!({"format": 1, "tests": tests(outcomes)})
}

pub(crate) fn tests(outcomes: &[Outcome]) -> Value {
    outcomes.iter().map(test).collect()
}

fn test(outcome: &Outcome) -> Value {
    let awaited = outcome.awaited.iter().map(|&step| &outcome.scenario.step(step).site);
    let mut test = json!({
        "name": outcome.name,
        "verdict": outcome.verdict.to_string(),
        "reason": outcome.reason,
        "file": outcome.scenario.source.name,
        "duration": seconds(outcome, outcome.ended),
        "steps": outcome.steps.iter().map(|fired| step(outcome, fired)).collect::<Value>(),
        "steps_omitted": outcome.steps_omitted,
        "notes": outcome.notes,
        "at": outcome.culprit.as_ref().map(statement),
        "awaited": awaited.map(statement).collect::<Value>(),
        "nearest_miss": outcome.near_miss.as_ref().map(|miss| near_miss(outcome, miss)),
        "clues": outcome.clues.iter().map(|clue| near_miss(outcome, clue)).collect::<Value>(),
        "frames": outcome.evidence,
        "wireshark_filter": wireshark_filter(outcome),
    });
    if let Some(counters) = &outcome.bridge {
        test["bridge"] = bridge(counters);
    }
    test
}

fn step(outcome: &Outcome, fired: &FiredStep) -> Value {
    let step = outcome.scenario.step(fired.step);
    json!({
        "line": step.site.line(),
        "message": step.message,
        "frame": fired.frame,
        "actions": step.actions.iter().map(|(_, action)| action.name()).collect::<Value>(),
        "time": seconds(outcome, fired.time),
        "file": step.site.file.name,
    })
}

fn statement(site: &Site) -> Value {
    json!({"file": site.file.name, "line": site.line(), "text": site.text().lines().next()})
}

fn near_miss(outcome: &Outcome, miss: &NearMiss) -> Value {
    json!({
        "frame": miss.frame,
        "time": seconds(outcome, miss.time),
        "line": outcome.scenario.step(miss.step).site.line(),
        "text": miss.text,
        "unmet": miss.term,
    })
}

fn bridge(counters: &BridgeCounters) -> Value {
    json!({
        "backend": counters.backend,
        "a_to_b": counters.a_to_b,
        "b_to_a": counters.b_to_a,
        "lost": counters.lost,
        "diverted": counters.diverted,
        "delay_median_us": counters.delay_median_us,
        "delay_p99_us": counters.delay_p99_us,
        "delay_max_us": counters.delay_max_us,
    })
}
