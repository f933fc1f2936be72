//! For a terminal.

use petriwire_verify::{Claim, Proof, Trace};

use super::{answer, checked_on, diagram, ending, facts, shown};
use crate::markup::one_line;

pub fn text(proof: &Proof, in_colour: bool) -> String {
    let mut text = String::new();
    for finding in proof.soundness.iter().flat_map(|soundness| &soundness.findings) {
        text += &format!("{}\n\n", finding.render(in_colour));
    }
    text += &format!("{}\n", one_line(&proof.name));
    for (term, description) in facts(proof) {
        text += &format!("  {term:<12}{}\n", one_line(&description));
        let deadlock = proof.space.as_ref().and_then(|space| space.deadlock.as_ref());
        if let Some(trace) = deadlock.filter(|_| term == "deadlock") {
            text += &firings(trace);
        }
    }
    text.extend(proof.claims.iter().map(claim));
    text
}

fn detail(line: &str) -> String {
    format!("{:14}{}", "", one_line(line)).trim_end().to_owned() + "\n"
}

pub(super) fn claim(claim: &Claim) -> String {
    let what = match claim.name == claim.formula {
        true => claim.formula.clone(),
        false => format!("{}: {}", claim.name, claim.formula),
    };
    let mut text = format!("  {:<12}{}\n", answer(claim.holds), one_line(&what));
    text.extend(checked_on(claim).map(|line| detail(&line)));
    match (&claim.counterexample, claim.holds) {
        (Some(trace), _) => {
            text += &firings(trace);
            if !trace.firings.is_empty() {
                text += "\n";
                text.extend(diagram("", trace).text().trim_matches('\n').lines().map(detail));
                text += "\n";
            }
        }
        (None, Some(false)) => text += &detail("there is no such run"),
        (None, None) => text += &detail("that depends on states that were not explored"),
        (None, Some(true)) => {}
    }
    text
}

fn firings(trace: &Trace) -> String {
    let line = |at: Option<usize>| {
        let Some(at) = at else { return "…".to_owned() };
        let firing = &trace.firings[at];
        let place = firing.line.map(|line| format!(", line {line}")).unwrap_or_default();
        format!("{}. {}{place}", at + 1, firing.name)
    };
    shown(trace).map(line).chain([ending(trace)]).map(|line| detail(&line)).collect()
}
