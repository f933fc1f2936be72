//! The HTML report of `verify`, with each counterexample as a sequence diagram.

use maud::{Markup, html};
use petriwire_verify::{Claim, FiringTrace, Proof};

use super::counterexample::{describe_end, diagram};
use super::{checked_on, diagnostics, result_name, summary, verdict};
use crate::html::components::{self, badge, definition, figure, section, table, verdict_badge};

/// A complete HTML page with one section for each net.
pub fn page(proofs: &[Proof]) -> String {
    let body = html! { @for (index, proof) in proofs.iter().enumerate() { (net(index, proof)) } };
    components::page("Verification", body)
}

fn net(index: usize, proof: &Proof) -> Markup {
    let heading = html! { (verdict_badge(verdict(proof.holds()))) " " (proof.name) };
    let body = html! {
        dl { @for (label, text) in summary(proof) { (definition(label, text)) } }
        @for diagnostic in diagnostics(proof) { pre { (diagnostic.render(false)) } }
        @if !proof.claims.is_empty() {
            (table(["result", "property", "formula", ""], proof.claims.iter().map(row)))
        }
        @for claim in &proof.claims {
            @if let Some(trace) = &claim.counterexample { h3 { "Against " (claim.name) } (run(trace)) }
        }
        @if let Some(trace) = proof.space.as_ref().and_then(|space| space.deadlock.as_ref()) {
            h3 { "Into a deadlock" } (run(trace))
        }
    };
    section(&format!("net-{index}"), heading, body)
}

fn row(claim: &Claim) -> Markup {
    html! {
        td { (badge(verdict(claim.holds).into(), result_name(claim.holds))) }
        td { @if claim.name != claim.formula { (claim.name) } }
        td { code { (claim.formula) } }
        td { (checked_on(claim).unwrap_or_default()) }
    }
}

fn run(trace: &FiringTrace) -> Markup {
    html! {
        @if !trace.firings.is_empty() { (figure(&diagram(trace).svg())) }
        p { (describe_end(trace)) }
    }
}
