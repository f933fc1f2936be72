//! Deadlines of rule instances.

use petriwire_petri::{GameResult, StepId, Time};

use super::Monitor;
use crate::diagnosis::instances::{Instance, InstanceId};
use crate::diagnosis::view::PlantView;

/// How often an instance with a heartbeat is checked. A missed deadline is noticed this much later
/// at most, but still gets its exact time.
const HEARTBEAT_CHECK_INTERVAL: Time = 250_000_000;
/// How long an instance that has missed a deadline waits to resume.
const RESUME_TIMEOUT: Time = 600_000_000_000;

impl Monitor {
    /// Handles all deadlines before `now`.
    pub fn advance_time(&mut self, now: Time, view: &PlantView) {
        while let Some((due, id)) = self.instances.due(now) {
            let heartbeat = self.instances.heartbeats[id as usize];
            let is_alive =
                heartbeat.step.is_some() && now.saturating_sub(heartbeat.time) < heartbeat.span;
            let instance = self.instances.get(id);
            if !is_alive || instance.is_some_and(|one| self.option_deadline(one) <= due) {
                self.wake(id, due + 1, view);
            }
            if let Some(mut instance) = self.instances.take(id) {
                self.schedule(&mut instance, due + 1);
                self.instances.put(instance);
            }
        }
    }

    /// When the instance next becomes overdue, or reaches the end of its lifetime.
    fn option_deadline(&self, instance: &Instance) -> Time {
        let rule = &self.rules[instance.rule].rule;
        let after = |time: Option<Time>| {
            time.map_or(Time::MAX, |time| instance.started.saturating_add(time))
        };
        match instance.game.result() {
            Some(GameResult::Failed(failure)) => failure.time.saturating_add(RESUME_TIMEOUT),
            _ => after(rule.overdue.filter(|_| !instance.is_overdue)),
        }
        .min(after(rule.lifetime))
    }

    pub(super) fn schedule(&mut self, instance: &mut Instance, now: Time) {
        let heartbeat = &self.instances.heartbeats[instance.id as usize];
        let next_check = now.saturating_add(HEARTBEAT_CHECK_INTERVAL);
        let game = match heartbeat.step {
            Some(_) => heartbeat.time.saturating_add(heartbeat.span).max(next_check),
            None => instance.game.next_wakeup().unwrap_or(Time::MAX),
        };
        let wake = game.min(self.option_deadline(instance));
        self.instances.set_wake(instance, wake);
    }

    /// Notes that a step has fired and left the marking as it was.
    pub(super) fn record_heartbeat(
        &mut self,
        instance: &mut Instance,
        step: Option<StepId>,
        now: Time,
    ) {
        let id = instance.id;
        let is_new = self.instances.heartbeats[id as usize].step != step;
        if is_new {
            self.instances.invalidate_cache(id);
        }
        let heartbeat = &mut self.instances.heartbeats[id as usize];
        let span = instance.game.next_wakeup().map_or(Time::MAX, |wake| wake.saturating_sub(now));
        (heartbeat.step, heartbeat.time, heartbeat.span) = (step, now, span);
        if is_new {
            self.schedule(instance, now);
        }
    }

    /// Handles the deadlines of one instance before `now`.
    pub(super) fn wake(&mut self, id: InstanceId, now: Time, view: &PlantView) {
        while let Some(mut instance) = self.take(id) {
            let (game, own) =
                (instance.game.next_wakeup().unwrap_or(Time::MAX), self.option_deadline(&instance));
            let state = &mut self.rules[instance.rule];
            let overdue = state.rule.overdue.filter(|_| !instance.is_overdue);
            if game.min(own) >= now {
                self.instances.put(instance);
                return;
            }
            if game <= own {
                instance.game.advance(&mut state.context, game + 1);
                self.after_change(instance, game + 1, view);
            } else if overdue.is_some_and(|time| instance.started.saturating_add(time) == own) {
                instance.is_overdue = true;
                self.after_change(instance, own, view);
            } else {
                self.close(instance, true, own, view);
            }
        }
    }
}
