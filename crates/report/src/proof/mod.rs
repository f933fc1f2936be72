//! What `verify` found, as text, JSON, JUnit XML and a page.

mod coverage;
mod json;
mod page;
mod text;

use petriwire_engine::Verdict;
use petriwire_verify::{Claim, Proof, RunEnd, Space, Trace};

pub use self::coverage::{coverage_json, coverage_text};
pub use self::json::{checks_json, json};
pub use self::page::page;
pub use self::text::text;
use crate::Tone;
use crate::junit::{TestCase, document};
use crate::markup::counted;
use crate::sequence::SequenceDiagram;

/// So many of a long run's first firings are shown, and so many of its last. JSON has them all.
const FIRINGS_SHOWN: usize = 50;
const NAMES_SHOWN: usize = 12;

pub fn verdict(holds: Option<bool>) -> Verdict {
    match holds {
        Some(true) => Verdict::Pass,
        Some(false) => Verdict::Fail,
        None => Verdict::Inconclusive,
    }
}

/// One case for each net, and one for each property.
pub fn junit(proofs: &[Proof]) -> String {
    let case = |proof: &Proof, name: &str, holds, reason: &str, details| TestCase {
        name: name.to_owned(),
        class: proof.name.clone(),
        file: None,
        seconds: 0.0,
        verdict: verdict(holds),
        reason: reason.to_owned(),
        details,
    };
    let mut cases = Vec::new();
    for proof in proofs {
        let cutoff = proof.space.as_ref().and_then(|space| space.cutoff.as_deref());
        let reason = cutoff.filter(|_| proof.is_sound() != Some(false));
        let reason = reason.unwrap_or("the scenario is not known to be sound");
        cases.push(case(proof, "the net", proof.is_sound(), reason, text(proof, false)));
        for claim in &proof.claims {
            cases.push(case(proof, &claim.name, claim.holds, &claim.formula, text::claim(claim)));
        }
    }
    document("petriwire verify", &cases)
}

fn answer(holds: Option<bool>) -> &'static str {
    holds.map_or("unknown", |holds| if holds { "holds" } else { "false" })
}

fn listed(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(NAMES_SHOWN);
    match names.take(NAMES_SHOWN).collect::<Vec<_>>().join(", ") {
        text if text.is_empty() => "none".into(),
        text if more > 0 => format!("{text}, and {more} more"),
        text => text,
    }
}

/// What is known of a net as a whole, as terms with their descriptions.
fn facts(proof: &Proof) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    for link in &proof.links {
        let places = listed(link.places.iter().cloned());
        facts.push(("interface", format!("{} -> {}: {places}", link.from, link.to)));
    }
    facts.extend(proof.space.iter().flat_map(facts_of_space));
    if let Some(soundness) = &proof.soundness {
        facts.push(("sound", yes_or_no(soundness.is_sound).into()));
    }
    if !proof.untouched.is_empty() {
        facts.push(("not touched", listed(proof.untouched.iter().cloned())));
    }
    facts.extend(coverage::witness_facts(&proof.witnesses));
    facts.extend(proof.notes.iter().map(|note| ("note", note.clone())));
    facts
}

fn yes_or_no(answer: Option<bool>) -> &'static str {
    answer.map_or("unknown", |yes| if yes { "yes" } else { "no" })
}

fn facts_of_space(space: &Space) -> Vec<(&'static str, String)> {
    let deadlock = ("deadlock", yes_or_no(space.has_deadlock()).to_owned());
    let dead = ("never fire", listed(space.dead_transitions.iter().cloned()));
    if let Some(cutoff) = &space.cutoff {
        return vec![("states", format!("stopped after {}: {cutoff}", space.states)), deadlock];
    }
    let states = format!("{}, with {} between them", space.states, counted(space.moves, "move"));
    let mut bounds = format!("{} in the net", counted(space.most_tokens, "token"));
    if let Some((place, most)) = space.bounds.iter().rev().max_by_key(|bound| bound.1) {
        bounds += &format!(", {most} on one place ({place})");
    }
    vec![("states", states), ("bounds", format!("at most {bounds}")), dead, deadlock]
}

fn checked_on(claim: &Claim) -> Option<String> {
    let states = counted(claim.states as u64, "state");
    (!claim.components.is_empty())
        .then(|| format!("checked on {}: {states}", claim.components.join(", ")))
}

/// The numbers of the firings to show; `None` stands for those between.
fn shown(trace: &Trace) -> impl Iterator<Item = Option<usize>> {
    let count = trace.firings.len();
    let is_hidden = move |at: usize| at >= FIRINGS_SHOWN && at + FIRINGS_SHOWN < count;
    let numbers = (0..count).filter(move |&at| !is_hidden(at) || at == FIRINGS_SHOWN);
    numbers.map(move |at| (!is_hidden(at)).then_some(at))
}

fn ending(trace: &Trace) -> String {
    let marked = |(place, tokens): &(String, u64)| match tokens {
        1 => place.clone(),
        _ => format!("{place} ({tokens})"),
    };
    let marking = match trace.marking.is_empty() {
        true => String::new(),
        false => format!("; marked: {}", listed(trace.marking.iter().map(marked))),
    };
    match trace.end {
        RunEnd::Stops => format!("nothing more can fire{marking}"),
        RunEnd::Repeats(from) => format!("from firing {} on, this repeats for ever", from + 1),
        RunEnd::Open if trace.firings.is_empty() => format!("it is false at the start{marking}"),
        RunEnd::Open => format!("here it is false{marking}"),
    }
}

fn diagram(title: &str, trace: &Trace) -> SequenceDiagram {
    let mut sequence = SequenceDiagram::new(title);
    for at in shown(trace) {
        let Some(at) = at else {
            sequence.note("…", Tone::Quiet);
            continue;
        };
        if trace.end == RunEnd::Repeats(at) {
            sequence.note("from here on, for ever", Tone::Accent);
        }
        let firing = &trace.firings[at];
        if firing.arrows.is_empty() {
            sequence.note(&firing.name, Tone::Plain);
        }
        for arrow in &firing.arrows {
            let drawn = sequence.arrow(&arrow.from, &arrow.to, &arrow.label);
            (drawn.is_lost, drawn.margin) = (arrow.is_lost, vec![(at + 1).to_string()]);
            // Between components an arrow is named after a place, not after what fired.
            if firing.line.is_none() && arrow.from != arrow.to {
                drawn.details.push(firing.name.clone());
            }
        }
    }
    sequence
}
