//! Fires a message's step and carries out its actions.

use petriwire_petri::StepId;

use petriwire_wire::EditedFrame;

use super::outbox::{Decision, Transmit};
use super::resolved_actions::ResolvedActions;
use super::{Output, TestRun};
use crate::matching::{IncomingMessage, RunMemory};

impl TestRun {
    #[inline]
    pub(super) fn handle_whole(
        &mut self,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let fired = self.fire_step(incoming);
        match fired.filter(|&step| !self.scenario.step(step).actions.is_empty()) {
            Some(step) => self.apply_actions(step, incoming, output),
            None => {
                if self.trace.is_some() || output.notes.is_some() {
                    self.record(incoming, fired, &ResolvedActions::default(), output);
                }
                Decision::Forward
            }
        }
    }

    fn apply_actions(
        &mut self,
        step: StepId,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let (resolved, edited) = match self.resolve_actions(step, incoming) {
            Ok(applied) => applied,
            Err(cause) => return self.refuse_action(Some(step), &cause, incoming, output),
        };
        self.record(incoming, Some(step), &resolved, output);
        let unedited =
            (edited.is_empty() && !resolved.is_erased).then(|| Transmit::unchanged(incoming));
        for frame in
            edited.into_iter().map(|frame| Transmit::new(incoming, frame.bytes)).chain(unedited)
        {
            let sent = output.outbox.send(frame, &resolved, incoming.now);
            self.check_sent(sent, &resolved, incoming);
        }
        Decision::Withhold
    }

    /// What a step that has just fired does to its whole message.
    pub(super) fn resolve_actions(
        &self,
        step: StepId,
        incoming: &IncomingMessage,
    ) -> Result<(ResolvedActions, Vec<EditedFrame>), String> {
        let resolved = self.actions_of(step, incoming)?;
        let edited = resolved.edited(incoming.packet)?;
        Ok((resolved, edited))
    }

    /// The actions of a step that has just fired, with their values computed.
    pub(super) fn actions_of(
        &self,
        step: StepId,
        incoming: &IncomingMessage,
    ) -> Result<ResolvedActions, String> {
        let empty = RunMemory::default();
        let memory = self.game.memory_after(incoming.number()).unwrap_or(&empty);
        ResolvedActions::of(self.scenario.step(step), incoming, memory, true)
    }

    /// Ends the test as inconclusive, because an action cannot be applied. The frame is forwarded.
    pub(super) fn refuse_action(
        &mut self,
        step: Option<StepId>,
        cause: &str,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        self.record(incoming, step, &ResolvedActions::default(), output);
        self.mark_inconclusive(format!("frame {}: {cause}", incoming.number()), incoming.now);
        Decision::Forward
    }

    pub(super) fn check_sent(
        &mut self,
        sent: Result<(), String>,
        resolved: &ResolvedActions,
        incoming: &IncomingMessage,
    ) {
        match sent {
            Err(limit) => self.mark_inconclusive(limit, incoming.now),
            Ok(()) if resolved.delay > 0 => {
                self.game.defer_pass_until(incoming.now.saturating_add(resolved.delay))
            }
            Ok(()) => {}
        }
    }
}
