//! Applies a step's actions to all the fragments of a message.
//!
//! The step fires with the last fragment, but the earlier ones cannot always wait for that. So each
//! is erased, changed early, held for a short time, or forwarded. When the message is whole, we
//! check that this was what its step asked for.

use petriwire_petri::{GameResult, HaltReason, Match};
use petriwire_scenario::Action;
use petriwire_wire::FragmentInfo;

use super::TestRun;
use super::fragment_buffer::{FragmentHandling, FragmentedMessage, MAX_HOLD_TIME};
use super::outbox::{Decision, Outbox, Transmit};
use super::resolved_actions::ResolvedActions;
use crate::matching::{Incoming, StepMatcher};

impl TestRun {
    pub(super) fn handle_fragment(
        &mut self,
        fragment: FragmentInfo,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        let mut message = match self.fragments.take(fragment.message) {
            Some(message) if message.is_erased() || self.is_running() => message,
            _ if !self.is_running() => return Decision::Forward,
            _ if !self.has_actions && fragment.completes => {
                return self.handle_whole(incoming, outbox);
            }
            _ => FragmentedMessage::new(
                fragment.message,
                self.choose_handling(fragment, incoming, outbox),
                fragment.is_first,
            ),
        };
        if fragment.completes && !message.is_erased() {
            return self.handle_last_fragment(message, incoming, outbox);
        }
        let decision = self.handle_early_fragment(&mut message, fragment, incoming, outbox);
        if self.has_actions && !fragment.completes {
            self.fragments.put(message, outbox);
        }
        decision
    }

    /// Gives the first fragment to a copy of the game, to see which step the message will fire.
    fn choose_handling(
        &mut self,
        fragment: FragmentInfo,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> FragmentHandling {
        let may_act = self.game.enabled(incoming.now).any(|(step, memory)| {
            !self.scenario.step(step).actions.is_empty()
                && !matches!(self.match_step(step, memory, incoming), Match::No)
        });
        if !may_act || !fragment.is_first || fragment.completes {
            return FragmentHandling::Forward;
        }
        let mut trial = self.game.clone();
        let mut matcher = StepMatcher::new(incoming, &self.scenario, &self.participants);
        let fired = trial.handle_event(&mut self.context, &mut matcher);
        let hold = FragmentHandling::HoldUntil(incoming.now.saturating_add(MAX_HOLD_TIME));
        if let Some(GameResult::Halted(HaltReason::Undecided(_))) = trial.result() {
            return hold;
        }
        let actions = fired.map_or(&[][..], |step| &self.scenario.step(step).actions);
        if actions.is_empty() {
            return FragmentHandling::Forward;
        }
        if actions.iter().any(|(_, action)| *action == Action::Erase) {
            self.game = trial;
            self.record(incoming, fired, &ResolvedActions::ERASE, outbox);
            return FragmentHandling::Erase;
        }
        match (fired, trial.memory_after(incoming.number())) {
            (Some(step), Some(memory)) if fragment.awaits_ack && !fragment.in_ip_fragments => {
                FragmentHandling::ApplyEarly(step, memory.clone())
            }
            _ => hold,
        }
    }

    fn handle_early_fragment(
        &mut self,
        message: &mut FragmentedMessage,
        fragment: FragmentInfo,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        let mut actions = ResolvedActions::default();
        let mut decision = Decision::Withhold;
        match &message.handling {
            FragmentHandling::Erase if fragment.is_first => return decision,
            FragmentHandling::Erase => actions.is_erased = true,
            FragmentHandling::HoldUntil(_) => message.hold(Transmit::unchanged(incoming)),
            FragmentHandling::Forward => {
                message.note_forwarded(Transmit::unchanged(incoming));
                decision = Decision::Forward;
            }
            FragmentHandling::ApplyEarly(step, memory) => {
                // An error here is reported later, when the whole message is checked.
                actions = ResolvedActions::of(self.scenario.step(*step), incoming, memory, false)
                    .unwrap_or_default();
                let edited = actions.edited(incoming.packet).unwrap_or_default();
                message.hold(Transmit::unchanged(incoming));
                for frame in message.take_held(&actions, &edited) {
                    self.send(frame, &actions, incoming.now, outbox);
                }
            }
        }
        if self.is_running() {
            self.record(incoming, None, &actions, outbox);
        }
        decision
    }

    fn handle_last_fragment(
        &mut self,
        mut message: FragmentedMessage,
        incoming: &Incoming,
        outbox: &mut Outbox,
    ) -> Decision {
        let was_holding = message.is_holding();
        let fired = self.fire_step(incoming);
        let checked = self.actions_and_edits(fired, incoming).and_then(|(actions, edited)| {
            message.check(&actions, &edited).map(|()| (actions, edited))
        });
        match checked {
            Ok((actions, edited)) if was_holding || !actions.is_empty() => {
                self.record(incoming, fired, &actions, outbox);
                message.hold(Transmit::unchanged(incoming));
                for frame in message.take_held(&actions, &edited) {
                    self.send(frame, &actions, incoming.now, outbox);
                }
                Decision::Withhold
            }
            Ok((actions, _)) => {
                self.record(incoming, fired, &actions, outbox);
                Decision::Forward
            }
            Err(cause) => {
                self.refuse_action(fired, &cause, incoming, outbox);
                message.hold(Transmit::unchanged(incoming));
                message.release(outbox);
                Decision::Withhold
            }
        }
    }
}
