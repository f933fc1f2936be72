//! Fires a message's step and carries out its actions.

use petriwire_petri::{GameResult, HaltReason, Match, StepId};
use petriwire_scenario::Action;
use petriwire_wire::{EditedFrame, FragmentInfo};

use super::{Output, Test};
use crate::engine::Decision;
use crate::fragments::{HOLD, Message, Plan};
use crate::judge::{Arrival, Judge, Memory};
use crate::outbox::Transmit;
use crate::treatment::ResolvedActions;

fn original(arrival: &Arrival) -> Transmit {
    Transmit::new(arrival, arrival.packet.frame().bytes.to_vec())
}

impl Test {
    #[inline]
    pub(super) fn handle_whole(&mut self, arrival: &Arrival, output: &mut Output) -> Decision {
        let fired = self.offer(arrival);
        match fired.filter(|&step| !self.scenario.step(step).actions.is_empty()) {
            Some(step) => self.act(step, arrival, output),
            None => {
                if self.trace.is_some() || output.notes.is_some() {
                    self.record(arrival, fired, &ResolvedActions::default(), output);
                }
                Decision::Forward
            }
        }
    }

    fn act(&mut self, step: StepId, arrival: &Arrival, output: &mut Output) -> Decision {
        let (treatment, edited) = match self.treat(step, arrival) {
            Ok(treated) => treated,
            Err(cause) => return self.give_up(Some(step), &cause, arrival, output),
        };
        self.record(arrival, Some(step), &treatment, output);
        let unedited = (edited.is_empty() && !treatment.is_erased).then(|| original(arrival));
        for frame in
            edited.into_iter().map(|frame| Transmit::new(arrival, frame.bytes)).chain(unedited)
        {
            let sent = output.outbox.send(frame, &treatment, arrival.now);
            self.mind_delay(sent, &treatment, arrival);
        }
        Decision::Withhold
    }

    /// What a step that has just fired does to its whole message.
    pub(super) fn treat(
        &self,
        step: StepId,
        arrival: &Arrival,
    ) -> Result<(ResolvedActions, Vec<EditedFrame>), String> {
        let blank = Memory::default();
        let memory = self.game.memory_after(arrival.packet.frame().number).unwrap_or(&blank);
        let treatment = ResolvedActions::of(self.scenario.step(step), arrival, memory, true)?;
        let edited = treatment.edited(arrival.packet)?;
        Ok((treatment, edited))
    }

    pub(super) fn give_up(
        &mut self,
        step: Option<StepId>,
        cause: &str,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        self.record(arrival, step, &ResolvedActions::default(), output);
        self.mark_inconclusive(
            format!("frame {}: {cause}", arrival.packet.frame().number),
            arrival.now,
        );
        Decision::Forward
    }

    pub(super) fn mind_delay(
        &mut self,
        sent: Result<(), String>,
        treatment: &ResolvedActions,
        arrival: &Arrival,
    ) {
        match sent {
            Err(limit) => self.mark_inconclusive(limit, arrival.now),
            Ok(()) if treatment.delay > 0 => {
                self.game.defer_pass_until(arrival.now.saturating_add(treatment.delay))
            }
            Ok(()) => {}
        }
    }

    pub(super) fn handle_fragment(
        &mut self,
        fragment: FragmentInfo,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        let mut message = match self.fragments.take(fragment.message) {
            Some(message) if matches!(message.plan, Plan::Erase) || self.is_running() => message,
            _ if !self.is_running() => return Decision::Forward,
            _ if !self.has_actions && fragment.completes => {
                return self.handle_whole(arrival, output);
            }
            _ => Message::new(
                fragment.message,
                self.plan(fragment, arrival, output),
                fragment.is_first,
            ),
        };
        if fragment.completes && !matches!(message.plan, Plan::Erase) {
            return self.complete(message, arrival, output);
        }
        let decision = self.follow_plan(&mut message, fragment, arrival, output);
        if self.has_actions && !fragment.completes {
            self.fragments.put(message, &mut output.outbox);
        }
        decision
    }

