//! Runs the instances of all rules: shows them frames and time, and starts and ends them.

mod moments;
mod timers;

use std::sync::Arc;

use petriwire_petri::{Event, FailureCause, Game, GameContext, GameResult, Match, StepId, Time};
use petriwire_scenario::{EvalContext, Operand, Rule};
use petriwire_wire::FieldTable;

use super::case::{Case, World};
use super::index::{Index, Target};
use super::instances::{Instance, Instances, Route, Slot, filings};
use super::keys::{keys_of, mix, mix_value};
use super::ledger::Ledger;
use super::recalls::Recalls;
use super::streams::pair;
use super::witness::Witness;
use crate::cast::Cast;
use crate::judge::{Arrival, Judge, Memory, Quantities};

pub(super) const MAX_OPEN_PER_RULE: usize = 10_000;
pub(super) const MAX_OPEN: usize = 50_000;

/// One rule, with all that its instances share.
pub(super) struct Runner {
    pub rule: Arc<Rule>,
    board: GameContext<Quantities>,
    pub cast: Cast,
    triggers: Vec<StepId>,
    /// By trigger: whether its `when` held at the last look.
    held: Vec<Option<bool>>,
    has_when: bool,
    /// A position in [`World::signals`].
    pub signals: Option<usize>,
    pub recalls: Recalls,
    open: usize,
    /// Instances that were given up at the limit.
    pub evicted: u64,
    /// Instances that could not be played on.
    pub undecided: u64,
}

pub(super) struct Monitor {
    pub runners: Vec<Runner>,
    pub index: Index,
    pub instances: Instances,
    pub ledger: Ledger,
    targets: Vec<Target>,
    slots: Vec<Slot>,
}

impl Runner {
    /// `alike` has the same net.
    pub fn new(rule: &Arc<Rule>, signals: Option<usize>, alike: Option<&Self>) -> Self {
        let scenario = &rule.scenario;
        let host = Quantities(scenario.clone());
        let mut board = match alike {
            Some(other) => other.board.with_evaluator(host),
            None => GameContext::new(scenario.net.clone(), host),
        };
        let triggers: Vec<StepId> =
            Game::new(&mut board, Memory::default(), 0).enabled(0).map(|step| step.0).collect();
        Self {
            rule: rule.clone(),
            board,
            cast: Cast::new(&scenario.participants),
            held: vec![None; triggers.len()],
            triggers,
            has_when: scenario.steps.iter().any(|step| !step.is_message()),
            signals,
            recalls: Recalls::new(rule),
            open: 0,
            evicted: 0,
            undecided: 0,
        }
    }

    /// The frame as this rule sees it.
    fn view<'a>(&mut self, arrival: &Arrival<'a>, world: &World<'a>) -> Arrival<'a> {
        self.cast.refresh(world.stations);
        Arrival { signals: self.signals.map(|set| &world.signals[set].values), ..*arrival }
    }

