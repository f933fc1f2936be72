//! Repeats become loops.

use super::conversation::{Shape, Step};
use super::vocabulary::Role;

/// The most items in the body of a loop.
const MAX_PERIOD: usize = 48;

#[derive(Clone, Debug)]
pub(super) enum Item {
    /// With the longest reaction time of the steps that it stands for, if all have one.
    Step(Shape, Option<i64>),
    Loop(usize, Vec<Item>),
}

/// Inner loops come first, so that the outer ones can be seen.
pub(super) fn fold(steps: &[Step]) -> Vec<Item> {
    let mut items: Vec<_> =
        steps.iter().map(|step| Item::Step(step.shape, step.reaction_time)).collect();
    for period in 1..=MAX_PERIOD {
        items = fold_period(&items, period);
    }
    items
}

fn fold_period(mut rest: &[Item], period: usize) -> Vec<Item> {
    let mut folded = Vec::new();
    while let Some(first) = rest.first() {
        let rounds =
            rest.chunks_exact(period).take_while(|round| are_alike(round, &rest[..period]));
        let count = rounds.count();
        let splits_a_call = period > 1
            && matches!(first, Item::Step(shape, _) if shape.message.role == Role::Response);
        if count < 2 || count * period < period + 2 || splits_a_call {
            folded.push(first.clone());
            rest = &rest[1..];
            continue;
        }
        let mut body = rest[..period].to_vec();
        rest.chunks(period).take(count).for_each(|round| absorb(&mut body, round));
        folded.push(Item::Loop(count, body));
        rest = &rest[count * period..];
    }
    folded
}

/// Whether they are the same but for their times.
pub(super) fn are_alike(some: &[Item], others: &[Item]) -> bool {
    some.len() == others.len()
        && some.iter().zip(others).all(|pair| match pair {
            (Item::Step(one, _), Item::Step(other, _)) => one == other,
            (Item::Loop(count, one), Item::Loop(other_count, other)) => {
                count == other_count && are_alike(one, other)
            }
            _ => false,
        })
}

/// Makes `items` stand for `others` too, which are alike.
pub(super) fn absorb(items: &mut [Item], others: &[Item]) {
    for pair in items.iter_mut().zip(others) {
        match pair {
            (Item::Step(_, time), Item::Step(_, other)) => {
                *time = time.zip(*other).map(|(time, other)| time.max(other));
            }
            (Item::Loop(_, body), Item::Loop(_, other)) => absorb(body, other),
            _ => {}
        }
    }
}
