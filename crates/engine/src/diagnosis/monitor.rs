//! The monitor: starts, advances and ends the instances of all rules.

mod events;
mod fast_path;
mod timers;

use petriwire_petri::{FailureCause, Game, GameResult, Time};
use petriwire_scenario::EvalContext;
use petriwire_wire::FieldTable;

use super::finding_builder::FindingBuilder;
use super::finding_store::FindingStore;
use super::index::{StepIndex, Target};
use super::instances::{CachedMatch, Instance, InstanceId, Instances, add_wait_keys};
use super::keys::keys_of;
use super::rule_state::RuleState;
use super::view::PlantView;
use crate::matching::{Memory, failed_step};

pub(super) const MAX_OPEN_PER_RULE: usize = 10_000;
pub(super) const MAX_OPEN: usize = 50_000;
/// Without a limit, a loop around a true `when` would never end.
const MAX_WHEN_FIRINGS: usize = 256;

#[derive(Default)]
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

impl Monitor {
    pub fn new(rules: Vec<RuleState>, table: &FieldTable) -> Self {
        let triggers = rules.iter().map(|state| (&state.rule, &state.triggers[..]));
        let index = StepIndex::new(triggers, table);
        Self { rules, instances: Instances::new(index.groups.len()), index, ..Self::default() }
    }

    fn start(&mut self, mut instance: Instance, view: &PlantView) {
        let (rule, now) = (instance.rule, instance.started);
        if self.rules[rule].open >= MAX_OPEN_PER_RULE {
            self.evict(Some(rule), view);
        } else if self.instances.count() >= MAX_OPEN {
            self.evict(None, view);
        }
        self.rules[rule].open += 1;
        instance.id = self.instances.open(instance.per);
        self.after_change(instance, now, view);
    }

    /// Closes the oldest quarter of one rule's instances, or of all. Their findings stay.
    fn evict(&mut self, rule: Option<usize>, view: &PlantView) {
        let among = self.instances.all().filter(|one| rule.is_none_or(|rule| rule == one.rule));
        let mut oldest: Vec<_> = among.map(|one| (one.started, one.id)).collect();
        oldest.sort_unstable();
        for &(_, id) in &oldest[..oldest.len().div_ceil(4)] {
            let Some(instance) = self.take(id) else { continue };
            self.rules[instance.rule].evicted += 1;
            self.close(instance, false, view.now(), view);
        }
    }

    /// Takes an instance out of the table, and applies its pending heartbeat to its game.
    fn take(&mut self, id: InstanceId) -> Option<Instance> {
        let mut instance = self.instances.take(id)?;
        let heartbeat = &mut self.instances.heartbeats[id as usize];
        if let (true, Some(step)) = (std::mem::take(&mut heartbeat.is_pending), heartbeat.step) {
            let context = &mut self.rules[instance.rule].context;
            instance.game.fast_forward(context, step, heartbeat.frame, heartbeat.time);
        }
        Some(instance)
    }

    /// The step that missed its deadline has fired in `game`. That completes the finding.
    fn resume(&mut self, mut instance: Instance, game: Game<Memory>, view: &PlantView) {
        let first = instance.final_memories.drain(..).next().map(|(_, memory)| memory);
        let builder = FindingBuilder {
            memory: first.or_else(|| game.furthest_candidate().map(|(_, memory)| memory.clone())),
            late_frame: Some((view.traffic.last_frame, game.result().is_none())),
            ..FindingBuilder::new(&instance, &self.rules[instance.rule], view, view.now())
        };
        self.store.add_result(builder.build(), &instance.announced, view);
        (instance.game, instance.announced) = (game, Vec::new());
        match instance.game.result() {
            None => self.after_change(instance, view.now(), view),
            Some(_) => self.remove(instance),
        }
    }

    /// Call this after a game has changed. It records a finding if there is one, and then removes
    /// the instance or puts it back with new keys and a new deadline.
    fn after_change(&mut self, mut instance: Instance, now: Time, view: &PlantView) {
        let state = &mut self.rules[instance.rule];
        for _ in 0..MAX_WHEN_FIRINGS {
            if !state.has_when || !state.fire_when(&mut instance.game, now, view) {
                break;
            }
        }
        let final_memories = std::mem::take(&mut instance.final_memories);
        let is_finding = match instance.game.result() {
            None => instance.is_overdue,
            Some(GameResult::Failed(failure)) if !failure.in_precondition => {
                if !(state.rule.resumes && matches!(failure.cause, FailureCause::Missed { .. })) {
                    let mut builder = FindingBuilder::new(&instance, state, view, failure.time);
                    let is_failed = |(step, _): &(_, _)| Some(*step) == failed_step(&failure.cause);
                    builder.memory = final_memories.into_iter().find(is_failed).map(|one| one.1);
                    self.store.add_result(builder.build(), &instance.announced, view);
                    self.remove(instance);
                    return;
                }
                true
            }
            Some(result) => {
                state.undecided += u64::from(matches!(result, GameResult::Halted(_)));
                self.store.add_result(Vec::new(), &instance.announced, view);
                self.remove(instance);
                return;
            }
        };
        if is_finding && instance.announced.is_empty() && self.store.is_announcing() {
            let violations = FindingBuilder::new(&instance, state, view, now).build();
            instance.announced = self.store.announce(&violations, view);
        }
        self.update_wait_keys(&mut instance, view);
        self.instances.invalidate_cache(instance.id);
        self.schedule(&mut instance, now);
        self.instances.put(instance);
    }

    fn update_wait_keys(&mut self, instance: &mut Instance, view: &PlantView) {
        let scenario = &self.rules[instance.rule].rule.scenario;
        let mut wait_keys = Vec::new();
        instance.game.for_each_relevant_step(&scenario.net, |id, memory| {
            let (step, key) = (scenario.step(id), &self.index.step_keys[instance.rule][id.index()]);
            let stations = [step.sender, step.receiver].map(|participant| {
                let binding = memory.bindings.iter().find(|one| Some(one.0) == participant)?;
                Some(view.traffic.stations.station(binding.1))
            });
            let scope =
                EvalContext::default().with_labels(&memory.labels).with_query_handler(view.traffic);
            let labels =
                keys_of(key.group as u64, &key.labels, &scope).filter(|_| !key.labels.is_empty());
            add_wait_keys(key.group, stations, labels, &mut wait_keys);
        });
        self.instances.set_wait_keys(instance, wait_keys, &self.index);
    }

    /// Ends an instance whose game may still be open. `is_final` means that no frame is missing.
    fn close(&mut self, instance: Instance, is_final: bool, now: Time, view: &PlantView) {
        let state = &self.rules[instance.rule];
        let is_unfinished = is_final && state.rule.must_end;
        if instance.is_overdue || instance.game.result().is_some() || is_unfinished {
            let violations = FindingBuilder::new(&instance, state, view, now).build();
            self.store.add_result(violations, &instance.announced, view);
        }
        self.remove(instance);
    }

    fn remove(&mut self, instance: Instance) {
        self.rules[instance.rule].open -= 1;
        self.instances.close(instance, &self.index);
    }

    /// Ends all instances: at the end of the input if `is_final`, or else because frames were lost.
    pub fn close_all(&mut self, is_final: bool, view: &PlantView) {
        for id in self.instances.all().map(|instance| instance.id).collect::<Vec<_>>() {
            if is_final {
                self.wake(id, view.now().saturating_add(1), view);
            }
            if let Some(instance) = self.take(id) {
                self.close(instance, is_final, view.now(), view);
            }
        }
    }
}