    fn per_key(&self, number: u32, memory: &Memory, scope: &EvalContext) -> Option<u64> {
        let mut key = u64::from(number);
        for operand in self.rule.per.as_ref()? {
            key = mix(key, ());
            match operand {
                Operand::Participant(id, _) => {
                    key = mix(key, self.cast.station(*id, &memory.bindings))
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
    pub fn new(runners: Vec<Runner>, table: &FieldTable) -> Self {
        let index =
            Index::new(runners.iter().map(|runner| (&runner.rule, &runner.triggers[..])), table);
        let instances = Instances::new(index.shapes.len());
        Self {
            runners,
            index,
            instances,
            ledger: Ledger::default(),
            targets: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// Leaves in `route` what the frame did, which is valid if that was only to restart clocks.
    pub fn offer(&mut self, arrival: &Arrival, world: &World, route: &mut Route) {
        route.met.clear();
        route.is_valid = true;
        let (mut targets, mut slots) =
            (std::mem::take(&mut self.targets), std::mem::take(&mut self.slots));
        self.index.find(arrival, &mut targets);
        for target in &targets {
            let &Target::Waiting(shape) = target else { break };
            self.instances.find(shape, &self.index, arrival, &mut slots);
        }
        slots.sort_unstable();
        slots.dedup();
        slots.drain(..).for_each(|slot| self.show(slot, arrival, world, route));
        let mut triggered = None;
        for &target in &targets {
            match target {
                Target::Trigger(rule, step) if triggered != Some(rule) => {
                    triggered = self.trigger(rule, step, arrival, world, route).then_some(rule);
                }
                Target::Recall(rule, position) => {
                    let runner = &mut self.runners[rule as usize];
                    let arrival = runner.view(arrival, world);
                    route.is_valid &= !runner.recalls.file(
                        &runner.rule,
                        position as usize,
                        &runner.cast,
                        &arrival,
                    );
                }
                _ => {}
            }
        }
        (self.targets, self.slots) = (targets, slots);
    }

    /// Gives whether the frame is this trigger.
    fn trigger(
        &mut self,
        rule: u32,
        step: StepId,
        arrival: &Arrival,
        world: &World,
        route: &mut Route,
    ) -> bool {
        let runner = &mut self.runners[rule as usize];
        let arrival = &runner.view(arrival, world);
        let scenario = &*runner.rule.scenario;
        let mut judge = Judge { arrival, scenario, cast: &runner.cast, misses: None };
        let Match::Yes { as_expected, memory } = judge.test(step, &Memory::default()) else {
            return false;
        };
        if as_expected && scenario.steps.len() == 1 && scenario.outline.len() == 1 {
            return true;
        }
        let per = runner.per_key(rule, &memory.unwrap_or_default(), &arrival.scope());
        if let Some(slot) = per.and_then(|per| self.instances.with_per(per)) {
            self.instances.meet(slot, false, route);
            return true;
        }
        let mut game = Game::new(&mut runner.board, Memory::default(), arrival.now);
        let mut witness = Witness::new(judge, &self.index.filings[rule as usize]);
        game.handle_event(&mut runner.board, &mut witness);
        if !matches!(game.result(), Some(GameResult::Passed)) {
            let ends = arrival
                .ends
                .source
                .zip(arrival.ends.destination)
                .map(|(one, other)| pair(one, other));
            let last_words = witness.last_words;
            route.is_valid = false;
            self.start(
                Instance { ends, per, ..Instance::new(rule, game, arrival.now) },
                last_words,
                world,
            );
        }
        true
    }

    fn start(&mut self, instance: Instance, last_words: Vec<(StepId, Memory)>, world: &World) {
        let (rule, now) = (instance.rule, instance.started);
        if self.runners[rule as usize].open >= MAX_OPEN_PER_RULE {
            self.evict(Some(rule), world);
        } else if self.instances.count() >= MAX_OPEN {
            self.evict(None, world);
        }
        self.runners[rule as usize].open += 1;
        let slot = self.instances.open(instance.per);
        self.settle(slot, instance, last_words, now, world);
    }

    /// Gives up the oldest quarter. What is a finding already stays one.
    fn evict(&mut self, rule: Option<u32>, world: &World) {
        let among =
            self.instances.all().filter(|entry| rule.is_none_or(|rule| rule == entry.1.rule));
        let mut oldest: Vec<(Time, Slot)> =
            among.map(|(slot, instance)| (instance.started, slot)).collect();
        oldest.sort_unstable();
        for &(_, slot) in &oldest[..oldest.len().div_ceil(4)] {
            let Some(instance) = self.take(slot) else { continue };
            self.runners[instance.rule as usize].evicted += 1;
            self.close(slot, instance, false, world.now, world);
        }
    }

    /// Takes an instance out of its slot, with its game up to date.
    fn take(&mut self, slot: Slot) -> Option<Instance> {
        let mut instance = self.instances.take(slot)?;
        let pulse = &mut self.instances.pulses[slot as usize];
        if let (true, Some(step)) = (std::mem::take(&mut pulse.is_pending), pulse.step) {
            instance.game.fast_forward(
                &mut self.runners[instance.rule as usize].board,
                step,
                pulse.frame,
                pulse.time,
            );
        }
        Some(instance)
    }

    fn show(&mut self, slot: Slot, arrival: &Arrival, world: &World, route: &mut Route) {
        let now = arrival.now;
        self.wake(slot, now, world);
        let Some(mut instance) = self.take(slot) else { return route.is_valid = false };
        let runner = &mut self.runners[instance.rule as usize];
        let arrival = &runner.view(arrival, world);
        let net = &runner.rule.scenario.net;
        let judge =
            Judge { arrival, scenario: &runner.rule.scenario, cast: &runner.cast, misses: None };
        let mut witness = Witness::new(judge, &self.index.filings[instance.rule as usize]);
        let mut resumed = instance.game.resume_after_timeout(&mut runner.board, now);
        let game = resumed.as_mut().unwrap_or(&mut instance.game);
        let before = game.steady_place(net);
        let fired = game.handle_event(&mut runner.board, &mut witness);
        let is_unmoved = witness.matches == 0 && game.result().is_none();
        let is_lap = witness.matches == 1
            && !witness.changes_memory
            && !runner.has_when
            && before.is_some()
            && before == game.steady_place(net);
        let last_words = witness.last_words;
        if is_unmoved {
            self.instances.put(slot, instance);
            return self.instances.meet(slot, false, route);
        }
        if is_lap && resumed.is_none() {
            self.beat(slot, &mut instance, fired, now);
            self.instances.put(slot, instance);
            return self.instances.meet(slot, true, route);
        }
        route.is_valid = false;
        match resumed {
            Some(game) => self.resume(slot, instance, game, last_words, world),
            None => self.settle(slot, instance, last_words, now, world),
        }
    }

    /// The step that was missed has come at last, which completes the finding.
    fn resume(
        &mut self,
        slot: Slot,
        mut instance: Instance,
        game: Game<Memory>,
        last_words: Vec<(StepId, Memory)>,
        world: &World,
    ) {
        let memory = last_words
            .into_iter()
            .next()
            .map(|words| words.1)
            .or_else(|| game.furthest_candidate().map(|leader| leader.1.clone()));
        let case = Case {
            memory,
            came: Some((world.frame, game.result().is_none())),
            ..Case::new(&instance, world.now)
        };
        self.ledger.enter(
            case.describe(&self.runners[instance.rule as usize], world),
            &instance.told,
            world,
        );
        (instance.game, instance.told) = (game, Vec::new());
        match instance.game.result() {
            None => self.settle(slot, instance, Vec::new(), world.now, world),
            Some(_) => self.remove(slot, instance),
        }
    }

    /// Draws the consequences of a change in a game, and puts the instance back unless it has ended.
    fn settle(
        &mut self,
        slot: Slot,
        mut instance: Instance,
        last_words: Vec<(StepId, Memory)>,
        now: Time,
        world: &World,
    ) {
        self.fire_moments(&mut instance, now, world);
        let runner = &mut self.runners[instance.rule as usize];
        let is_finding = match instance.game.result() {
            None => instance.is_overdue,
            Some(GameResult::Failed(failure)) if !failure.in_precondition => {
                if !(runner.rule.resumes && matches!(failure.cause, FailureCause::Missed { .. })) {
                    let case = Case {
                        memory: Case::last_words(&failure.cause, last_words),
                        ..Case::new(&instance, failure.time)
                    };
                    self.ledger.enter(case.describe(runner, world), &instance.told, world);
                    return self.remove(slot, instance);
                }
                true
            }
            Some(ending) => {
                runner.undecided += u64::from(matches!(ending, GameResult::Halted(_)));
                self.ledger.enter(Vec::new(), &instance.told, world);
                return self.remove(slot, instance);
            }
        };
        if is_finding && instance.told.is_empty() && self.ledger.tells_news() {
            instance.told =
                self.ledger.tell(&Case::new(&instance, now).describe(runner, world), world);
        }
        self.file(slot, &mut instance, world);
        self.instances.outdate(slot);
        self.schedule(slot, &mut instance, now);
        self.instances.put(slot, instance);
    }

    fn file(&mut self, slot: Slot, instance: &mut Instance, world: &World) {
        let scenario = &self.runners[instance.rule as usize].rule.scenario;
        let mut filed = Vec::new();
        instance.game.for_each_relevant_step(&scenario.net, |id, memory| {
            let (step, filing) =
                (scenario.step(id), &self.index.filings[instance.rule as usize][id.index()]);
            let bound = |party| {
                memory
                    .bindings
                    .iter()
                    .find(|binding| Some(binding.0) == party)
                    .map(|binding| world.stations.station(binding.1))
            };
            let scope = EvalContext::default()
                .with_labels(&memory.labels)
                .with_query_handler(world.stations);
            let labels = keys_of(filing.shape.into(), &filing.labels, &scope)
                .filter(|_| !filing.labels.is_empty());
            filings(filing.shape, [step.sender, step.receiver].map(bound), labels, &mut filed);
        });
        self.instances.refile(slot, instance, filed, &self.index);
    }

    /// Ends an instance whose game may still be open. With `is_final`, nothing more can come.
    fn close(&mut self, slot: Slot, instance: Instance, is_final: bool, now: Time, world: &World) {
        let runner = &self.runners[instance.rule as usize];
        if instance.is_overdue
            || instance.game.result().is_some()
            || is_final && runner.rule.must_end
        {
            self.ledger.enter(
                Case::new(&instance, now).describe(runner, world),
                &instance.told,
                world,
            );
        }
        self.remove(slot, instance);
    }

    fn remove(&mut self, slot: Slot, instance: Instance) {
        self.runners[instance.rule as usize].open -= 1;
        self.instances.close(slot, instance, &self.index);
    }

    pub fn close_all(&mut self, is_final: bool, world: &World) {
        for slot in self.instances.all().map(|entry| entry.0).collect::<Vec<_>>() {
            if is_final {
                self.wake(slot, world.now.saturating_add(1), world);
            }
            if let Some(instance) = self.take(slot) {
                self.close(slot, instance, is_final, world.now, world);
            }
        }
    }
}
