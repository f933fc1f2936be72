//! Compiles a loop. Its bounds become token counts, so the net's size does not depend on them.

use petriwire_petri::{
    PlaceId, PlaceKind, QuantityId, Transition, TransitionRole, TransitionTiming, Weight,
};

use super::{BlockContext, Compiler, ONE};
use crate::diagnostic::Diagnostic;
use crate::model::{Block, Fragment, LoopBounds};

impl Compiler<'_> {
    /// The place `required` holds a token for each iteration that `min` still needs, and `optional`
    /// one for each further iteration that `max` allows.
    pub(super) fn loop_fragment(
        &mut self,
        body: &[Block],
        mut bounds: LoopBounds,
        from: PlaceId,
        to: PlaceId,
        context: &BlockContext,
    ) {
        let skippable = self.skippable(body);
        if skippable == Skippable::Always {
            let site = &self.origins[context.origin as usize];
            let warning = Diagnostic::warning(site, "this loop's body may be empty")
                .help("so its `min` has no effect; add a step that is not optional");
            self.warnings.push(warning);
            (bounds.min, bounds.optional) = (None, bounds.max);
        }
        let (head, body_start) =
            (self.net.place(PlaceKind::Control(context.branch), "loop"), self.place(context));
        let mut enter = context.transition(TransitionRole::EnterLoop, from, head);
        let mut again = context.transition(TransitionRole::MayRepeat, head, body_start);
        let mut leave = context.transition(TransitionRole::LeaveLoop, head, to);
        let mut inner = context.clone();
        if let Some(length) = bounds.period {
            let period = self.net.place(PlaceKind::Period, "period");
            enter.outputs.push((period, ONE));
            enter.timing = TransitionTiming::StartPeriod(period, length);
            again.timing = TransitionTiming::InPeriod(period);
            leave.inputs.push(period);
            leave.timing = TransitionTiming::AfterPeriod(period);
            inner.periods.push(period);
        }
        if let Some(min) =
            bounds.min.map(|min| self.weight(min)).filter(|min| *min != Weight::Fixed(0))
        {
            let required = self.net.place(PlaceKind::Count, "owed");
            enter.outputs.push((required, min));
            self.net.transition(Transition {
                role: TransitionRole::MustRepeat,
                inputs: vec![head, required],
                ..again.clone()
            });
            again.inhibitors.push(required);
            leave.inhibitors.push(required);
        }
        let optional = bounds.optional.map(|optional| self.weight(optional));
        if let Some(count) = optional.filter(|count| *count != Weight::Fixed(0)) {
            let optional = self.net.place(PlaceKind::Count, "spare");
            enter.outputs.push((optional, count));
            again.inputs.push(optional);
            leave.resets.push(optional);
        }
        let mut body_end = head;
        if skippable != Skippable::Never {
            // An optional iteration may end only after a step, so that no cycle is all silent.
            let empty = self.net.place(PlaceKind::Count, "empty");
            body_end = self.place(context);
            again.outputs.push((empty, ONE));
            inner.empty_flags.push(empty);
            let end = context.transition(TransitionRole::EndIteration, body_end, head);
            self.net.transition(Transition { inhibitors: vec![empty], ..end });
        }
        let enter = self.net.transition(enter);
        if optional != Some(Weight::Fixed(0)) {
            self.net.transition(again);
        }
        self.net.transition(leave);
        inner.repeats_in.get_or_insert(enter);
        self.sequence(body, body_start, body_end, &inner);
    }

    fn weight(&self, id: QuantityId) -> Weight {
        let constant = self.quantities[id.index()].value.as_number();
        constant.map_or(Weight::Computed(id), |count| Weight::Fixed(count.unsigned_abs()))
    }

    fn skippable(&self, blocks: &[Block]) -> Skippable {
        let of_block = |block: &Block| {
            let (fragment, branches) = match block {
                Block::Step(_) => return Skippable::Never,
                Block::Wait(..) => return Skippable::Sometimes,
                Block::Fragment(_, fragment, branches) => (fragment, branches),
            };
            let each = branches.iter().map(|branch| self.skippable(branch));
            match *fragment {
                Fragment::Opt => Skippable::Always,
                Fragment::Neg { .. } => Skippable::Sometimes,
                Fragment::Alt => each.min().unwrap_or(Skippable::Always),
                Fragment::Loop(LoopBounds { min, period, .. }) => {
                    let timed =
                        if period.is_some() { Skippable::Sometimes } else { Skippable::Always };
                    match min.map_or(Weight::Fixed(0), |min| self.weight(min)) {
                        Weight::Fixed(0) => timed,
                        Weight::Fixed(_) => each.fold(timed, Skippable::max),
                        Weight::Computed(_) => Skippable::Sometimes,
                    }
                }
                _ => each.max().unwrap_or(Skippable::Always),
            }
        };
        blocks.iter().map(of_block).max().unwrap_or(Skippable::Always)
    }
}

/// Whether a run can pass some blocks without firing a step.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Skippable {
    Always,
    /// It depends on time, a watch or a computed bound.
    Sometimes,
    Never,
}
