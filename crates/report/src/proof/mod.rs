//! Reports of `verify`, `check` and step coverage: text, JSON, JUnit XML and HTML.

mod counterexample;
mod json;
mod page;
mod text;

use std::fmt::Display;

use itertools::Itertools;
use petriwire_engine::Verdict;
use petriwire_scenario::{Diagnostic, Span};
use petriwire_verify::{Claim, Proof, StateSpaceSummary, Witness};

pub use self::json::{checks_json, coverage_json, json};
pub use self::page::page;
pub use self::text::{coverage_text, text};
use crate::explanation::location;
use crate::format::pluralize;
use crate::junit::{TestCase, document};

/// The most names in one list.
const NAMES_SHOWN: usize = 12;

/// The verdict for a property that is true, false or unknown (`None`).
pub fn verdict(holds: Option<bool>) -> Verdict {
    holds.map_or(Verdict::Inconclusive, |holds| if holds { Verdict::Pass } else { Verdict::Fail })
}

/// JUnit XML with one case for each net's soundness, and one for each property.
pub fn junit(proofs: &[Proof]) -> String {
    let mut cases = Vec::new();
    for proof in proofs {
        let mut add = |name, holds, reason, details| {
            cases.push(TestCase::new(&proof.name, name, verdict(holds), reason, details));
        };
        let cutoff = proof.space.as_ref().and_then(|space| space.cutoff.as_deref());
        let reason = cutoff.filter(|_| proof.is_sound() != Some(false));
        let reason = reason.unwrap_or("the scenario is not known to be sound");
        add("the net", proof.is_sound(), reason, text(proof, false));
        for claim in &proof.claims {
            add(&claim.name, claim.holds, &claim.formula, text::claim(claim));
        }
    }
    document("petriwire verify", &cases)
}

fn result_name(holds: Option<bool>) -> &'static str {
    holds.map_or("unknown", |holds| if holds { "holds" } else { "false" })
}

fn yes_or_no(answer: Option<bool>) -> String {
    answer.map_or("unknown", |yes| if yes { "yes" } else { "no" }).into()
}

/// "a, b, and 5 more", or "none".
fn list(names: impl ExactSizeIterator<Item = impl Display>) -> String {
    let more = names.len().saturating_sub(NAMES_SHOWN);
    match names.take(NAMES_SHOWN).join(", ") {
        text if text.is_empty() => "none".into(),
        text if more > 0 => format!("{text}, and {more} more"),
        text => text,
    }
}

fn diagnostics(proof: &Proof) -> &[Diagnostic] {
    proof.soundness.as_ref().map_or(&[], |soundness| &soundness.findings)
}

/// The results for the net as a whole, as pairs of a label and a description.
fn summary(proof: &Proof) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    for link in &proof.links {
        let places = list(link.places.iter());
        lines.push(("interface", format!("{} -> {}: {places}", link.from, link.to)));
    }
    lines.extend(proof.space.iter().flat_map(state_space_summary));
    lines.extend(proof.soundness.iter().map(|soundness| ("sound", yes_or_no(soundness.is_sound))));
    if !proof.untouched.is_empty() {
        lines.push(("not touched", list(proof.untouched.iter())));
    }
    let location = |site| location(site, &proof.witnesses.source);
    for witness in &proof.witnesses.captures {
        let purpose = match &witness.breaks {
            Some(neg) => format!("breaks the `neg` in {}", location(neg)),
            None => format!("fires {}", pluralize(witness.fires.len() as u64, "step")),
        };
        let frames = pluralize(witness.frames.len() as u64, "frame");
        lines.push(("witness", format!("{}: {frames}, {purpose}", witness_file(witness))));
    }
    for (site, reason) in &proof.witnesses.gaps {
        lines.push(("no witness", format!("{}, `{}`: {reason}", location(site), first_line(site))));
    }
    lines.extend(proof.notes.iter().map(|note| ("note", note.clone())));
    lines
}

fn state_space_summary(space: &StateSpaceSummary) -> Vec<(&'static str, String)> {
    let deadlock = ("deadlock", yes_or_no(space.has_deadlock()));
    if let Some(cutoff) = &space.cutoff {
        return vec![("states", format!("stopped after {}: {cutoff}", space.states)), deadlock];
    }
    let states = format!("{}, with {} between them", space.states, pluralize(space.moves, "move"));
    let mut bounds = format!("at most {} in the net", pluralize(space.most_tokens, "token"));
    if let Some((place, tokens)) = space.bounds.iter().rev().max_by_key(|bound| bound.1) {
        bounds += &format!(", {tokens} on one place ({place})");
    }
    let dead = ("never fire", list(space.dead_transitions.iter()));
    vec![("states", states), ("bounds", bounds), dead, deadlock]
}

/// The components that a property was checked on. `None` if the net has no components.
fn checked_on(claim: &Claim) -> Option<String> {
    let (components, states) =
        (claim.components.join(", "), pluralize(claim.states as u64, "state"));
    (!claim.components.is_empty()).then(|| format!("checked on {components}: {states}"))
}

/// Empty if the capture was not saved.
fn witness_file(witness: &Witness) -> String {
    witness.file.iter().map(|file| file.to_string_lossy()).collect()
}

/// The first line of a statement, with `…` if it has more lines.
fn first_line(site: &Span) -> String {
    match site.text().split_once('\n') {
        Some((first, _)) => format!("{} …", first.trim_end_matches(['\\', ' ', '\t'])),
        None => site.text().to_owned(),
    }
}
