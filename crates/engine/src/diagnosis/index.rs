//! Finds the steps that a frame can be, without trying them in turn.
//!
//! Each step is filed under the rarest constant that its filter demands, or under the station that
//! must send or get it. What it finds may be too much, but never too little.

use std::sync::Arc;

use petriwire_petri::{StepId, WatchKind};
use petriwire_scenario::{Equality, Expr, Rule, StationSelector, Step, Term};
use petriwire_wire::{FieldTable, TrafficClasses, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fingerprint::Fingerprint;
use super::keys::{mix, mix_value};
use crate::intake::{Mac, Stations, is_whole};
use crate::matching::IncomingMessage;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    /// Instances that wait for a step of this shape.
    Waiting(u32),
    /// A rule and its step.
    Trigger(u32, StepId),
    /// A rule and the position of its `recall`.
    Recall(u32, u32),
}

/// What the steps of one rule that are told apart by the same fields have in common.
pub(super) struct StepGroup {
    pub rule: u32,
    /// The values of a frame that must equal those of an instance's labels.
    pub fields: Vec<Expr>,
    pub is_cyclic: bool,
}

/// How an instance files itself while it waits for a step.
pub(super) struct StepKey {
    pub group: u32,
    pub labels: Vec<Expr>,
    pub sees_fragments: bool,
}

struct IndexEntry {
    target: Target,
    /// A position in [`StepIndex::traffic_classes`].
    traffic_classes: u32,
    sees_fragments: bool,
}

/// Entries that are filed under the values of one expression.
struct IndexedExpr {
    expr: Expr,
    traffic_classes: TrafficClasses,
    entries: Vec<u32>,
}

/// What an entry could be filed under.
enum IndexChoice {
    Values(usize, Vec<u64>),
    /// As the sender (0) or the receiver (1).
    Station(usize, Vec<StationSelector>),
}

#[derive(Default)]
pub(super) struct StepIndex {
    entries: Vec<IndexEntry>,
    indexed_exprs: Vec<IndexedExpr>,
    /// Each set once, as most steps share a few.
    traffic_classes: Vec<TrafficClasses>,
    by_value: FxHashMap<u64, SmallVec<[u32; 4]>>,
    with_selectors: [Vec<(u32, Vec<StationSelector>)>; 2],
    by_station: [FxHashMap<Mac, Vec<u32>>; 2],
    generation: Option<u64>,
    unindexed: Vec<u32>,
    pub groups: Vec<StepGroup>,
    /// By rule and step.
    pub step_keys: Vec<Vec<StepKey>>,
    pub fingerprint: Fingerprint,
    /// Some step that a cyclic frame can be depends on who is who.
    pub reads_stations: bool,
    /// Some such step depends on a signal.
    pub reads_signals: bool,
}

fn may_be_cyclic(traffic_classes: &TrafficClasses) -> bool {
    !traffic_classes.intersection(&TrafficClasses::cyclic()).is_none()
}

fn equalities(terms: &[Term]) -> impl Iterator<Item = Equality> {
    terms.iter().flat_map(|term| term.condition.conjuncts()).filter_map(|part| part.equality())
}

/// A step that names a fragment's own fields is about each fragment, and not about whole messages.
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
    /// `triggers` are those of each rule.
    pub fn new<'a>(
        rules: impl Iterator<Item = (&'a Arc<Rule>, &'a [StepId])>,
        table: &FieldTable,
    ) -> Self {
        let (mut index, mut choices) = (Self::default(), Vec::new());
        for ((rule, triggers), number) in rules.zip(0..) {
            let is_strict = rule
                .scenario
                .net
                .watches()
                .iter()
                .any(|watch| matches!(watch.kind, WatchKind::Strict));
            let (first_group, mut step_keys) = (index.groups.len(), Vec::new());
            for (step, id) in rule.scenario.steps.iter().zip((0..).map(StepId)) {
                // `strict` is about a message, whatever its `where`.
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
                let step = &recall.step;
                choices.push(index.add(
                    Target::Recall(number, position),
                    rule,
                    step,
                    step.terms.len(),
                    table,
                ));
            }
            index.step_keys.push(step_keys);
        }
        index.build(choices);
        index
    }

    fn step_key(
        &mut self,
        rule: u32,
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
        StepKey { group: group as u32, labels, sees_fragments: sees_fragments(step, table) }
    }

    fn add(
        &mut self,
        target: Target,
        rule: &Rule,
        step: &Step,
        terms: usize,
        table: &FieldTable,
    ) -> Vec<IndexChoice> {
        let traffic_classes = step.traffic_classes(terms, table);
        let mut choices = Vec::new();
        for equality in equalities(&step.terms[..terms]) {
            let Equality::Constants(expr, values) = equality else { continue };
            let indexed =
                self.indexed_exprs.iter().position(|indexed| indexed.expr == expr).unwrap_or_else(
                    || {
                        self.indexed_exprs.push(IndexedExpr {
                            expr,
                            traffic_classes: TrafficClasses::none(),
                            entries: Vec::new(),
                        });
                        self.indexed_exprs.len() - 1
                    },
                );
            choices.push(IndexChoice::Values(
                indexed,
                values.iter().map(|value| mix_value(indexed as u64, value)).collect(),
            ));
        }
        for (end, participant) in [step.sender, step.receiver].into_iter().enumerate() {
            let selectors =
                participant.map(|id| rule.scenario.participants[id.0].selectors.clone());
            choices.extend(
                selectors.filter(|all| !all.is_empty()).map(|all| IndexChoice::Station(end, all)),
            );
        }
        if may_be_cyclic(&traffic_classes) {
            self.note_cyclic(rule, step, table);
        }
        let known = self.traffic_classes.iter().position(|known| *known == traffic_classes);
        let traffic_classes = known.unwrap_or_else(|| {
            self.traffic_classes.push(traffic_classes);
            self.traffic_classes.len() - 1
        }) as u32;
        self.entries.push(IndexEntry {
            target,
            traffic_classes,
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
        let asks = |expr: &Expr| expr.query().is_some();
        self.reads_stations |= terms().any(|term| term.condition.any_subexpr(&asks))
            || keys().any(|key| key.any_subexpr(&asks))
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
                    let indexed = &mut self.indexed_exprs[indexed];
                    let traffic_classes = self.entries[entry as usize].traffic_classes;
                    indexed.traffic_classes = indexed
                        .traffic_classes
                        .union(&self.traffic_classes[traffic_classes as usize]);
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
    pub fn find(&mut self, incoming: &IncomingMessage, found: &mut Vec<Target>) {
        self.refresh(&incoming.traffic.stations);
        let (ether_type, selector) = incoming.packet.traffic_class();
        let is_whole = is_whole(incoming.packet);
        found.clear();
        let mut take = |entries: &[u32]| {
            let entries = entries.iter().map(|&entry| &self.entries[entry as usize]);
            let fits = |entry: &&IndexEntry| {
                (is_whole || entry.sees_fragments)
                    && self.traffic_classes[entry.traffic_classes as usize]
                        .contains(ether_type, selector)
            };
            found.extend(entries.filter(fits).map(|entry| entry.target));
        };
        take(&self.unindexed);
        let scope = incoming.scope();
        for (indexed, number) in self.indexed_exprs.iter().zip(0..) {
            let look_up = |value: &Value| {
                self.by_value.get(&mix_value(number, value)).map_or(&[][..], SmallVec::as_slice)
            };
            if indexed.traffic_classes.contains(ether_type, selector)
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
