//! Look-ups in a compiled scenario that several analyses share.

use petriwire_petri::{Net, StepId, WatchId, WatchKind};
use petriwire_scenario::{Condition, Expr, Scenario, Span, Step, Term};

pub(crate) fn is_in_neg(net: &Net, step: StepId) -> bool {
    net.root_of_step(step) != Net::MAIN_BRANCH
}

/// The steps that are not inside a `neg`.
pub(crate) fn main_steps(net: &Net) -> impl Iterator<Item = StepId> {
    (0..net.steps().len() as u32).map(StepId).filter(|&step| !is_in_neg(net, step))
}

/// The `neg`s that are not inside another.
pub(crate) fn outer_negs(net: &Net) -> impl Iterator<Item = WatchId> {
    let is_outer = |id| net.root_of(net.transition(net.watch(id).entry).lane) == Net::MAIN_BRANCH;
    net.watch_ids().filter(move |&id| is_outer(id) && net.watch(id).kind != WatchKind::Strict)
}

/// Where a `neg` or a `strict` is written.
pub(crate) fn watch_span(scenario: &Scenario, watch: WatchId) -> &Span {
    scenario.origin(scenario.net.watch(watch).origin)
}

/// The terms of a step's filter, and then those of its `expect`.
pub(crate) fn all_terms(step: &Step) -> impl Iterator<Item = &Term> {
    step.terms.iter().chain(&step.expectations)
}

/// Every expression in a condition, each followed by its parts.
pub(crate) fn subexprs(condition: &Condition) -> Vec<&Expr> {
    match condition {
        Condition::Present(left) | Condition::NonZero(left) | Condition::Matches { left, .. } => {
            with_parts(left)
        }
        Condition::Compare { left, right, .. } => [with_parts(left), with_parts(right)].concat(),
        Condition::In { left, ranges, .. } => {
            let bounds = ranges.iter().flat_map(|(low, high)| [low, high]);
            bounds.chain([left]).flat_map(with_parts).collect()
        }
        Condition::Not(inner) => subexprs(inner),
        Condition::All(parts) | Condition::Any(parts) | Condition::Odd(parts) => {
            parts.iter().flat_map(subexprs).collect()
        }
        _ => Vec::new(),
    }
}

fn with_parts(expr: &Expr) -> Vec<&Expr> {
    let parts: Vec<&Expr> = match expr {
        Expr::Occurrence(of, _) | Expr::Slice(of, _) => vec![of],
        Expr::Arithmetic(left, _, right) => vec![left, right],
        Expr::Call(_, arguments) => arguments.iter().collect(),
        _ => Vec::new(),
    };
    [expr].into_iter().chain(parts.into_iter().flat_map(with_parts)).collect()
}
