//! Folds repeated steps into loops.

use super::conversation::{LearnedStep, StepPattern};
use super::messages::MessageRole;

/// The most items in the body of a loop.
const MAX_PERIOD: usize = 48;

#[derive(Clone, Debug)]
pub(super) enum FoldedItem {
    /// With the longest reaction time of the steps that it stands for, if all have one.
    Step(StepPattern, Option<i64>),
    Loop(usize, Vec<FoldedItem>),
}

/// Folds short periods first, so that the longer ones around them become visible.
pub(super) fn fold(steps: &[LearnedStep]) -> Vec<FoldedItem> {
    let mut items: Vec<_> =
        steps.iter().map(|step| FoldedItem::Step(step.pattern, step.reaction_time)).collect();
    for period in 1..=MAX_PERIOD {
        items = fold_period(&items, period);
    }
    items
}

fn fold_period(mut rest: &[FoldedItem], period: usize) -> Vec<FoldedItem> {
    let mut folded = Vec::new();
    while let Some(first) = rest.first() {
        let rounds =
            rest.chunks_exact(period).take_while(|round| are_equivalent(round, &rest[..period]));
        let count = rounds.count();
        let splits_a_call = period > 1
            && matches!(first, FoldedItem::Step(pattern, _) if pattern.message.role == MessageRole::Response);
        if count < 2 || count * period < period + 2 || splits_a_call {
            folded.push(first.clone());
            rest = &rest[1..];
            continue;
        }
        let mut body = rest[..period].to_vec();
        rest.chunks(period).take(count).for_each(|round| merge_times(&mut body, round));
        folded.push(FoldedItem::Loop(count, body));
        rest = &rest[count * period..];
    }
    folded
}

/// Whether they are equal except for their times.
pub(super) fn are_equivalent(some: &[FoldedItem], others: &[FoldedItem]) -> bool {
    some.len() == others.len()
        && some.iter().zip(others).all(|pair| match pair {
            (FoldedItem::Step(one, _), FoldedItem::Step(other, _)) => one == other,
            (FoldedItem::Loop(count, one), FoldedItem::Loop(other_count, other)) => {
                count == other_count && are_equivalent(one, other)
            }
            _ => false,
        })
}

/// Raises the times in `items` to those in `others`, which must be equivalent.
pub(super) fn merge_times(items: &mut [FoldedItem], others: &[FoldedItem]) {
    for pair in items.iter_mut().zip(others) {
        match pair {
            (FoldedItem::Step(_, time), FoldedItem::Step(_, other)) => {
                *time = time.zip(*other).map(|(time, other)| time.max(other));
            }
            (FoldedItem::Loop(_, body), FoldedItem::Loop(_, other)) => merge_times(body, other),
            _ => {}
        }
    }
}
