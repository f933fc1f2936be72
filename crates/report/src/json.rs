//! Results as JSON. Keys are only ever added.

use petriwire_engine::{BridgeCounters, FiredStep, Outcome};
use serde_json::{Value, json};

pub fn json(outcomes: &[Outcome]) -> String {
    format!("{:#}\n", json!({"format": 1, "tests": outcomes.iter().map(test).collect::<Value>()}))
}

fn seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1e9
}

fn test(outcome: &Outcome) -> Value {
    let mut test = json!({
        "name": outcome.name,
        "verdict": outcome.verdict.to_string(),
        "reason": outcome.reason,
        "file": outcome.scenario.source.name,
        "duration": seconds(outcome.ended.saturating_sub(outcome.started)),
        "steps": outcome.steps.iter().map(|fired| step(outcome, fired)).collect::<Value>(),
        "steps_omitted": outcome.steps_omitted,
        "notes": outcome.notes,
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
        "time": seconds(fired.time.saturating_sub(outcome.started)),
        "file": step.site.file.name,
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
