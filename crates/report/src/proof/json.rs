//! Verification results as JSON. A value that is unknown or does not apply is `null`.

use petriwire_scenario::{Diagnostic, DiagnosticLevel, Scenario, Span};
use petriwire_verify::{CheckResult, Coverage, FiringTrace, Proof, RunEnd};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::json::{FORMAT, pretty, to_value};

#[derive(Serialize)]
struct VerifyJson<'a> {
    format: u32,
    nets: Vec<NetJson<'a>>,
}

#[derive(Serialize)]
struct NetJson<'a> {
    name: &'a str,
    states: Option<usize>,
    deadlock: Option<bool>,
    properties: Vec<PropertyJson<'a>>,
    complete: bool,
    stopped: Option<&'a str>,
    unbounded: Option<&'a str>,
    moves: Option<u64>,
    deadlock_run: Option<RunJson<'a>>,
    bounds: Option<Map<String, Value>>,
    most_tokens: Option<u64>,
    dead_transitions: Option<&'a [String]>,
    sound: Option<bool>,
    findings: Vec<DiagnosticJson<'a>>,
    components: &'a [String],
    interfaces: Vec<InterfaceJson<'a>>,
    untouched: &'a [String],
    witnesses: Vec<WitnessJson>,
    no_witness: Vec<NoWitnessJson<'a>>,
    notes: &'a [String],
}

#[derive(Serialize)]
struct PropertyJson<'a> {
    name: &'a str,
    formula: &'a str,
    holds: Option<bool>,
    components: &'a [String],
    states: usize,
    counterexample: Option<RunJson<'a>>,
}

#[derive(Serialize)]
struct RunJson<'a> {
    firings: Vec<FiringJson<'a>>,
    stops: bool,
    repeats_from: Option<usize>,
    marking: Map<String, Value>,
}

#[derive(Serialize)]
struct FiringJson<'a> {
    name: &'a str,
    line: Option<usize>,
}

#[derive(Serialize)]
struct DiagnosticJson<'a> {
    severity: &'a str,
    file: Option<&'a str>,
    line: Option<usize>,
    text: &'a str,
}

#[derive(Serialize)]
struct InterfaceJson<'a> {
    from: &'a str,
    to: &'a str,
    places: &'a [String],
}

#[derive(Serialize)]
struct WitnessJson {
    file: String,
    verdict: String,
    frames: usize,
    fires: Vec<usize>,
    breaks: Option<usize>,
}

#[derive(Serialize)]
struct NoWitnessJson<'a> {
    file: &'a str,
    line: usize,
    reason: &'a str,
}

/// The JSON report of `verify`, indented and with a final line feed.
pub fn json(proofs: &[Proof]) -> String {
    pretty(VerifyJson { format: FORMAT, nets: proofs.iter().map(net).collect() })
}

fn net(proof: &Proof) -> NetJson<'_> {
    let (space, soundness) = (proof.space.as_ref(), proof.soundness.as_ref());
    let complete_space = space.filter(|space| space.cutoff.is_none());
    let properties = proof.claims.iter().map(|claim| PropertyJson {
        name: &claim.name,
        formula: &claim.formula,
        holds: claim.holds,
        components: &claim.components,
        states: claim.states,
        counterexample: claim.counterexample.as_ref().map(run),
    });
    let interfaces = proof.links.iter().map(|it| InterfaceJson {
        from: &it.from,
        to: &it.to,
        places: &it.places,
    });
    let witnesses = proof.witnesses.captures.iter().map(|witness| WitnessJson {
        file: super::witness_file(witness),
        verdict: witness.verdict.to_string(),
        frames: witness.frames.len(),
        fires: witness.fires.iter().map(Span::line).collect(),
        breaks: witness.breaks.as_ref().map(Span::line),
    });
    let gaps = proof.witnesses.gaps.iter();
    let gaps =
        gaps.map(|(at, reason)| NoWitnessJson { file: &at.file.name, line: at.line(), reason });
    NetJson {
        name: &proof.name,
        states: space.map(|space| space.states),
        deadlock: space.and_then(|space| space.has_deadlock()),
        properties: properties.collect(),
        complete: complete_space.is_some(),
        stopped: space.and_then(|space| space.cutoff.as_deref()),
        unbounded: space.and_then(|space| space.unbounded.as_deref()),
        moves: space.map(|space| space.moves),
        deadlock_run: space.and_then(|space| space.deadlock.as_ref()).map(run),
        bounds: complete_space.map(|space| Map::from_iter(space.bounds.iter().map(token_count))),
        most_tokens: complete_space.map(|space| space.most_tokens),
        dead_transitions: space.map(|space| &space.dead_transitions[..]),
        sound: soundness.and_then(|soundness| soundness.is_sound),
        findings: super::diagnostics(proof).iter().map(diagnostic).collect(),
        components: &proof.components,
        interfaces: interfaces.collect(),
        untouched: &proof.untouched,
        witnesses: witnesses.collect(),
        no_witness: gaps.collect(),
        notes: &proof.notes,
    }
}

