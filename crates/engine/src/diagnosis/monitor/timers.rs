//! What time does to instances.

use petriwire_petri::{GameResult, StepId, Time};

use super::Monitor;
use crate::diagnosis::instances::{Instance, InstanceId};
use crate::diagnosis::view::DiagnosisView;

/// How often an instance that cyclic frames keep alive is looked at. A deadline that it misses is
/// noticed this much later at most, and still dated exactly.
const HEARTBEAT_CHECK_INTERVAL: Time = 250_000_000;
/// How long an instance that has missed a deadline waits to resume.
const RESUME_TIMEOUT: Time = 600_000_000_000;

impl Monitor {
    /// Lets all time before `now` pass.
    pub fn advance_time(&mut self, now: Time, view: &DiagnosisView) {
        while let Some((due, id)) = self.instances.due(now) {
            let heartbeat = self.instances.heartbeats[id as usize];
            let is_alive =
                heartbeat.step.is_some() && now.saturating_sub(heartbeat.time) < heartbeat.span;
            if !is_alive
                || self
                    .instances
                    .get(id)
                    .is_some_and(|instance| self.option_deadline(instance) <= due)
            {
                self.wake(id, due + 1, view);
            }
            if let Some(mut instance) = self.instances.take(id) {
                self.schedule(id, &mut instance, due + 1);
                self.instances.put(id, instance);
            }
        }
    }

    /// When the rule's options next have a say.
    fn option_deadline(&self, instance: &Instance) -> Time {
        let rule = &self.rules[instance.rule as usize].rule;
        let after = |time: Option<Time>| {
            time.map_or(Time::MAX, |time| instance.started.saturating_add(time))
        };
        match instance.game.result() {
            Some(GameResult::Failed(failure)) => failure.time.saturating_add(RESUME_TIMEOUT),
            _ => after(rule.overdue.filter(|_| !instance.is_overdue)),
        }
        .min(after(rule.lifetime))
    }

    pub(super) fn schedule(&mut self, id: InstanceId, instance: &mut Instance, now: Time) {
        let heartbeat = &self.instances.heartbeats[id as usize];
        let game = match heartbeat.step {
            Some(_) => heartbeat
                .time
                .saturating_add(heartbeat.span)
                .max(now.saturating_add(HEARTBEAT_CHECK_INTERVAL)),
            None => instance.game.next_wakeup().unwrap_or(Time::MAX),
        };
        let wake = game.min(self.option_deadline(instance));
        self.instances.set_wake(id, instance, wake);
    }

    /// Notes that a step has led back to where it started.
    pub(super) fn record_heartbeat(
        &mut self,
        id: InstanceId,
        instance: &mut Instance,
        step: Option<StepId>,
        now: Time,
    ) {
        let is_new = self.instances.heartbeats[id as usize].step != step;
        if is_new {
            self.instances.invalidate_cache(id);
        }
        let heartbeat = &mut self.instances.heartbeats[id as usize];
        let span = instance.game.next_wakeup().map_or(Time::MAX, |wake| wake.saturating_sub(now));
        (heartbeat.step, heartbeat.time, heartbeat.span) = (step, now, span);
        if is_new {
            self.schedule(id, instance, now);
        }
    }

    /// Lets all time before `now` pass for one instance.
    pub(super) fn wake(&mut self, id: InstanceId, now: Time, view: &DiagnosisView) {
        while let Some(mut instance) = self.take(id) {
            let (game, own) =
                (instance.game.next_wakeup().unwrap_or(Time::MAX), self.option_deadline(&instance));
            let state = &mut self.rules[instance.rule as usize];
            let overdue = state.rule.overdue.filter(|_| !instance.is_overdue);
            if game.min(own) >= now {
                self.instances.put(id, instance);
                return;
            }
            if game <= own {
                instance.game.advance(&mut state.context, game + 1);
                self.after_change(id, instance, Vec::new(), game + 1, view);
            } else if overdue.is_some_and(|time| instance.started.saturating_add(time) == own) {
                instance.is_overdue = true;
                self.after_change(id, instance, Vec::new(), own, view);
            } else {
                self.close(id, instance, true, own, view);
            }
        }
    }
}
