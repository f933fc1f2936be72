//! What time does to instances.

use petriwire_petri::{GameResult, StepId, Time};

use super::Monitor;
use crate::diagnosis::case::World;
use crate::diagnosis::instances::{Instance, Slot};

/// How often an instance that cyclic frames keep alive is looked at. A deadline that it misses is
/// noticed this much later at most, and still dated exactly.
const PULSE_CHECK: Time = 250_000_000;
/// How long an instance that has missed a deadline waits to resume.
const DORMANCY: Time = 600_000_000_000;

impl Monitor {
    /// Lets all time before `now` pass.
    pub fn pass_time(&mut self, now: Time, world: &World) {
        while let Some((due, slot)) = self.instances.due(now) {
            let pulse = self.instances.pulses[slot as usize];
            let is_alive = pulse.step.is_some() && now.saturating_sub(pulse.time) < pulse.span;
            if !is_alive
                || self.instances.get(slot).is_some_and(|instance| self.own_wake(instance) <= due)
            {
                self.wake(slot, due + 1, world);
            }
            if let Some(mut instance) = self.instances.take(slot) {
                self.schedule(slot, &mut instance, due + 1);
                self.instances.put(slot, instance);
            }
        }
    }

    /// When the rule's options next have a say.
    fn own_wake(&self, instance: &Instance) -> Time {
        let rule = &self.runners[instance.rule as usize].rule;
        let after = |time: Option<Time>| {
            time.map_or(Time::MAX, |time| instance.started.saturating_add(time))
        };
        match instance.game.result() {
            Some(GameResult::Failed(failure)) => failure.time.saturating_add(DORMANCY),
            _ => after(rule.overdue.filter(|_| !instance.is_overdue)),
        }
        .min(after(rule.lifetime))
    }

    pub(super) fn schedule(&mut self, slot: Slot, instance: &mut Instance, now: Time) {
        let pulse = &self.instances.pulses[slot as usize];
        let game = match pulse.step {
            Some(_) => pulse.time.saturating_add(pulse.span).max(now.saturating_add(PULSE_CHECK)),
            None => instance.game.next_wakeup().unwrap_or(Time::MAX),
        };
        let wake = game.min(self.own_wake(instance));
        self.instances.set_wake(slot, instance, wake);
    }

    /// Notes that a step has led back to where it started.
    pub(super) fn beat(
        &mut self,
        slot: Slot,
        instance: &mut Instance,
        step: Option<StepId>,
        now: Time,
    ) {
        let is_new = self.instances.pulses[slot as usize].step != step;
        if is_new {
            self.instances.outdate(slot);
        }
        let pulse = &mut self.instances.pulses[slot as usize];
        let span = instance.game.next_wakeup().map_or(Time::MAX, |wake| wake.saturating_sub(now));
        (pulse.step, pulse.time, pulse.span) = (step, now, span);
        if is_new {
            self.schedule(slot, instance, now);
        }
    }

    /// Lets all time before `now` pass for one instance.
    pub(super) fn wake(&mut self, slot: Slot, now: Time, world: &World) {
        while let Some(mut instance) = self.take(slot) {
            let (game, own) =
                (instance.game.next_wakeup().unwrap_or(Time::MAX), self.own_wake(&instance));
            let runner = &mut self.runners[instance.rule as usize];
            let overdue = runner.rule.overdue.filter(|_| !instance.is_overdue);
            if game.min(own) >= now {
                return self.instances.put(slot, instance);
            } else if game <= own {
                instance.game.advance(&mut runner.board, game + 1);
                self.settle(slot, instance, Vec::new(), game + 1, world);
            } else if overdue.is_some_and(|time| instance.started.saturating_add(time) == own) {
                instance.is_overdue = true;
                self.settle(slot, instance, Vec::new(), own, world);
            } else {
                self.close(slot, instance, true, own, world);
            }
        }
    }
}
