//! What signals do to instances: `when` steps, and the `when` that triggers a rule.

use petriwire_petri::{Game, Time};
use petriwire_scenario::{EvalContext, Scenario};

use super::Monitor;
use crate::diagnosis::instances::Instance;
use crate::diagnosis::view::DiagnosisView;
use crate::matching::{RunMemory, SignalEvent, first_false};

/// A loop around a `when` that holds would go round for ever.
const MAX_FIRINGS: usize = 256;

impl Monitor {
    fn signal_event<'a>(
        &self,
        rule: u32,
        scenario: &'a Scenario,
        time: Time,
        view: &DiagnosisView<'a>,
    ) -> SignalEvent<'a> {
        let values = self.rules[rule as usize].signals.map(|set| &view.signals[set].tracker.values);
        SignalEvent { scenario, values, frame: view.traffic.last_frame, time, is_for_forces: false }
    }

    /// Fires each `when` that has been reached and holds.
    pub(super) fn fire_when_steps(
        &mut self,
        instance: &mut Instance,
        now: Time,
        view: &DiagnosisView,
    ) {
        let state = &self.rules[instance.rule as usize];
        if state.has_when {
            let scenario = state.rule.scenario.clone();
            let mut event = self.signal_event(instance.rule, &scenario, now, view);
            let context = &mut self.rules[instance.rule as usize].context;
            for _ in 0..MAX_FIRINGS {
                if instance.game.handle_event(context, &mut event).is_none() {
                    break;
                }
            }
        }
    }

    /// Some signals that this rule reads have changed.
    pub fn handle_signal_change(&mut self, rule: u32, view: &DiagnosisView) {
        let scenario = self.rules[rule as usize].rule.scenario.clone();
        let steps = scenario.steps.iter().zip(&self.index.step_keys[rule as usize]);
        let groups = steps.filter(|entry| !entry.0.is_message()).map(|entry| entry.1.group);
        let mut ids: Vec<_> =
            groups.flat_map(|group| self.instances.waiting_for_when(group)).copied().collect();
        ids.sort_unstable();
        ids.dedup();
        for id in ids {
            let Some(instance) = self.take(id) else { continue };
            let context = &mut self.rules[rule as usize].context;
            let resumed =
                instance.game.resume_after_timeout(context, view.now()).and_then(|mut game| {
                    let mut event = self.signal_event(rule, &scenario, view.now(), view);
                    game.handle_event(&mut self.rules[rule as usize].context, &mut event)
                        .map(|_| game)
                });
            match resumed {
                Some(game) => self.resume(id, instance, game, Vec::new(), view),
                None => self.after_change(id, instance, Vec::new(), view.now(), view),
            }
        }
        if self.is_triggered_by_signals(rule, view) {
            let state = &mut self.rules[rule as usize];
            let per = state.per_key(rule, &RunMemory::default(), &EvalContext::default());
            let game = Game::new(&mut state.context, RunMemory::default(), view.now());
            if per.is_none_or(|per| self.instances.with_per(per).is_none()) {
                self.start(
                    Instance { per, ..Instance::new(rule, game, view.now()) },
                    Vec::new(),
                    view,
                );
            }
        }
    }

    /// A `when` triggers as it comes true. If it is true when first seen, what must follow may
    /// have happened long ago; but an `always` is broken all the same.
    fn is_triggered_by_signals(&mut self, rule: u32, view: &DiagnosisView) -> bool {
        let state = &mut self.rules[rule as usize];
        let Some(set) = state.signals else { return false };
        let scope = EvalContext::default().with_signals(&view.signals[set].tracker.values.current);
        let mut is_triggered_by_signals = false;
        for (&id, last_results) in state.triggers.iter().zip(&mut state.last_results) {
            let step = state.rule.scenario.step(id);
            let holds = first_false(&step.terms, &scope)
                .map_or(Some(false), |is_unknown| (!is_unknown).then_some(true));
            let before = std::mem::replace(last_results, holds);
            is_triggered_by_signals |= !step.is_message()
                && holds == Some(true)
                && before.map_or(state.rule.is_invariant, |last_results| !last_results);
        }
        is_triggered_by_signals
    }
}
