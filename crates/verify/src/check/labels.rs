//! Finds labels that are read before their step can have fired.

use petriwire_petri::{Net, StepId};
use petriwire_scenario::{Condition, Expr, Scenario};

use crate::scenario_parts::{is_in_neg, subexprs};

/// The label slots that a condition reads.
pub(super) fn slots_in(condition: &Condition) -> impl Iterator<Item = usize> {
    let slot = |expr: &Expr| if let Expr::Label(slot) = *expr { Some(slot) } else { None };
    subexprs(condition).into_iter().filter_map(slot)
}

/// For each slot, the steps that fill it.
pub(super) struct LabelWriters<'a> {
    net: &'a Net,
    steps: Vec<Vec<StepId>>,
}

impl<'a> LabelWriters<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut steps = vec![Vec::new(); scenario.slots.len()];
        for (step, id) in scenario.steps.iter().zip(0..) {
            step.fills.iter().for_each(|&slot| steps[slot].push(StepId(id)));
        }
        Self { net: &scenario.net, steps }
    }

    /// Whether a slot is sure to be empty whenever this step is enabled.
    pub fn is_empty_at(&self, slot: usize, step: StepId) -> bool {
        let net = self.net;
        let branch = |step| net.step_transition(step).lane;
        let enclosing = net.step(step).repeats_in;
        let may_precede = |&writer: &StepId| {
            writer < step
                || enclosing.is_some() && net.step(writer).repeats_in == enclosing
                || net.are_concurrent(branch(writer), branch(step))
        };
        !is_in_neg(net, step) && !self.steps[slot].iter().any(may_precede)
    }

    /// Whether a count or a duration is sure to have no value when this step is enabled.
    pub fn has_no_value(&self, expr: &Expr, step: StepId) -> bool {
        match expr {
            Expr::Label(slot) => self.is_empty_at(*slot, step),
            Expr::Occurrence(of, _) => self.has_no_value(of, step),
            Expr::Arithmetic(left, _, right) => {
                self.has_no_value(left, step) || self.has_no_value(right, step)
            }
            _ => false,
        }
    }
}
