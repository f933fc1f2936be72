//! A TCP segment: each of its messages is an event, and their actions together treat the frame.

use petriwire_petri::StepId;
use petriwire_scenario::Action;
use petriwire_wire::Segment;

use super::fragment_buffer::MAX_HOLD_TIME;
use super::outbox::{Decision, Transmit};
use super::resolved_actions::ResolvedActions;
use super::{Output, TestRun};
use crate::matching::IncomingMessage;

/// What the messages of the segment in hand have asked for so far.
#[derive(Default)]
pub(super) struct SegmentActions {
    resolved: ResolvedActions,
    /// The frame, if its headers are edited.
    frame: Option<Vec<u8>>,
}

impl TestRun {
    /// Is called for each packet of the frame. The last call decides.
    pub(super) fn handle_segment(
        &mut self,
        segment: &Segment,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let packet = incoming.packet;
        // A retransmission is a message again only if this test kept it from its receiver.
        let is_event = match packet.retransmitted_range() {
            Some(message) => self.tcp_edits.restores(segment, &message),
            None => packet.has_stream_message() || self.segment_actions.is_none(),
        };
        if is_event && self.is_running() {
            let mut segment_actions = self.segment_actions.take().unwrap_or_default();
            let fired = self.fire_step(incoming);
            match fired.map_or(Ok(ResolvedActions::default()), |step| {
                self.add_segment_actions(step, segment, incoming, &mut segment_actions)
            }) {
                Ok(resolved) => self.record(incoming, fired, &resolved, output),
                Err(cause) => _ = self.refuse_action(fired, &cause, incoming, output),
            }
            self.segment_actions = Some(segment_actions);
        }
        if packet.has_more() {
            Decision::Forward
        } else {
            self.send_segment(segment, incoming, output)
        }
    }

    fn add_segment_actions(
        &mut self,
        step: StepId,
        segment: &Segment,
        incoming: &IncomingMessage,
        segment_actions: &mut SegmentActions,
    ) -> Result<ResolvedActions, String> {
        let own = self.actions_of(step, incoming)?;
        if !own.edits.is_empty() {
            let refuse = |cause: &str| format!("`modify` cannot be applied: {cause}");
            let edit = incoming
                .packet
                .edit_segment(&own.edits)
                .map_err(|cause| refuse(&cause.to_string()))?;
            if edit.frame.is_some()
                && segment_actions.frame.is_some()
                && edit.frame != segment_actions.frame
            {
                return Err(refuse("two messages of one TCP segment edit its headers differently"));
            }
            if !self.tcp_edits.edit(segment, &edit.bytes) {
                return Err(refuse("the field has gone on already, in an earlier TCP segment"));
            }
            segment_actions.frame = edit.frame.or(segment_actions.frame.take());
        }
        let all = &mut segment_actions.resolved;
        all.is_erased |= own.is_erased;
        (all.delay, all.extra_copies) =
            (all.delay.max(own.delay), all.extra_copies.max(own.extra_copies));
        Ok(own)
    }

    fn send_segment(
        &mut self,
        segment: &Segment,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let SegmentActions { resolved, frame: edited } =
            self.segment_actions.take().unwrap_or_default();
        let (arrived, is_plain) =
            (incoming.packet.frame().bytes, resolved == ResolvedActions::default());
        if is_plain && segment.is_open && self.tcp_edits.can_hold() && self.may_modify(incoming) {
            let frame = Transmit::new(incoming, edited.unwrap_or_else(|| arrived.to_vec()));
            self.tcp_edits.hold(segment, frame, incoming.now.saturating_add(MAX_HOLD_TIME));
            return Decision::Withhold;
        }
        let follows_held = !segment.fresh.is_empty()
            && self.tcp_edits.release_stream(segment.stream, &mut output.outbox);
        if resolved.is_erased {
            self.tcp_edits.note_erased(segment);
            return Decision::Withhold;
        }
        self.tcp_edits.note_sent(segment);
        let edited =
            self.tcp_edits.rewrite(segment, edited.as_deref().unwrap_or(arrived)).or(edited);
        if is_plain && edited.is_none() && !follows_held {
            return Decision::Forward;
        }
        let frame = Transmit::new(incoming, edited.unwrap_or_else(|| arrived.to_vec()));
        let sent = output.outbox.send(frame, &resolved, incoming.now);
        self.check_sent(sent, &resolved, incoming);
        Decision::Withhold
    }

    /// Whether an enabled step between these two stations modifies a message of a stream.
    fn may_modify(&self, incoming: &IncomingMessage) -> bool {
        let table = incoming.packet.table();
        let edits_stream = |action: &Action| match action {
            Action::Modify(change) => table.get(change.field).is_in_stream(),
            _ => false,
        };
        let is_undecided = self.has_actions && self.is_running() && self.game.result().is_none();
        is_undecided
            && self.game.enabled(incoming.now).any(|(step, memory)| {
                let step = self.scenario.step(step);
                let parties = [step.sender, step.receiver];
                step.actions.iter().any(|(_, action)| edits_stream(action))
                    && incoming
                        .goes_between(parties, &self.participants, &memory.bindings)
                        .is_some()
            })
    }
}