fn run(trace: &FiringTrace) -> RunJson<'_> {
    let firings = trace.firings.iter().map(|it| FiringJson { name: &it.name, line: it.line });
    RunJson {
        firings: firings.collect(),
        stops: trace.end == RunEnd::Stops,
        repeats_from: if let RunEnd::Repeats(from) = trace.end { Some(from) } else { None },
        marking: trace.marking.iter().map(token_count).collect(),
    }
}

fn token_count((place, tokens): &(String, u64)) -> (String, Value) {
    (place.clone(), Value::from(*tokens))
}

fn diagnostic(Diagnostic { level, site, message, .. }: &Diagnostic) -> DiagnosticJson<'_> {
    let severity = if *level == DiagnosticLevel::Error { "error" } else { "warning" };
    let (file, line) = site.as_ref().map(|site| (&*site.file.name, site.line())).unzip();
    DiagnosticJson { severity, file, line, text: message }
}

#[derive(Serialize)]
struct CheckJson<'a> {
    format: u32,
    scenarios: Vec<ScenarioJson<'a>>,
}

#[derive(Serialize)]
struct ScenarioJson<'a> {
    name: &'a str,
    can_pass: Option<bool>,
    findings: Vec<DiagnosticJson<'a>>,
}

/// The JSON report of `check`, indented and with a final line feed.
pub fn checks_json(checks: &[(&Scenario, CheckResult)]) -> String {
    let scenarios = checks.iter().map(|(scenario, check)| {
        let findings = check.diagnostics.iter().map(diagnostic).collect();
        ScenarioJson { name: scenario.name(), can_pass: check.can_pass, findings }
    });
    pretty(CheckJson { format: FORMAT, scenarios: scenarios.collect() })
}

#[derive(Serialize)]
struct CoverageJson<'a> {
    name: &'a str,
    steps: Vec<CoveredJson<'a>>,
    negs: Vec<CoveredJson<'a>>,
}

#[derive(Serialize)]
struct CoveredJson<'a> {
    file: &'a str,
    line: usize,
    text: &'a str,
    #[serde(flatten)]
    hits: HitsJson,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum HitsJson {
    Fired(u64),
    Broken(u64),
}

/// How often each step fired and each `neg` was broken, as one object for a larger report.
pub fn coverage_json(Coverage { scenario, steps, negs }: &Coverage) -> Value {
    fn row(site: &Span, hits: HitsJson) -> CoveredJson<'_> {
        CoveredJson { file: &site.file.name, line: site.line(), text: site.text(), hits }
    }
    let steps = steps.iter().map(|(site, count)| row(site, HitsJson::Fired(*count))).collect();
    let negs = negs.iter().map(|(site, count)| row(site, HitsJson::Broken(*count))).collect();
    to_value(CoverageJson { name: scenario.name(), steps, negs })
}
