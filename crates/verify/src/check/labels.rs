//! Labels that are read before their step can have fired.

use petriwire_petri::{Net, StepId};
use petriwire_scenario::{Condition, Expr, Scenario};

/// Calls `visit` for each expression in a condition, and for each part of those.
pub(crate) fn each_expr<'a>(condition: &'a Condition, visit: &mut dyn FnMut(&'a Expr)) {
    match condition {
        Condition::Present(left) | Condition::NonZero(left) | Condition::Matches { left, .. } => {
            each_part(left, visit);
        }
        Condition::Compare { left, right, .. } => {
            [left, right].into_iter().for_each(|side| each_part(side, visit));
        }
        Condition::In { left, ranges, .. } => {
            let bounds = ranges.iter().flat_map(|(low, high)| [low, high]);
            bounds.chain([left]).for_each(|expr| each_part(expr, visit));
        }
        Condition::Not(inner) => each_expr(inner, visit),
        Condition::All(parts) | Condition::Any(parts) | Condition::Odd(parts) => {
            parts.iter().for_each(|part| each_expr(part, visit));
        }
        _ => {}
    }
}

fn each_part<'a>(expr: &'a Expr, visit: &mut dyn FnMut(&'a Expr)) {
    visit(expr);
    match expr {
        Expr::Occurrence(of, _) | Expr::Slice(of, _) => each_part(of, visit),
        Expr::Arithmetic(left, _, right) => {
            each_part(left, visit);
            each_part(right, visit);
        }
        Expr::Call(_, arguments) => arguments.iter().for_each(|part| each_part(part, visit)),
        _ => {}
    }
}

pub(super) fn slots_in(condition: &Condition) -> Vec<usize> {
    let mut slots = Vec::new();
    each_expr(condition, &mut |expr| {
        if let Expr::Label(slot) = expr {
            slots.push(*slot);
        }
    });
    slots
}

/// For each slot, the steps that fill it.
pub(super) struct Fillers<'a> {
    net: &'a Net,
    steps: Vec<Vec<StepId>>,
}

impl<'a> Fillers<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut steps = vec![Vec::new(); scenario.slots.len()];
        for (step, id) in scenario.steps.iter().zip(0..) {
            step.fills.iter().for_each(|&slot| steps[slot].push(StepId(id)));
        }
        Self { net: &scenario.net, steps }
    }

    /// Whether a slot is sure to be empty whenever this step's turn comes.
    pub fn is_empty_at(&self, slot: usize, step: StepId) -> bool {
        let net = self.net;
        let lane = |step| net.transition(net.step(step).transition).lane;
        let around = net.step(step).repeats_in;
        let may_precede = |&filler: &StepId| {
            filler < step
                || around.is_some() && net.step(filler).repeats_in == around
                || net.are_concurrent(lane(filler), lane(step))
        };
        net.root_of(lane(step)) == Net::MAIN_BRANCH && !self.steps[slot].iter().any(may_precede)
    }

    /// Whether a count or a duration is sure to have no value then.
    pub fn leave_open(&self, expr: &Expr, step: StepId) -> bool {
        match expr {
            Expr::Label(slot) => self.is_empty_at(*slot, step),
            Expr::Occurrence(of, _) => self.leave_open(of, step),
            Expr::Arithmetic(left, _, right) => {
                self.leave_open(left, step) || self.leave_open(right, step)
            }
            _ => false,
        }
    }
}
