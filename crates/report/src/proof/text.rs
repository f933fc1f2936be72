//! Verification results and step coverage as terminal text.

use itertools::Itertools;
use petriwire_scenario::Span;
use petriwire_verify::{Claim, Coverage, FiringTrace, Proof};

use super::counterexample::{describe_end, diagram, shown_firings};
use super::{checked_on, diagnostics, first_line, result_name, summary};
use crate::explanation::location;
use crate::format::{one_line, pluralize};

/// The diagnostics, summary and properties of one net. `in_colour` adds ANSI colours to the
/// diagnostics.
pub fn text(proof: &Proof, in_colour: bool) -> String {
    let mut text = diagnostics(proof).iter().map(|it| it.render(in_colour) + "\n\n").join("");
    text += &format!("{}\n", one_line(&proof.name));
    let deadlock = proof.space.as_ref().and_then(|space| space.deadlock.as_ref());
    for (label, description) in summary(proof) {
        text += &format!("  {label:<12}{}\n", one_line(&description));
        text.extend(deadlock.filter(|_| label == "deadlock").map(firings));
    }
    text.extend(proof.claims.iter().map(claim));
    text
}

fn indented(line: &str) -> String {
    format!("{:14}{}", "", one_line(line)).trim_end().to_owned() + "\n"
}

pub(super) fn claim(claim: &Claim) -> String {
    let title = [&claim.name, &claim.formula].iter().dedup().join(": ");
    let mut text = format!("  {:<12}{}\n", result_name(claim.holds), one_line(&title));
    text.extend(checked_on(claim).map(|line| indented(&line)));
    text += &match (&claim.counterexample, claim.holds) {
        (Some(trace), _) if trace.firings.is_empty() => firings(trace),
        (Some(trace), _) => {
            let diagram = diagram(trace).text().trim_matches('\n').lines().map(indented).join("");
            format!("{}\n{diagram}\n", firings(trace))
        }
        (None, Some(false)) => indented("there is no such run"),
        (None, None) => indented("that depends on states that were not explored"),
        (None, Some(true)) => String::new(),
    };
    text
}

fn firings(trace: &FiringTrace) -> String {
    let line = |index: Option<usize>| {
        let Some(index) = index else { return "…".to_owned() };
        let firing = &trace.firings[index];
        let location = firing.line.map(|line| format!(", line {line}")).unwrap_or_default();
        format!("{}. {}{location}", index + 1, firing.name)
    };
    shown_firings(trace)
        .map(line)
        .chain([describe_end(trace)])
        .map(|line| indented(&line))
        .collect()
}

/// A table of how often each step fired and each `neg` was broken, under a line with the totals.
pub fn coverage_text(Coverage { scenario, steps, negs }: &Coverage) -> String {
    let ratio = |rows: &[(Span, u64)], noun| {
        let covered = rows.iter().filter(|(_, count)| *count > 0).count();
        format!("{covered} of {}", pluralize(rows.len() as u64, noun))
    };
    let mut text =
        format!("coverage of {}: {} fired", one_line(scenario.name()), ratio(steps, "step"));
    if !negs.is_empty() {
        text += &format!(", {} broken", ratio(negs, "neg"));
    }
    let mut rows = steps.iter().chain(negs).collect_vec();
    if rows.iter().all(|(site, _)| site.file.name == scenario.source.name) {
        rows.sort_by_key(|(site, _)| site.line());
    }
    for (site, count) in rows {
        let count = if *count == 0 { "never".to_owned() } else { format!("{count}×") };
        let location = location(site, &scenario.source.name);
        text += &format!("\n{count:>8}  {location:<8}  {}", one_line(&first_line(site)));
    }
    text + "\n"
}
