//! The token game without time and memory: every order of steps that a net allows.

use crate::{BranchId, FiringSequence, Goal, HaltReason, Marking, Net, QuantityId, Result, Weight};

/// Limits the combinations of computed weights that are tried for one marking.
const MAX_ASSIGNMENTS: usize = 1000;

/// A firing sequence and its result.
#[derive(Clone, Debug)]
pub struct UntimedMove {
    /// It leads to a step or to the end.
    pub way: FiringSequence,
    /// The marking after the sequence, its step included.
    pub next: Marking,
}

impl Net {
    /// A copy of the net in which no fixed weight is above `most`. This shortens its loops.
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

    /// The moves of the tokens in `branch`, for each of the `counts` that a computed arc may put.
    /// All clocks stay at 0.
    pub fn untimed_moves(
        &self,
        marking: &Marking,
        branch: BranchId,
        counts: &dyn Fn(QuantityId) -> &'static [i64],
    ) -> Result<Vec<UntimedMove>> {
        let mut moves = Vec::new();
        let mut assignments: Vec<Vec<(QuantityId, i64)>> = vec![Vec::new()];
        for _ in 0..MAX_ASSIGNMENTS {
            let Some(assignment) = assignments.pop() else { return Ok(moves) };
            let mut count = |id| {
                let known = assignment.iter().find(|known| known.0 == id);
                known.map(|known| known.1).ok_or(HaltReason::NoValue(id))
            };
            let sequences = match self.firing_sequences(marking, branch, &mut count) {
                Err(HaltReason::NoValue(id)) => {
                    let with = |&count| [&assignment[..], &[(id, count)]].concat();
                    assignments.extend(counts(id).iter().map(with));
                    continue;
                }
                result => result?,
            };
            for sequence in sequences.into_iter().filter(|one| !matches!(one.goal, Goal::Rest(_))) {
                let mut next = marking.clone();
                let step = sequence.step().map(|step| self.step(step).transition);
                for &id in sequence.silent.iter().chain(&step) {
                    next.fire_untimed(self, id, Some(0), &mut count)?;
                }
                moves.push(UntimedMove { way: sequence, next });
            }
        }
        Err(HaltReason::TooManyMoves)
    }
}
