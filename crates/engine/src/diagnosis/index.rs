//! The step index: finds the steps that a frame can match, without testing each step.
//!
//! A step is indexed by the rarest constant that its filter requires, or by the station that must
//! send or receive it. A look-up may return too many steps, but never too few.

use std::sync::Arc;

use petriwire_petri::{StepId, WatchKind};
use petriwire_scenario::{Equality, Expr, Rule, StationSelector, Step, Term};
use petriwire_wire::{FieldTable, TrafficClasses, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fingerprint::Fingerprint;
use super::keys::{mix, mix_value};
use crate::intake::{Mac, Stations, is_whole};
use crate::matching::Incoming;

/// What a frame may be relevant to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    /// The instances that wait for a step of this group.
    Waiting(usize),
    /// A rule and its step.
    Trigger(usize, StepId),
    /// A rule and the position of its `recall`.
    Recall(usize, usize),
}

/// The steps of one rule that compare the same fields with labels.
pub(super) struct StepGroup {
    pub rule: usize,
    /// The values of a frame that must equal those of an instance's labels.
    pub fields: Vec<Expr>,
    pub is_cyclic: bool,
}

/// How an instance is indexed while it waits for a step.
pub(super) struct StepKey {
    pub group: usize,
    pub labels: Vec<Expr>,
    pub sees_fragments: bool,
}

struct IndexEntry {
    target: Target,
    /// A position in [`StepIndex::classes`].
    classes: u32,
    sees_fragments: bool,
}

/// The entries that are indexed by the values of one expression.
struct IndexedExpr {
    expr: Expr,
    classes: TrafficClasses,
    entries: Vec<u32>,
}

/// One way to index an entry.
enum IndexChoice {
    Values(usize, Vec<u64>),
    /// As the sender (0) or the receiver (1).
    Station(usize, Vec<StationSelector>),
}

#[derive(Default)]
pub(super) struct StepIndex {
    entries: Vec<IndexEntry>,
    exprs: Vec<IndexedExpr>,
    /// Each distinct set once, because most steps share a few.
    classes: Vec<TrafficClasses>,
    by_value: FxHashMap<u64, SmallVec<[u32; 4]>>,
    with_selectors: [Vec<(u32, Vec<StationSelector>)>; 2],
    by_station: [FxHashMap<Mac, Vec<u32>>; 2],
    generation: Option<u64>,
    unindexed: Vec<u32>,
    pub groups: Vec<StepGroup>,
    /// By rule and step.
    pub step_keys: Vec<Vec<StepKey>>,
    pub fingerprint: Fingerprint,
    /// Some step that a cyclic frame can match depends on the station table.
    pub reads_stations: bool,
    /// Some such step depends on a signal.
    pub reads_signals: bool,
}

fn may_be_cyclic(classes: &TrafficClasses) -> bool {
    !classes.intersection(&TrafficClasses::cyclic()).is_none()
}

fn equalities(terms: &[Term]) -> impl Iterator<Item = Equality> {
    terms.iter().flat_map(|term| term.condition.conjuncts()).filter_map(|part| part.equality())
}

/// A step that reads a fragment's header fields matches each fragment, not whole messages.
fn sees_fragments(step: &Step, table: &FieldTable) -> bool {
    const OWN: [&str; 5] = [
        "dcerpc.dg_flags1_frag",
        "dcerpc.dg_flags1_last_frag",
        "dcerpc.dg_frag_num",
        "ip.flags.mf",
        "ip.frag_offset",
    ];
    step.terms
        .iter()
        .flat_map(|term| &term.fields)
        .any(|&field| OWN.contains(&table.get(field).name()))
}

