//! Fires the step that a message matches, and applies the step's actions.

use petriwire_petri::{StepId, Time};
use petriwire_wire::EditedFrame;

use super::TestRun;
use super::outbox::{Decision, Outbox, Transmit};
use super::resolved_actions::ResolvedActions;
use crate::matching::{Incoming, Memory};

impl TestRun {
    /// Handles a message that is in one frame.
    #[inline]
    pub(super) fn handle_whole(&mut self, incoming: &Incoming, outbox: &mut Outbox) -> Decision {
        let fired = self.fire_step(incoming);
        if let Some(step) = fired.filter(|&step| !self.scenario.step(step).actions.is_empty()) {
            return self.apply_actions(step, incoming, outbox);
        }
        if self.trace.is_some() || outbox.notes.is_some() {
            self.record(incoming, fired, &ResolvedActions::default(), outbox);
        }
        Decision::Forward
    }

    fn apply_actions(
        &mut self,
        step: StepId,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        let (actions, edited) = match self.actions_and_edits(Some(step), incoming) {
            Ok(resolved) => resolved,
            Err(cause) => return self.refuse_action(Some(step), &cause, incoming, outbox),
        };
        self.record(incoming, Some(step), &actions, outbox);
        if edited.is_empty() && !actions.is_erased {
            self.send(Transmit::unchanged(incoming), &actions, incoming.now, outbox);
        }
        for frame in edited {
            self.send(Transmit::new(incoming, frame.bytes), &actions, incoming.now, outbox);
        }
        Decision::Withhold
    }

    /// The actions of the step that has just fired, if any has.
    pub(super) fn actions_of(
        &self,
        fired: Option<StepId>,
        incoming: &Incoming,
    ) -> Result<ResolvedActions, String> {
        let Some(step) = fired else { return Ok(ResolvedActions::default()) };
        let empty = Memory::default();
        let memory = self.game.memory_after(incoming.number()).unwrap_or(&empty);
        ResolvedActions::of(self.scenario.step(step), incoming, memory, true)
    }

    /// The same, with the message's frames as `modify` makes them.
    pub(super) fn actions_and_edits(
        &self,
        fired: Option<StepId>,
        incoming: &Incoming,
    ) -> Result<(ResolvedActions, Vec<EditedFrame>), String> {
        let actions = self.actions_of(fired, incoming)?;
        let edited = actions.edited(incoming.packet)?;
        Ok((actions, edited))
    }

    /// Ends the test as inconclusive, because an action cannot be applied. The frame is forwarded.
    pub(super) fn refuse_action(
        &mut self,
        step: Option<StepId>,
        cause: &str,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        self.record(incoming, step, &ResolvedActions::default(), outbox);
        self.mark_inconclusive(format!("frame {}: {cause}", incoming.number()), incoming.now);
        Decision::Forward
    }

    /// Queues a frame. The test cannot pass before a delayed frame has gone out.
    pub(super) fn send(
        &mut self,
        frame: Transmit,
        actions: &ResolvedActions,
        now: Time,
        outbox: &mut Outbox,
    ) {
        if let Err(limit) = outbox.send(frame, actions, now) {
            self.mark_inconclusive(limit, now);
        } else if actions.delay > 0 {
            self.game.defer_pass_until(now.saturating_add(actions.delay));
        }
    }
}
