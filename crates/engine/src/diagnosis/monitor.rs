//! Runs the instances of all rules: shows them frames and time, and starts and ends them.

mod fast_path;
mod signal_steps;
mod timers;

use std::sync::Arc;

use petriwire_petri::{Event, FailureCause, Game, GameContext, GameResult, Match, StepId, Time};
use petriwire_scenario::{EvalContext, Operand, Rule};
use petriwire_wire::FieldTable;

use super::finding_builder::FindingBuilder;
use super::finding_store::FindingStore;
use super::index::{StepIndex, Target};
use super::instances::{CachedMatch, Instance, InstanceId, Instances, add_wait_keys};
use super::keys::{keys_of, mix, mix_value};
use super::recall_cache::RecallCache;
use super::recording_matcher::RecordingMatcher;
use super::stream_stats::pair;
use super::view::DiagnosisView;
use crate::intake::Observation;
use crate::matching::{IncomingMessage, QuantityEvaluator, RunMemory, StepMatcher};
use crate::participants::ParticipantMap;

pub(super) const MAX_OPEN_PER_RULE: usize = 10_000;
pub(super) const MAX_OPEN: usize = 50_000;

/// One rule, with all that its instances share.
pub(super) struct RuleState {
    pub rule: Arc<Rule>,
    context: GameContext<QuantityEvaluator>,
    pub participants: ParticipantMap,
    triggers: Vec<StepId>,
    /// By trigger: whether its `when` held at the last look.
    last_results: Vec<Option<bool>>,
    has_when: bool,
    /// A position in [`DiagnosisView::signals`].
    pub signals: Option<usize>,
    pub recalls: RecallCache,
    open: usize,
    /// Instances that were given up at the limit.
    pub evicted: u64,
    /// Instances that could not be played on.
    pub undecided: u64,
}

pub(super) struct Monitor {
    pub rules: Vec<RuleState>,
    pub index: StepIndex,
    pub instances: Instances,
    pub store: FindingStore,
    /// By cyclic stream.
    cached_matches: Vec<CachedMatch>,
    /// Buffers that are reused for each frame.
    targets: Vec<Target>,
    ids: Vec<InstanceId>,
}

impl RuleState {
    /// `alike` has the same net.
    pub fn new(rule: &Arc<Rule>, signals: Option<usize>, same_net: Option<&Self>) -> Self {
        let scenario = &rule.scenario;
        let host = QuantityEvaluator(scenario.clone());
        let mut context = match same_net {
            Some(other) => other.context.with_evaluator(host),
            None => GameContext::new(scenario.net.clone(), host),
        };
        let triggers: Vec<StepId> = Game::new(&mut context, RunMemory::default(), 0)
            .enabled(0)
            .map(|step| step.0)
            .collect();
        Self {
            rule: rule.clone(),
            context,
            participants: ParticipantMap::new(&scenario.participants),
            last_results: vec![None; triggers.len()],
            triggers,
            has_when: scenario.steps.iter().any(|step| !step.is_message()),
            signals,
            recalls: RecallCache::new(rule),
            open: 0,
            evicted: 0,
            undecided: 0,
        }
    }

    /// The frame as this rule sees it.
    fn with_signals<'a>(
        &mut self,
        incoming: &IncomingMessage<'a>,
        view: &DiagnosisView<'a>,
    ) -> IncomingMessage<'a> {
        self.participants.refresh(&view.traffic.stations);
        IncomingMessage {
            signals: self.signals.map(|set| &view.signals[set].tracker.values),
            ..*incoming
        }
    }

    fn per_key(&self, number: u32, memory: &RunMemory, scope: &EvalContext) -> Option<u64> {
        let mut key = u64::from(number);
        for operand in self.rule.per.as_ref()? {
            key = mix(key, ());
            match operand {
                Operand::Participant(id, _) => {
                    key = mix(key, self.participants.station(*id, &memory.bindings))
                }
                Operand::Value(expr, _) => {
                    expr.for_each(scope, |value| key = mix_value(key, value));
                }
                Operand::Subject => {}
            }
        }
        Some(key)
    }
}

impl Monitor {
    pub fn new(rules: Vec<RuleState>, table: &FieldTable) -> Self {
        let index =
            StepIndex::new(rules.iter().map(|state| (&state.rule, &state.triggers[..])), table);
        let instances = Instances::new(index.groups.len());
        Self {
            rules,
            index,
            instances,
            store: FindingStore::default(),
            cached_matches: Vec::new(),
            targets: Vec::new(),
            ids: Vec::new(),
        }
    }

