//! A loop as a net: its bounds are token counts, so their size costs nothing.

use petriwire_petri::{Holds, PlaceId, QuantityId, Role, Timing, Transition, Weight};

use super::{Compiler, Context, ONE};
use crate::diagnostic::Diagnostic;
use crate::model::{Block, Fragment, LoopBounds};

impl Compiler<'_> {
    /// `owed` holds a token for each iteration that `min` still demands, and `spare` one for each
    /// further one that `max` allows.
    pub(super) fn repeat(
        &mut self,
        body: &[Block],
        mut bounds: LoopBounds,
        from: PlaceId,
        to: PlaceId,
        context: &Context,
    ) {
        let passage = self.passage(body);
        if passage == Passage::Free {
            self.warnings.push(
                Diagnostic::warning(
                    &self.origins[context.origin as usize],
                    "this loop's body may be empty",
                )
                .help("so its `min` demands nothing; put a step that must happen into it"),
            );
            (bounds.min, bounds.spare) = (None, bounds.max);
        }
        let (head, begun) =
            (self.net.place(Holds::Control(context.lane), "loop"), self.place(context));
        let mut enter = context.transition(Role::EnterLoop, from, head);
        let mut again = context.transition(Role::MayRepeat, head, begun);
        let mut leave = context.transition(Role::LeaveLoop, head, to);
        let mut inner = context.clone();
        if let Some(length) = bounds.period {
            let period = self.net.place(Holds::Period, "period");
            enter.outputs.push((period, ONE));
            enter.timing = Timing::StartPeriod(period, length);
            again.timing = Timing::InPeriod(period);
            leave.inputs.push(period);
            leave.timing = Timing::AfterPeriod(period);
            inner.periods.push(period);
        }
        if let Some(min) =
            bounds.min.map(|min| self.weight(min)).filter(|min| *min != Weight::Fixed(0))
        {
            let owed = self.net.place(Holds::Count, "owed");
            enter.outputs.push((owed, min));
            self.net.transition(Transition {
                role: Role::MustRepeat,
                inputs: vec![head, owed],
                ..again.clone()
            });
            again.inhibitors.push(owed);
            leave.inhibitors.push(owed);
        }
        let spare = bounds.spare.map(|spare| self.weight(spare));
        if let Some(count) = spare.filter(|count| *count != Weight::Fixed(0)) {
            let spare = self.net.place(Holds::Count, "spare");
            enter.outputs.push((spare, count));
            again.inputs.push(spare);
            leave.resets.push(spare);
        }
        let mut finished = head;
        if passage != Passage::NeedsStep {
            // No silent cycle: an iteration that nothing demands may end only after a step.
            let empty = self.net.place(Holds::Count, "empty");
            finished = self.place(context);
            again.outputs.push((empty, ONE));
            inner.still_empty.push(empty);
            let end = context.transition(Role::EndIteration, finished, head);
            self.net.transition(Transition { inhibitors: vec![empty], ..end });
        }
        let enter = self.net.transition(enter);
        if spare != Some(Weight::Fixed(0)) {
            self.net.transition(again);
        }
        self.net.transition(leave);
        inner.repeats_in.get_or_insert(enter);
        self.sequence(body, begun, finished, &inner);
    }

    fn weight(&self, id: QuantityId) -> Weight {
        let constant = self.quantities[id.index()].value.as_number();
        constant.map_or(Weight::Computed(id), |count| Weight::Fixed(count.unsigned_abs()))
    }

    fn passage(&self, blocks: &[Block]) -> Passage {
        let of_block = |block: &Block| {
            let Block::Fragment(_, fragment, branches) = block else {
                return if matches!(block, Block::Step(_)) {
                    Passage::NeedsStep
                } else {
                    Passage::Guarded
                };
            };
            let each = branches.iter().map(|branch| self.passage(branch));
            match *fragment {
                Fragment::Opt => Passage::Free,
                Fragment::Neg { .. } => Passage::Guarded,
                Fragment::Alt => each.min().unwrap_or(Passage::Free),
                Fragment::Loop(LoopBounds { min, period, .. }) => {
                    let timed = if period.is_some() { Passage::Guarded } else { Passage::Free };
                    match min.map_or(Weight::Fixed(0), |min| self.weight(min)) {
                        Weight::Fixed(0) => timed,
                        Weight::Fixed(_) => each.fold(timed, Passage::max),
                        Weight::Computed(_) => Passage::Guarded,
                    }
                }
                _ => each.max().unwrap_or(Passage::Free),
            }
        };
        blocks.iter().map(of_block).max().unwrap_or(Passage::Free)
    }
}

/// What it takes to get through some blocks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Passage {
    Free,
    /// No step, but time, a watch or a computed bound has a say.
    Guarded,
    NeedsStep,
}