    /// Plays the first fragment on a copy of the game, to see what the message will be.
    fn plan(&mut self, fragment: FragmentInfo, arrival: &Arrival, output: &mut Output) -> Plan {
        let may_act = self.game.enabled(arrival.now).any(|(step, memory)| {
            !self.scenario.step(step).actions.is_empty()
                && !matches!(self.peek(step, memory, arrival), Match::No)
        });
        if !may_act || !fragment.is_first || fragment.completes {
            return Plan::LetThrough;
        }
        let mut trial = self.game.clone();
        let mut judge = Judge { arrival, scenario: &self.scenario, cast: &self.cast, misses: None };
        let fired = trial.handle_event(&mut self.board, &mut judge);
        let actions = fired.map_or(&[][..], |step| &self.scenario.step(step).actions);
        let hold = Plan::HoldUntil(arrival.now.saturating_add(HOLD));
        match (fired, trial.memory_after(arrival.packet.frame().number)) {
            _ if matches!(trial.result(), Some(GameResult::Halted(HaltReason::Undecided(_)))) => {
                hold
            }
            _ if actions.iter().any(|(_, action)| *action == Action::Erase) => {
                self.game = trial;
                self.record(
                    arrival,
                    fired,
                    &ResolvedActions { is_erased: true, ..ResolvedActions::default() },
                    output,
                );
                Plan::Erase
            }
            _ if actions.is_empty() => Plan::LetThrough,
            (Some(step), Some(memory)) if fragment.awaits_ack && !fragment.in_ip_fragments => {
                Plan::TreatAhead(step, memory.clone())
            }
            _ => hold,
        }
    }

    fn follow_plan(
        &mut self,
        message: &mut Message,
        fragment: FragmentInfo,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        let mut treatment = ResolvedActions {
            is_erased: matches!(message.plan, Plan::Erase),
            ..ResolvedActions::default()
        };
        let mut decision = Decision::Withhold;
        match &message.plan {
            Plan::Erase if fragment.is_first => return decision,
            Plan::Erase => {}
            Plan::HoldUntil(_) => message.hold(original(arrival)),
            Plan::LetThrough => {
                message.note_let_through(original(arrival));
                decision = Decision::Forward;
            }
            Plan::TreatAhead(step, memory) => {
                // What goes wrong here shows when the whole message is checked.
                treatment = ResolvedActions::of(self.scenario.step(*step), arrival, memory, false)
                    .unwrap_or_default();
                let edited = treatment.edited(arrival.packet).unwrap_or_default();
                message.hold(original(arrival));
                let sent = message.send_held(&treatment, &edited, &mut output.outbox, arrival.now);
                self.mind_delay(sent, &treatment, arrival);
            }
        }
        if self.is_running() {
            self.record(arrival, None, &treatment, output);
        }
        decision
    }

    fn complete(
        &mut self,
        mut message: Message,
        arrival: &Arrival,
        output: &mut Output,
    ) -> Decision {
        let was_holding = message.is_holding();
        let fired = self.offer(arrival);
        let treated =
            fired.map_or_else(|| Ok(Default::default()), |step| self.treat(step, arrival));
        let checked = treated.and_then(|(treatment, edited)| {
            message.check(&treatment, &edited).map(|()| (treatment, edited))
        });
        match checked {
            Ok((treatment, edited)) if was_holding || treatment != ResolvedActions::default() => {
                self.record(arrival, fired, &treatment, output);
                message.hold(original(arrival));
                let sent = message.send_held(&treatment, &edited, &mut output.outbox, arrival.now);
                self.mind_delay(sent, &treatment, arrival);
                Decision::Withhold
            }
            Ok((treatment, _)) => {
                self.record(arrival, fired, &treatment, output);
                Decision::Forward
            }
            Err(cause) => {
                self.give_up(fired, &cause, arrival, output);
                message.hold(original(arrival));
                message.release(&mut output.outbox);
                Decision::Withhold
            }
        }
    }
}
