//! A TCP segment: each of its messages is an event, and their actions together treat the frame.

use petriwire_petri::StepId;
use petriwire_scenario::Action;
use petriwire_wire::Segment;

use super::{Output, Test};
use crate::engine::Decision;
use crate::fragments::HOLD;
use crate::judge::{Arrival, Memory};
use crate::outbox::Transmit;
use crate::treatment::ResolvedActions;

/// What the messages of the segment in hand have asked for so far.
#[derive(Default)]
pub(super) struct Wishes {
    treatment: ResolvedActions,
    /// The frame, if its headers are edited.
    frame: Option<Vec<u8>>,
}

impl Test {
    /// Is called for each packet of the frame. The last call decides.
    pub(super) fn handle_segment(
        &mut self,
        segment: &Segment,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        let packet = arrival.packet;
        // A retransmission is a message again only if this test kept it from its receiver.
        let is_event = match packet.retransmitted_range() {
            Some(message) => self.streams.restores(segment, &message),
            None => packet.has_stream_message() || self.wishes.is_none(),
        };
        if is_event && self.is_running() {
            let mut wishes = self.wishes.take().unwrap_or_default();
            let fired = self.offer(arrival);
            match fired.map_or(Ok(ResolvedActions::default()), |step| {
                self.wish(step, segment, arrival, &mut wishes)
            }) {
                Ok(treatment) => self.record(arrival, fired, &treatment, output),
                Err(cause) => drop(self.give_up(fired, &cause, arrival, output)),
            }
            self.wishes = Some(wishes);
        }
        if packet.has_more() {
            Decision::Forward
        } else {
            self.send_segment(segment, arrival, output)
        }
    }

    fn wish(
        &mut self,
        step: StepId,
        segment: &Segment,
        arrival: &Arrival,
        wishes: &mut Wishes,
    ) -> Result<ResolvedActions, String> {
        let blank = Memory::default();
        let memory = self.game.memory_after(arrival.packet.frame().number).unwrap_or(&blank);
        let own = ResolvedActions::of(self.scenario.step(step), arrival, memory, true)?;
        if !own.edits.is_empty() {
            let refuse = |cause: &str| format!("`modify` cannot be applied: {cause}");
            let edit = arrival
                .packet
                .edit_segment(&own.edits)
                .map_err(|cause| refuse(&cause.to_string()))?;
            if edit.frame.is_some() && wishes.frame.is_some() && edit.frame != wishes.frame {
                return Err(refuse("two messages of one TCP segment edit its headers differently"));
            }
            if !self.streams.edit(segment, &edit.bytes) {
                return Err(refuse("the field has gone on already, in an earlier TCP segment"));
            }
            wishes.frame = edit.frame.or(wishes.frame.take());
        }
        let all = &mut wishes.treatment;
        all.is_erased |= own.is_erased;
        (all.delay, all.extra_copies) =
            (all.delay.max(own.delay), all.extra_copies.max(own.extra_copies));
        Ok(own)
    }

    fn send_segment(
        &mut self,
        segment: &Segment,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        let Wishes { treatment, frame: edited } = self.wishes.take().unwrap_or_default();
        let (arrived, is_plain) =
            (arrival.packet.frame().bytes, treatment == ResolvedActions::default());
        if is_plain && segment.is_open && self.streams.can_hold() && self.may_modify(arrival) {
            let frame = Transmit::new(arrival, edited.unwrap_or_else(|| arrived.to_vec()));
            self.streams.hold(segment, frame, arrival.now.saturating_add(HOLD));
            return Decision::Withhold;
        }
        let follows_held = !segment.fresh.is_empty()
            && self.streams.release_stream(segment.stream, &mut output.outbox);
        if treatment.is_erased {
            self.streams.note_erased(segment);
            return Decision::Withhold;
        }
        self.streams.note_sent(segment);
        let edited = self.streams.rewrite(segment, edited.as_deref().unwrap_or(arrived)).or(edited);
        if is_plain && edited.is_none() && !follows_held {
            return Decision::Forward;
        }
        let frame = Transmit::new(arrival, edited.unwrap_or_else(|| arrived.to_vec()));
        let sent = output.outbox.send(frame, &treatment, arrival.now);
        self.mind_delay(sent, &treatment, arrival);
        Decision::Withhold
    }

    /// Whether an enabled step between these two stations modifies a message of a stream.
    fn may_modify(&self, arrival: &Arrival) -> bool {
        let edits_stream = |action: &Action| matches!(action, Action::Modify(change) if arrival.packet.table().get(change.field).is_in_stream());
        let is_game_on = self.has_actions && self.is_running() && self.game.result().is_none();
        is_game_on
            && self.game.enabled(arrival.now).any(|(step, memory)| {
                let step = self.scenario.step(step);
                let parties = [step.sender, step.receiver];
                step.actions.iter().any(|(_, action)| edits_stream(action))
                    && self
                        .cast
                        .fit(parties, &arrival.ends, &memory.bindings, arrival.stations)
                        .is_some()
            })
    }
}
