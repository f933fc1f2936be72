//! What all instances of one rule share.

use std::sync::Arc;

use petriwire_petri::{Game, GameContext, StepId, Time};
use petriwire_scenario::{EvalContext, Operand, Rule};

use super::keys::{mix, mix_value};
use super::recall_cache::RecallCache;
use super::view::PlantView;
use crate::matching::{Incoming, Memory, QuantityEvaluator, SignalEvent, first_false};
use crate::participants::ParticipantMap;
use crate::signals::{SignalValues, signal_scope};

pub(super) struct RuleState {
    pub rule: Arc<Rule>,
    pub context: GameContext<QuantityEvaluator>,
    pub participants: ParticipantMap,
    /// The steps that start an instance.
    pub triggers: Vec<StepId>,
    /// By trigger: the value of its `when` after the previous signal change.
    last_values: Vec<Option<bool>>,
    pub has_when: bool,
    /// A position in [`PlantView::signals`].
    pub signals: Option<usize>,
    pub recalls: RecallCache,
    /// How many instances are open.
    pub open: usize,
    /// How many were dropped at the limit of open instances.
    pub evicted: u64,
    /// How many ended because a step could not be decided.
    pub undecided: u64,
}

impl RuleState {
    /// `same_net` is an earlier rule with the same net, whose cache this one shares.
    pub fn new(rule: &Arc<Rule>, signals: Option<usize>, same_net: Option<&Self>) -> Self {
        let scenario = &rule.scenario;
        let evaluator = QuantityEvaluator(scenario.clone());
        let mut context = match same_net {
            Some(other) => other.context.with_evaluator(evaluator),
            None => GameContext::new(scenario.net.clone(), evaluator),
        };
        let game = Game::new(&mut context, Memory::default(), 0);
        let triggers: Vec<StepId> = game.enabled(0).map(|(step, _)| step).collect();
        Self {
            rule: rule.clone(),
            context,
            participants: ParticipantMap::new(&scenario.participants),
            last_values: vec![None; triggers.len()],
            triggers,
            has_when: scenario.steps.iter().any(|step| !step.is_message()),
            signals,
            recalls: RecallCache::new(rule),
            open: 0,
            evicted: 0,
            undecided: 0,
        }
    }

    pub fn signal_values<'a>(&self, view: &PlantView<'a>) -> Option<&'a SignalValues> {
        self.signals.map(|set| &view.signals[set].tracker.values)
    }

    /// The message with this rule's signal values. Also brings the participants up to date.
    pub fn prepare<'a>(&mut self, incoming: &Incoming<'a>, view: &PlantView<'a>) -> Incoming<'a> {
        self.participants.refresh(&view.traffic.stations);
        Incoming { signals: self.signal_values(view), ..*incoming }
    }

    /// Fires a `when` that is enabled and true. Returns whether there was one.
    pub fn fire_when(&mut self, game: &mut Game<Memory>, time: Time, view: &PlantView) -> bool {
        let (scenario, values) = (&*self.rule.scenario, self.signal_values(view));
        let frame = view.traffic.last_frame;
        let mut event = SignalEvent { scenario, values, frame, time, is_for_forces: false };
        game.handle_event(&mut self.context, &mut event).is_some()
    }

    /// A `when` triggers when it becomes true. If it is already true at its first value, what must
    /// follow may have happened before the capture, so only an `always` rule triggers.
    pub fn is_triggered_by_signals(&mut self, view: &PlantView) -> bool {
        let scope = signal_scope(self.signal_values(view));
        let mut is_triggered = false;
        for (&id, last) in self.triggers.iter().zip(&mut self.last_values) {
            let step = self.rule.scenario.step(id);
            let value = first_false(&step.terms, &scope)
                .map_or(Some(false), |is_unknown| (!is_unknown).then_some(true));
            let was_false =
                std::mem::replace(last, value).map_or(self.rule.is_invariant, |was| !was);
            is_triggered |= !step.is_message() && value == Some(true) && was_false;
        }
        is_triggered
    }

    /// The hash of the rule's `per` values. `None` if it has no `per` line.
    pub fn per_key(&self, rule: usize, memory: &Memory, scope: &EvalContext) -> Option<u64> {
        let mut key = rule as u64;
        for operand in self.rule.per.as_ref()? {
            key = mix(key, ());
            match operand {
                Operand::Participant(id, _) => {
                    key = mix(key, self.participants.station(*id, &memory.bindings))
                }
                Operand::Value(expr, _) => {
                    _ = expr.for_each(scope, |value| key = mix_value(key, value))
                }
                Operand::Subject => {}
            }
        }
        Some(key)
    }
}
