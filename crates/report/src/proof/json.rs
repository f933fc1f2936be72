//! For scripts. What is unknown, or does not apply, is `null`.

use petriwire_scenario::{Diagnostic, Level, Scenario};
use petriwire_verify::{Claim, Findings, Proof, RunEnd, Trace};
use serde_json::{Map, Value, json};

pub fn json(proofs: &[Proof]) -> String {
    format!("{:#}\n", json!({"format": 1, "nets": proofs.iter().map(net).collect::<Vec<_>>()}))
}

/// What `check` found.
pub fn checks_json(checks: &[(&Scenario, Findings)]) -> String {
    let scenarios = checks.iter().map(|(scenario, findings)| {
        json!({
            "name": scenario.name(),
            "can_pass": findings.can_pass,
            "findings": findings.diagnostics.iter().map(finding).collect::<Vec<_>>(),
        })
    });
    format!("{:#}\n", json!({"format": 1, "scenarios": scenarios.collect::<Vec<_>>()}))
}

fn finding(finding: &Diagnostic) -> Value {
    json!({
        "severity": if finding.level == Level::Error { "error" } else { "warning" },
        "file": finding.site.as_ref().map(|site| &site.file.name),
        "line": finding.site.as_ref().map(|site| site.line()),
        "text": finding.message,
    })
}

fn counts(places: &[(String, u64)]) -> Map<String, Value> {
    places.iter().map(|(place, tokens)| (place.clone(), json!(tokens))).collect()
}

fn net(proof: &Proof) -> Value {
    let space = proof.space.as_ref();
    let whole = space.filter(|space| space.cutoff.is_none());
    let links =
        proof.links.iter().map(|one| json!({"from": one.from, "to": one.to, "places": one.places}));
    let [witnesses, gaps] = super::coverage::witnesses_json(&proof.witnesses);
    let findings = proof.soundness.iter().flat_map(|soundness| &soundness.findings);
    json!({
        "name": proof.name,
        "states": space.map(|space| space.states),
        "deadlock": space.and_then(|space| space.has_deadlock()),
        "properties": proof.claims.iter().map(claim).collect::<Vec<_>>(),
        "complete": whole.is_some(),
        "stopped": space.and_then(|space| space.cutoff.as_ref()),
        "unbounded": space.and_then(|space| space.unbounded.as_ref()),
        "moves": space.map(|space| space.moves),
        "deadlock_run": space.and_then(|space| space.deadlock.as_ref()).map(trace),
        "bounds": whole.map(|space| counts(&space.bounds)),
        "most_tokens": whole.map(|space| space.most_tokens),
        "dead_transitions": space.map(|space| &space.dead_transitions),
        "sound": proof.soundness.as_ref().and_then(|soundness| soundness.is_sound),
        "findings": findings.map(finding).collect::<Vec<_>>(),
        "components": proof.components,
        "interfaces": links.collect::<Vec<_>>(),
        "untouched": proof.untouched,
        "witnesses": witnesses,
        "no_witness": gaps,
        "notes": proof.notes,
    })
}

fn claim(claim: &Claim) -> Value {
    json!({
        "name": claim.name,
        "formula": claim.formula,
        "holds": claim.holds,
        "components": claim.components,
        "states": claim.states,
        "counterexample": claim.counterexample.as_ref().map(trace),
    })
}

fn trace(trace: &Trace) -> Value {
    let firings = trace.firings.iter().map(|one| json!({"name": one.name, "line": one.line}));
    json!({
        "firings": firings.collect::<Vec<_>>(),
        "stops": trace.end == RunEnd::Stops,
        "repeats_from": if let RunEnd::Repeats(from) = trace.end { Some(from) } else { None },
        "marking": counts(&trace.marking),
    })
}
