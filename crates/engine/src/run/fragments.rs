//! Applies a step's actions to all the fragments of a message.
//!
//! The step fires with the last fragment, but the earlier ones cannot always wait for that. So each
//! is erased, changed early, held for a short time, or forwarded. When the message is whole, we
//! check that this was what its step asked for.

use petriwire_petri::{GameResult, HaltReason, Match};
use petriwire_scenario::Action;
use petriwire_wire::FragmentInfo;

use super::fragment_buffer::{FragmentHandling, FragmentedMessage, MAX_HOLD_TIME};
use super::outbox::{Decision, Transmit};
use super::resolved_actions::ResolvedActions;
use super::{Output, TestRun};
use crate::matching::{IncomingMessage, StepMatcher};

impl TestRun {
    pub(super) fn handle_fragment(
        &mut self,
        fragment: FragmentInfo,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let mut message = match self.fragments.take(fragment.message) {
            Some(message)
                if matches!(message.handling, FragmentHandling::Erase) || self.is_running() =>
            {
                message
            }
            _ if !self.is_running() => return Decision::Forward,
            _ if !self.has_actions && fragment.completes => {
                return self.handle_whole(incoming, output);
            }
            _ => FragmentedMessage::new(
                fragment.message,
                self.choose_handling(fragment, incoming, output),
                fragment.is_first,
            ),
        };
        if fragment.completes && !matches!(message.handling, FragmentHandling::Erase) {
            return self.handle_last_fragment(message, incoming, output);
        }
        let decision = self.handle_early_fragment(&mut message, fragment, incoming, output);
        if self.has_actions && !fragment.completes {
            self.fragments.put(message, &mut output.outbox);
        }
        decision
    }

    /// Plays the first fragment on a copy of the game, to see what the message will be.
    fn choose_handling(
        &mut self,
        fragment: FragmentInfo,
        incoming: &IncomingMessage,
        output: &mut Output,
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
        let actions = fired.map_or(&[][..], |step| &self.scenario.step(step).actions);
        let hold = FragmentHandling::HoldUntil(incoming.now.saturating_add(MAX_HOLD_TIME));
        match (fired, trial.memory_after(incoming.number())) {
            _ if matches!(trial.result(), Some(GameResult::Halted(HaltReason::Undecided(_)))) => {
                hold
            }
            _ if actions.iter().any(|(_, action)| *action == Action::Erase) => {
                self.game = trial;
                self.record(
                    incoming,
                    fired,
                    &ResolvedActions { is_erased: true, ..ResolvedActions::default() },
                    output,
                );
                FragmentHandling::Erase
            }
            _ if actions.is_empty() => FragmentHandling::Forward,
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
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let mut resolved = ResolvedActions {
            is_erased: matches!(message.handling, FragmentHandling::Erase),
            ..ResolvedActions::default()
        };
        let mut decision = Decision::Withhold;
        match &message.handling {
            FragmentHandling::Erase if fragment.is_first => return decision,
            FragmentHandling::Erase => {}
            FragmentHandling::HoldUntil(_) => message.hold(Transmit::unchanged(incoming)),
            FragmentHandling::Forward => {
                message.note_forwarded(Transmit::unchanged(incoming));
                decision = Decision::Forward;
            }
            FragmentHandling::ApplyEarly(step, memory) => {
                // What goes wrong here shows when the whole message is checked.
                resolved = ResolvedActions::of(self.scenario.step(*step), incoming, memory, false)
                    .unwrap_or_default();
                let edited = resolved.edited(incoming.packet).unwrap_or_default();
                message.hold(Transmit::unchanged(incoming));
                let sent = message.send_held(&resolved, &edited, &mut output.outbox, incoming.now);
                self.check_sent(sent, &resolved, incoming);
            }
        }
        if self.is_running() {
            self.record(incoming, None, &resolved, output);
        }
        decision
    }

    fn handle_last_fragment(
        &mut self,
        mut message: FragmentedMessage,
        incoming: &IncomingMessage,
        output: &mut Output,
    ) -> Decision {
        let was_holding = message.is_holding();
        let fired = self.fire_step(incoming);
        let applied = fired
            .map_or_else(|| Ok(Default::default()), |step| self.resolve_actions(step, incoming));
        let checked = applied.and_then(|(resolved, edited)| {
            message.check(&resolved, &edited).map(|()| (resolved, edited))
        });
        match checked {
            Ok((resolved, edited)) if was_holding || resolved != ResolvedActions::default() => {
                self.record(incoming, fired, &resolved, output);
                message.hold(Transmit::unchanged(incoming));
                let sent = message.send_held(&resolved, &edited, &mut output.outbox, incoming.now);
                self.check_sent(sent, &resolved, incoming);
                Decision::Withhold
            }
            Ok((resolved, _)) => {
                self.record(incoming, fired, &resolved, output);
                Decision::Forward
            }
            Err(cause) => {
                self.refuse_action(fired, &cause, incoming, output);
                message.hold(Transmit::unchanged(incoming));
                message.release(&mut output.outbox);
                Decision::Withhold
            }
        }
    }
}
