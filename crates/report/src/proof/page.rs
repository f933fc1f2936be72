//! One page, with each counterexample as a sequence diagram.

use petriwire_verify::{Claim, Proof, Trace};

use super::{answer, checked_on, diagram, ending, facts, verdict};
use crate::{escape, html};

pub fn page(proofs: &[Proof]) -> String {
    html::page("Verification", &proofs.iter().enumerate().map(section).collect::<String>())
}

fn section((number, proof): (usize, &Proof)) -> String {
    let heading =
        format!("{} {}", html::verdict_badge(verdict(proof.holds())), escape(&proof.name));
    let mut body = html::facts(facts(proof).into_iter().map(|(term, text)| (term, escape(&text))));
    for finding in proof.soundness.iter().flat_map(|soundness| &soundness.findings) {
        body += &format!("<pre>{}</pre>\n", escape(&finding.render(false)));
    }
    if !proof.claims.is_empty() {
        body += &html::table(&["result", "property", "formula", ""], proof.claims.iter().map(row));
    }
    for claim in &proof.claims {
        let title = format!("Against {}", claim.name);
        body.extend(claim.counterexample.iter().map(|trace| run(&title, trace)));
    }
    let deadlock = proof.space.iter().flat_map(|space| &space.deadlock);
    body.extend(deadlock.map(|trace| run("Into a deadlock", trace)));
    html::section(&format!("net-{number}"), &heading, &body)
}

fn row(claim: &Claim) -> Vec<String> {
    vec![
        html::badge(verdict(claim.holds).into(), answer(claim.holds)),
        if claim.name == claim.formula { String::new() } else { escape(&claim.name) },
        html::code(&claim.formula),
        escape(&checked_on(claim).unwrap_or_default()),
    ]
}

fn run(title: &str, trace: &Trace) -> String {
    let figure = (!trace.firings.is_empty()).then(|| html::figure(&diagram("", trace).svg()));
    let (title, ending) = (escape(title), escape(&ending(trace)));
    format!("<h3>{title}</h3>\n{}<p>{ending}</p>\n", figure.unwrap_or_default())
}