impl StepIndex {
    /// Takes each rule with its trigger steps.
    pub fn new<'a>(
        rules: impl Iterator<Item = (&'a Arc<Rule>, &'a [StepId])>,
        table: &FieldTable,
    ) -> Self {
        let (mut index, mut choices) = (Self::default(), Vec::new());
        for ((rule, triggers), number) in rules.zip(0..) {
            let watches = rule.scenario.net.watches();
            let is_strict = watches.iter().any(|watch| matches!(watch.kind, WatchKind::Strict));
            let (first_group, mut step_keys) = (index.groups.len(), Vec::new());
            for (step, id) in rule.scenario.steps.iter().zip((0..).map(StepId)) {
                // `strict` applies to every such message, even if its `where` is false.
                let terms = if is_strict { step.message_terms } else { step.terms.len() };
                let step_key = index.step_key(number, first_group, step, terms, table);
                let target = if triggers.contains(&id) {
                    Target::Trigger(number, id)
                } else {
                    Target::Waiting(step_key.group)
                };
                choices
                    .extend(step.is_message().then(|| index.add(target, rule, step, terms, table)));
                step_keys.push(step_key);
            }
            for (recall, position) in rule.recalls.iter().zip(0..) {
                let (target, step) = (Target::Recall(number, position), &recall.step);
                choices.push(index.add(target, rule, step, step.terms.len(), table));
            }
            index.step_keys.push(step_keys);
        }
        index.build(choices);
        index
    }

    fn step_key(
        &mut self,
        rule: usize,
        first_group: usize,
        step: &Step,
        terms: usize,
        table: &FieldTable,
    ) -> StepKey {
        let pairs = equalities(&step.terms[..terms]).filter_map(|equality| match equality {
            Equality::Label(field, label) => Some((field, label)),
            Equality::Constants(..) => None,
        });
        let (fields, labels) = pairs.unzip();
        let is_cyclic = may_be_cyclic(&step.traffic_classes(terms, table));
        let known = self.groups[first_group..]
            .iter()
            .position(|group| group.fields == fields && group.is_cyclic == is_cyclic);
        let group = known.map_or(self.groups.len(), |at| first_group + at);
        self.groups.extend(known.is_none().then_some(StepGroup { rule, fields, is_cyclic }));
        StepKey { group, labels, sees_fragments: sees_fragments(step, table) }
    }

    fn add(
        &mut self,
        target: Target,
        rule: &Rule,
        step: &Step,
        terms: usize,
        table: &FieldTable,
    ) -> Vec<IndexChoice> {
        let classes = step.traffic_classes(terms, table);
        let mut choices = Vec::new();
        for equality in equalities(&step.terms[..terms]) {
            let Equality::Constants(expr, values) = equality else { continue };
            let known = self.exprs.iter().position(|known| known.expr == expr);
            let at = known.unwrap_or(self.exprs.len());
            if known.is_none() {
                self.exprs.push(IndexedExpr {
                    expr,
                    classes: TrafficClasses::none(),
                    entries: Vec::new(),
                });
            }
            let keys = values.iter().map(|value| mix_value(at as u64, value));
            choices.push(IndexChoice::Values(at, keys.collect()));
        }
        for (end, participant) in [step.sender, step.receiver].into_iter().enumerate() {
            let selectors =
                participant.map(|id| rule.scenario.participants[id.0].selectors.clone());
            choices.extend(
                selectors.filter(|all| !all.is_empty()).map(|all| IndexChoice::Station(end, all)),
            );
        }
        if may_be_cyclic(&classes) {
            self.note_cyclic(rule, step, table);
        }
        let known = self.classes.iter().position(|known| *known == classes);
        let classes = known.unwrap_or_else(|| {
            self.classes.push(classes);
            self.classes.len() - 1
        }) as u32;
        self.entries.push(IndexEntry {
            target,
            classes,
            sees_fragments: sees_fragments(step, table),
        });
        choices
    }

    fn note_cyclic(&mut self, rule: &Rule, step: &Step, table: &FieldTable) {
        let terms = || step.terms.iter().chain(&step.expectations);
        let keys = || rule.per.iter().flatten().filter_map(|key| key.expr());
        let is_in_key =
            |field| keys().any(|key| key.any_subexpr(&|expr| *expr == Expr::Field(field)));
        let in_keys = rule.scenario.fields().iter().copied().filter(|&field| is_in_key(field));
        for field in terms().flat_map(|term| &term.fields).copied().chain(in_keys) {
            let reads_value =
                is_in_key(field) || terms().any(|term| term.condition.reads_value_of(field));
            if may_be_cyclic(&table.traffic_classes(field)) {
                self.fingerprint.add_field(field, reads_value, table);
            }
        }
        let is_query = |expr: &Expr| expr.query().is_some();
        self.reads_stations |= terms().any(|term| term.condition.any_subexpr(&is_query))
            || keys().any(|key| key.any_subexpr(&is_query))
            || rule.scenario.participants.iter().any(|one| !one.selectors.is_empty());
        self.reads_signals |= !step.signals.is_empty();
    }

    fn build(&mut self, choices: Vec<Vec<IndexChoice>>) {
        let keys = |choice: &IndexChoice| match choice {
            IndexChoice::Values(_, keys) => keys.clone(),
            IndexChoice::Station(end, selectors) => {
                vec![mix(*end as u64, format!("{selectors:?}"))]
            }
        };
        let mut usage = FxHashMap::<u64, usize>::default();
        choices.iter().flatten().flat_map(keys).for_each(|key| *usage.entry(key).or_default() += 1);
        for (choices, entry) in choices.into_iter().zip(0..) {
            match choices
                .into_iter()
                .min_by_key(|choice| keys(choice).iter().map(|key| usage[key]).max())
            {
                Some(IndexChoice::Values(indexed, mut keys)) => {
                    let indexed = &mut self.exprs[indexed];
                    let classes = self.entries[entry as usize].classes;
                    indexed.classes = indexed.classes.union(&self.classes[classes as usize]);
                    indexed.entries.push(entry);
                    keys.dedup();
                    keys.into_iter()
                        .for_each(|key| self.by_value.entry(key).or_default().push(entry));
                }
                Some(IndexChoice::Station(end, selectors)) => {
                    self.with_selectors[end].push((entry, selectors))
                }
                None => self.unindexed.push(entry),
            }
        }
    }

    fn refresh(&mut self, stations: &Stations) {
        if self.generation.replace(stations.generation) == Some(stations.generation) {
            return;
        }
        for (entries, by_station) in self.with_selectors.iter().zip(&mut self.by_station) {
            by_station.clear();
            for (entry, selectors) in entries {
                for station in selectors.iter().filter_map(|selector| stations.select(selector)) {
                    by_station.entry(station).or_default().push(*entry);
                }
            }
        }
    }

    /// Puts the targets into `found`, in order and each once.
    pub fn find(&mut self, incoming: &Incoming, found: &mut Vec<Target>) {
        self.refresh(&incoming.traffic.stations);
        let (ether_type, selector) = incoming.packet.traffic_class();
        let is_whole = is_whole(incoming.packet);
        found.clear();
        let mut take = |entries: &[u32]| {
            let entries = entries.iter().map(|&entry| &self.entries[entry as usize]);
            let fits = |entry: &&IndexEntry| {
                (is_whole || entry.sees_fragments)
                    && self.classes[entry.classes as usize].contains(ether_type, selector)
            };
            found.extend(entries.filter(fits).map(|entry| entry.target));
        };
        take(&self.unindexed);
        let scope = incoming.scope();
        for (indexed, number) in self.exprs.iter().zip(0..) {
            let look_up = |value: &Value| {
                self.by_value.get(&mix_value(number, value)).map_or(&[][..], SmallVec::as_slice)
            };
            if indexed.classes.contains(ether_type, selector)
                && !indexed.expr.for_each(&scope, |value| take(look_up(value)))
            {
                take(&indexed.entries);
            }
        }
        let endpoints = incoming.endpoints;
        let by_ip = endpoints.destination_ip.and_then(|ip| incoming.traffic.stations.with_ip(ip));
        for (end, station) in [(0, endpoints.source), (1, endpoints.destination), (1, by_ip)] {
            station
                .and_then(|mac| self.by_station[end].get(&mac))
                .into_iter()
                .for_each(|entries| take(entries));
        }
        if endpoints.destination.is_none() {
            self.with_selectors[1].iter().for_each(|entry| take(&[entry.0]));
        }
        found.sort_unstable();
        found.dedup();
    }
}
