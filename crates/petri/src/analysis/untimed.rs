//! The token game without its clocks and its memory: every order of steps that a net allows.

use std::collections::VecDeque;

use crate::game::HaltReason;
use crate::marking::Marking;
use crate::net::{BranchId, Net, QuantityId, TransitionId, TransitionTiming, Weight};
use crate::ways::{FiringSequence, Goal};

/// Sets of values for the computed arcs that one marking's silent moves may call for.
const MAX_GUESSES: usize = 1000;

/// A way to a step or to the end, and the marking that it leaves.
#[derive(Clone, Debug)]
pub struct UntimedMove {
    pub way: FiringSequence,
    pub next: Marking,
}

impl Net {
    /// The same net, but no arc puts more than `most` tokens.
    #[must_use]
    pub fn with_weights_up_to(&self, most: u64) -> Self {
        let mut net = self.clone();
        for (_, weight) in net.transitions.iter_mut().flat_map(|one| &mut one.outputs) {
            if let Weight::Fixed(count) = weight {
                *count = most.min(*count);
            }
        }
        net
    }

    /// By place, the fewest transitions that lie between it and one of these, counts left aside.
    pub fn distances_to(&self, goals: impl IntoIterator<Item = TransitionId>) -> Vec<Option<u32>> {
        let mut producers = vec![Vec::new(); self.places.len()];
        for transition in &self.transitions {
            transition.outputs.iter().for_each(|arc| producers[arc.0.index()].push(transition));
        }
        let mut distances = vec![None; self.places.len()];
        let mut open: VecDeque<_> = goals.into_iter().map(|id| (self.transition(id), 0)).collect();
        while let Some((transition, distance)) = open.pop_front() {
            for input in transition.inputs.iter().filter(|&&input| self.branch_of(input).is_some())
            {
                if distances[input.index()].is_none() {
                    distances[input.index()] = Some(distance);
                    open.extend(producers[input.index()].iter().map(|&one| (one, distance + 1)));
                }
            }
        }
        distances
    }

    /// The moves of the tokens in `lane`, for each of the `counts` that a computed arc may put.
    /// All clocks stay at 0.
    pub fn untimed_moves(
        &self,
        marking: &Marking,
        lane: BranchId,
        counts: &dyn Fn(QuantityId) -> &'static [i64],
    ) -> Result<Vec<UntimedMove>, HaltReason> {
        let mut moves = Vec::new();
        let mut guesses: Vec<Vec<(QuantityId, i64)>> = vec![Vec::new()];
        for _ in 0..MAX_GUESSES {
            let Some(guess) = guesses.pop() else { return Ok(moves) };
            let mut count = |id| {
                let known = guess.iter().find(|known| known.0 == id);
                known.map(|known| known.1).ok_or(HaltReason::NoValue(id))
            };
            match self.firing_sequences(marking, lane, &mut count) {
                Ok(ways) => {
                    for way in ways.into_iter().filter(|way| !matches!(way.goal, Goal::Rest(_))) {
                        moves.push(UntimedMove {
                            next: self.after(marking, &way, &mut count)?,
                            way,
                        });
                    }
                }
                Err(HaltReason::NoValue(id)) => {
                    let with = |&count| [&guess[..], &[(id, count)]].concat();
                    guesses.extend(counts(id).iter().map(with));
                }
                Err(halt) => return Err(halt),
            }
        }
        Err(HaltReason::TooManyMoves)
    }

    fn after(
        &self,
        marking: &Marking,
        way: &FiringSequence,
        count: &mut impl FnMut(QuantityId) -> Result<i64, HaltReason>,
    ) -> Result<Marking, HaltReason> {
        let mut next = marking.clone();
        for &id in way.silent.iter().chain(way.step().map(|step| &self.step(step).transition)) {
            let transition = self.transition(id);
            next.fire(self, transition, Some(0), &mut |id| match transition.timing {
                TransitionTiming::Delay(time) | TransitionTiming::StartPeriod(_, time)
                    if time == id =>
                {
                    Ok(0)
                }
                _ => count(id),
            })?;
        }
        Ok(next)
    }
}