    /// Leaves in `route` what the frame did, which is valid if that was only to restart clocks.
    #[inline(never)]
    fn handle_message(
        &mut self,
        observation: &Observation,
        view: &DiagnosisView,
        cached: &mut CachedMatch,
    ) {
        let incoming = &IncomingMessage::new(observation, 0);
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
            self.handle_message_in(id, incoming, view, cached);
        }
        let mut triggered = None;
        for &target in &targets {
            match target {
                Target::Trigger(rule, step) if triggered != Some(rule) => {
                    triggered = self.trigger(rule, step, incoming, view, cached).then_some(rule);
                }
                Target::Recall(rule, position) => {
                    let state = &mut self.rules[rule as usize];
                    let incoming = state.with_signals(incoming, view);
                    cached.is_valid &= !state.recalls.insert(
                        &state.rule,
                        position as usize,
                        &state.participants,
                        &incoming,
                    );
                }
                _ => {}
            }
        }
        (self.targets, self.ids) = (targets, ids);
    }

    /// Gives whether the frame is this trigger.
    fn trigger(
        &mut self,
        rule: u32,
        step: StepId,
        incoming: &IncomingMessage,
        view: &DiagnosisView,
        cached: &mut CachedMatch,
    ) -> bool {
        let state = &mut self.rules[rule as usize];
        let incoming = &state.with_signals(incoming, view);
        let scenario = &*state.rule.scenario;
        let mut matcher = StepMatcher::new(incoming, scenario, &state.participants);
        let Match::Yes { as_expected, memory } = matcher.test(step, &RunMemory::default()) else {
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
        let mut game = Game::new(&mut state.context, RunMemory::default(), incoming.now);
        let mut recorder = RecordingMatcher::new(matcher, &self.index.step_keys[rule as usize]);
        game.handle_event(&mut state.context, &mut recorder);
        if !matches!(game.result(), Some(GameResult::Passed)) {
            let endpoints = incoming
                .endpoints
                .source
                .zip(incoming.endpoints.destination)
                .map(|(one, other)| pair(one, other));
            let final_memories = recorder.final_memories;
            cached.is_valid = false;
            self.start(
                Instance { endpoints, per, ..Instance::new(rule, game, incoming.now) },
                final_memories,
                view,
            );
        }
        true
    }

    fn start(
        &mut self,
        instance: Instance,
        final_memories: Vec<(StepId, RunMemory)>,
        view: &DiagnosisView,
    ) {
        let (rule, now) = (instance.rule, instance.started);
        if self.rules[rule as usize].open >= MAX_OPEN_PER_RULE {
            self.evict(Some(rule), view);
        } else if self.instances.count() >= MAX_OPEN {
            self.evict(None, view);
        }
        self.rules[rule as usize].open += 1;
        let id = self.instances.open(instance.per);
        self.after_change(id, instance, final_memories, now, view);
    }

    /// Gives up the oldest quarter. What is a finding already stays one.
    fn evict(&mut self, rule: Option<u32>, view: &DiagnosisView) {
        let among =
            self.instances.all().filter(|entry| rule.is_none_or(|rule| rule == entry.1.rule));
        let mut oldest: Vec<(Time, InstanceId)> =
            among.map(|(id, instance)| (instance.started, id)).collect();
        oldest.sort_unstable();
        for &(_, id) in &oldest[..oldest.len().div_ceil(4)] {
            let Some(instance) = self.take(id) else { continue };
            self.rules[instance.rule as usize].evicted += 1;
            self.close(id, instance, false, view.now(), view);
        }
    }

    /// Takes an instance out of its slot, with its game up to date.
    fn take(&mut self, id: InstanceId) -> Option<Instance> {
        let mut instance = self.instances.take(id)?;
        let heartbeat = &mut self.instances.heartbeats[id as usize];
        if let (true, Some(step)) = (std::mem::take(&mut heartbeat.is_pending), heartbeat.step) {
            instance.game.fast_forward(
                &mut self.rules[instance.rule as usize].context,
                step,
                heartbeat.frame,
                heartbeat.time,
            );
        }
        Some(instance)
    }

    fn handle_message_in(
        &mut self,
        id: InstanceId,
        incoming: &IncomingMessage,
        view: &DiagnosisView,
        cached: &mut CachedMatch,
    ) {
        let now = incoming.now;
        self.wake(id, now, view);
        let Some(mut instance) = self.take(id) else {
            cached.is_valid = false;
            return;
        };
        let state = &mut self.rules[instance.rule as usize];
        let incoming = &state.with_signals(incoming, view);
        let net = &state.rule.scenario.net;
        let matcher = StepMatcher::new(incoming, &state.rule.scenario, &state.participants);
        let mut recorder =
            RecordingMatcher::new(matcher, &self.index.step_keys[instance.rule as usize]);
        let mut resumed = instance.game.resume_after_timeout(&mut state.context, now);
        let game = resumed.as_mut().unwrap_or(&mut instance.game);
        let before = game.steady_place(net);
        let fired = game.handle_event(&mut state.context, &mut recorder);
        let is_unchanged = recorder.matches == 0 && game.result().is_none();
        let is_heartbeat = recorder.matches == 1
            && !recorder.changes_memory
            && !state.has_when
            && before.is_some()
            && before == game.steady_place(net);
        let final_memories = recorder.final_memories;
        if is_unchanged {
            self.instances.put(id, instance);
            self.instances.note_match(id, false, cached);
            return;
        }
        if is_heartbeat && resumed.is_none() {
            self.record_heartbeat(id, &mut instance, fired, now);
            self.instances.put(id, instance);
            self.instances.note_match(id, true, cached);
            return;
        }
        cached.is_valid = false;
        match resumed {
            Some(game) => self.resume(id, instance, game, final_memories, view),
            None => self.after_change(id, instance, final_memories, now, view),
        }
    }

    /// The step that was missed has come at last, which completes the finding.
    fn resume(
        &mut self,
        id: InstanceId,
        mut instance: Instance,
        game: Game<RunMemory>,
        final_memories: Vec<(StepId, RunMemory)>,
        view: &DiagnosisView,
    ) {
        let memory = final_memories
            .into_iter()
            .next()
            .map(|parts| parts.1)
            .or_else(|| game.furthest_candidate().map(|leader| leader.1.clone()));
        let builder = FindingBuilder {
            memory,
            late_frame: Some((view.traffic.last_frame, game.result().is_none())),
            ..FindingBuilder::new(&instance, view.now())
        };
        self.store.add_result(
            builder.describe(&self.rules[instance.rule as usize], view),
            &instance.announced,
            view,
        );
        (instance.game, instance.announced) = (game, Vec::new());
        match instance.game.result() {
            None => self.after_change(id, instance, Vec::new(), view.now(), view),
            Some(_) => self.remove(id, instance),
        }
    }

    /// Draws the consequences of a change in a game, and puts the instance back unless it has ended.
    fn after_change(
        &mut self,
        id: InstanceId,
        mut instance: Instance,
        final_memories: Vec<(StepId, RunMemory)>,
        now: Time,
        view: &DiagnosisView,
    ) {
        self.fire_when_steps(&mut instance, now, view);
        let state = &mut self.rules[instance.rule as usize];
        let is_finding = match instance.game.result() {
            None => instance.is_overdue,
            Some(GameResult::Failed(failure)) if !failure.in_precondition => {
                if !(state.rule.resumes && matches!(failure.cause, FailureCause::Missed { .. })) {
                    let builder = FindingBuilder {
                        memory: FindingBuilder::memory_at_failure(&failure.cause, final_memories),
                        ..FindingBuilder::new(&instance, failure.time)
                    };
                    self.store.add_result(builder.describe(state, view), &instance.announced, view);
                    self.remove(id, instance);
                    return;
                }
                true
            }
            Some(result) => {
                state.undecided += u64::from(matches!(result, GameResult::Halted(_)));
                self.store.add_result(Vec::new(), &instance.announced, view);
                self.remove(id, instance);
                return;
            }
        };
        if is_finding && instance.announced.is_empty() && self.store.is_announcing() {
            instance.announced = self
                .store
                .announce(&FindingBuilder::new(&instance, now).describe(state, view), view);
        }
        self.update_wait_keys(id, &mut instance, view);
        self.instances.invalidate_cache(id);
        self.schedule(id, &mut instance, now);
        self.instances.put(id, instance);
    }

    fn update_wait_keys(&mut self, id: InstanceId, instance: &mut Instance, view: &DiagnosisView) {
        let scenario = &self.rules[instance.rule as usize].rule.scenario;
        let mut wait_keys = Vec::new();
        instance.game.for_each_relevant_step(&scenario.net, |step_id, memory| {
            let (step, step_key) = (
                scenario.step(step_id),
                &self.index.step_keys[instance.rule as usize][step_id.index()],
            );
            let bound = |participant| {
                memory
                    .bindings
                    .iter()
                    .find(|binding| Some(binding.0) == participant)
                    .map(|binding| view.traffic.stations.station(binding.1))
            };
            let scope =
                EvalContext::default().with_labels(&memory.labels).with_query_handler(view.traffic);
            let labels = keys_of(step_key.group.into(), &step_key.labels, &scope)
                .filter(|_| !step_key.labels.is_empty());
            add_wait_keys(
                step_key.group,
                [step.sender, step.receiver].map(bound),
                labels,
                &mut wait_keys,
            );
        });
        self.instances.set_wait_keys(id, instance, wait_keys, &self.index);
    }

    /// Ends an instance whose game may still be open. With `is_final`, nothing more can come.
    fn close(
        &mut self,
        id: InstanceId,
        instance: Instance,
        is_final: bool,
        now: Time,
        view: &DiagnosisView,
    ) {
        let state = &self.rules[instance.rule as usize];
        if instance.is_overdue
            || instance.game.result().is_some()
            || is_final && state.rule.must_end
        {
            self.store.add_result(
                FindingBuilder::new(&instance, now).describe(state, view),
                &instance.announced,
                view,
            );
        }
        self.remove(id, instance);
    }

    fn remove(&mut self, id: InstanceId, instance: Instance) {
        self.rules[instance.rule as usize].open -= 1;
        self.instances.close(id, instance, &self.index);
    }

    pub fn close_all(&mut self, is_final: bool, view: &DiagnosisView) {
        for id in self.instances.all().map(|entry| entry.0).collect::<Vec<_>>() {
            if is_final {
                self.wake(id, view.now().saturating_add(1), view);
            }
            if let Some(instance) = self.take(id) {
                self.close(id, instance, is_final, view.now(), view);
            }
        }
    }
}
