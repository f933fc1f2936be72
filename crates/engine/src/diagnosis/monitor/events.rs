//! Gives messages and signal changes to the instances that wait for them, and triggers new ones.

use petriwire_petri::{Event, Game, GameResult, Match, StepId};
use petriwire_scenario::EvalContext;

use super::Monitor;
use crate::diagnosis::index::Target;
use crate::diagnosis::instances::{CachedMatch, Instance, InstanceId};
use crate::diagnosis::recording_matcher::RecordingMatcher;
use crate::diagnosis::rule_state::RuleState;
use crate::diagnosis::view::PlantView;

use crate::matching::{Incoming, Memory, StepMatcher};

impl Monitor {
    /// Leaves in `cached` what the message did. That is valid if it only restarted deadlines.
    #[inline(never)]
    pub(super) fn handle_message(
        &mut self,
        incoming: &Incoming,
        view: &PlantView,
        cached: &mut CachedMatch,
    ) {
        cached.matches.clear();
        cached.is_valid = true;
        let (mut targets, mut ids) =
            (std::mem::take(&mut self.targets), std::mem::take(&mut self.ids));
        self.index.find(incoming, &mut targets);
        for target in &targets {
            let &Target::Waiting(group) = target else { break };
            self.instances.find(group, &self.index, incoming, &mut ids);
        }
        ids.sort_unstable();
        ids.dedup();
        for id in ids.drain(..) {
            self.give_message_to(id, incoming, view, cached);
        }
        let mut triggered = None;
        for &target in &targets {
            match target {
                Target::Trigger(rule, step) if triggered != Some(rule) => {
                    triggered = self.trigger(rule, step, incoming, view, cached).then_some(rule);
                }
                Target::Recall(rule, position) => {
                    let incoming = self.rules[rule].prepare(incoming, view);
                    let RuleState { rule, recalls, participants, .. } = &mut self.rules[rule];
                    cached.is_valid &= !recalls.insert(rule, position, participants, &incoming);
                }
                _ => {}
            }
        }
        (self.targets, self.ids) = (targets, ids);
    }

    /// Starts an instance if the message matches this trigger step. Returns whether it matches.
    fn trigger(
        &mut self,
        rule: usize,
        step: StepId,
        incoming: &Incoming,
        view: &PlantView,
        cached: &mut CachedMatch,
    ) -> bool {
        let state = &mut self.rules[rule];
        let incoming = &state.prepare(incoming, view);
        let scenario = &*state.rule.scenario;
        let mut matcher = StepMatcher::new(incoming, scenario, &state.participants);
        let Match::Yes { as_expected, memory } = matcher.test(step, &Memory::default()) else {
            return false;
        };
        if as_expected && scenario.steps.len() == 1 && scenario.outline.len() == 1 {
            return true;
        }
        let per = state.per_key(rule, &memory.unwrap_or_default(), &incoming.scope());
        if let Some(id) = per.and_then(|per| self.instances.with_per(per)) {
            self.instances.note_match(id, false, cached);
            return true;
        }
        let mut game = Game::new(&mut state.context, Memory::default(), incoming.now);
        let mut recorder = RecordingMatcher::new(matcher, &self.index.step_keys[rule]);
        game.handle_event(&mut state.context, &mut recorder);
        if !matches!(game.result(), Some(GameResult::Passed)) {
            let mut instance = Instance::new(rule, game, per, incoming.now);
            (instance.pair, instance.final_memories) =
                (incoming.endpoints.pair(), recorder.final_memories);
            cached.is_valid = false;
            self.start(instance, view);
        }
        true
    }

    fn give_message_to(
        &mut self,
        id: InstanceId,
        incoming: &Incoming,
        view: &PlantView,
        cached: &mut CachedMatch,
    ) {
        let now = incoming.now;
        self.wake(id, now, view);
        let Some(mut instance) = self.take(id) else {
            cached.is_valid = false;
            return;
        };
        let state = &mut self.rules[instance.rule];
        let incoming = &state.prepare(incoming, view);
        let net = &state.rule.scenario.net;
        let matcher = StepMatcher::new(incoming, &state.rule.scenario, &state.participants);
        let mut recorder = RecordingMatcher::new(matcher, &self.index.step_keys[instance.rule]);
        let mut resumed = instance.game.resume_after_timeout(&mut state.context, now);
        let game = resumed.as_mut().unwrap_or(&mut instance.game);
        let before = game.steady_place(net);
        let fired = game.handle_event(&mut state.context, &mut recorder);
        let is_unchanged = recorder.matches == 0 && game.result().is_none();
        let is_heartbeat = recorder.matches == 1
            && !recorder.changes_memory
            && !state.has_when
            && before.is_some()
            && before == game.steady_place(net)
            && resumed.is_none();
        if is_unchanged || is_heartbeat {
            if is_heartbeat {
                self.record_heartbeat(&mut instance, fired, now);
            }
            self.instances.put(instance);
            self.instances.note_match(id, is_heartbeat, cached);
            return;
        }
        cached.is_valid = false;
        instance.final_memories = recorder.final_memories;
        match resumed {
            Some(game) => self.resume(instance, game, view),
            None => self.after_change(instance, now, view),
        }
    }

    /// Call this when a signal that the rule reads has changed.
    pub fn handle_signal_change(&mut self, rule: usize, view: &PlantView) {
        let now = view.now();
        let steps = self.rules[rule].rule.scenario.steps.iter().zip(&self.index.step_keys[rule]);
        let groups = steps.filter(|(step, _)| !step.is_message()).map(|(_, key)| key.group);
        let mut ids: Vec<_> =
            groups.flat_map(|group| self.instances.waiting_for_when(group)).copied().collect();
        ids.sort_unstable();
        ids.dedup();
        for id in ids {
            let Some(instance) = self.take(id) else { continue };
            let state = &mut self.rules[rule];
            let mut resumed = instance.game.resume_after_timeout(&mut state.context, now);
            match resumed.take_if(|game| state.fire_when(game, now, view)) {
                Some(game) => self.resume(instance, game, view),
                None => self.after_change(instance, now, view),
            }
        }
        let state = &mut self.rules[rule];
        if state.is_triggered_by_signals(view) {
            let per = state.per_key(rule, &Memory::default(), &EvalContext::default());
            let game = Game::new(&mut state.context, Memory::default(), now);
            if per.is_none_or(|per| self.instances.with_per(per).is_none()) {
                self.start(Instance::new(rule, game, per, now), view);
            }
        }
    }
}
