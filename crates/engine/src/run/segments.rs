//! Handles a TCP segment. Each message in it is an event, and all their actions apply to the frame.

use petriwire_petri::StepId;
use petriwire_scenario::Action;
use petriwire_wire::Segment;

use super::TestRun;
use super::fragment_buffer::MAX_HOLD_TIME;
use super::outbox::{Decision, Outbox, Transmit};
use super::resolved_actions::ResolvedActions;
use crate::matching::Incoming;

/// The combined actions of the messages in the current segment so far.
#[derive(Default)]
pub(super) struct SegmentActions {
    actions: ResolvedActions,
    /// The frame, if its headers are edited.
    frame: Option<Vec<u8>>,
}

impl TestRun {
    /// Called for each message in the frame. The last call makes the decision.
    pub(super) fn handle_segment(
        &mut self,
        segment: &Segment,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        let packet = incoming.packet;
        // A retransmission counts as a message only if this test erased the original.
        let is_event = match packet.retransmitted_range() {
            Some(message) => self.tcp_edits.restores(segment, &message),
            None => packet.has_stream_message() || self.segment_actions.is_none(),
        };
        if is_event && self.is_running() {
            let fired = self.fire_step(incoming);
            match self.add_segment_actions(fired, segment, incoming) {
                Ok(actions) => self.record(incoming, fired, &actions, outbox),
                Err(cause) => _ = self.refuse_action(fired, &cause, incoming, outbox),
            }
        }
        if packet.has_more() {
            Decision::Forward
        } else {
            self.send_segment(segment, incoming, outbox)
        }
    }

    fn add_segment_actions(
        &mut self,
        fired: Option<StepId>,
        segment: &Segment,
        incoming: &Incoming,
    ) -> Result<ResolvedActions, String> {
        let own = self.actions_of(fired, incoming);
        let (combined, own) = (self.segment_actions.get_or_insert_default(), own?);
        if !own.edits.is_empty() {
            let refuse = |cause: &str| format!("`modify` cannot be applied: {cause}");
            let edit = incoming.packet.edit_segment(&own.edits);
            let edit = edit.map_err(|cause| refuse(&cause.to_string()))?;
            if edit.frame.is_some() && combined.frame.is_some() && edit.frame != combined.frame {
                return Err(refuse("two messages of one TCP segment edit its headers differently"));
            }
            if !self.tcp_edits.edit(segment, &edit.bytes) {
                return Err(refuse("the field was already forwarded, in an earlier TCP segment"));
            }
            combined.frame = edit.frame.or(combined.frame.take());
        }
        let all = &mut combined.actions;
        all.is_erased |= own.is_erased;
        (all.delay, all.extra_copies) =
            (all.delay.max(own.delay), all.extra_copies.max(own.extra_copies));
        Ok(own)
    }

    fn send_segment(
        &mut self,
        segment: &Segment,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        let SegmentActions { actions, frame: edited } =
            self.segment_actions.take().unwrap_or_default();
        let (arrived, is_plain) = (incoming.packet.frame().bytes, actions.is_empty());
        if is_plain && segment.is_open && self.tcp_edits.can_hold() && self.may_modify(incoming) {
            let frame = Transmit::new(incoming, edited.unwrap_or_else(|| arrived.to_vec()));
            self.tcp_edits.hold(segment, frame, incoming.now.saturating_add(MAX_HOLD_TIME));
            return Decision::Withhold;
        }
        let follows_held =
            !segment.fresh.is_empty() && self.tcp_edits.release_stream(segment.stream, outbox);
        if actions.is_erased {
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
        self.send(frame, &actions, incoming.now, outbox);
        Decision::Withhold
    }

    /// Whether an enabled step between these two stations modifies a message of a stream.
    fn may_modify(&self, incoming: &Incoming) -> bool {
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
                    && self.goes_between(parties, memory, incoming)
            })
    }
}
