//! Finds the steps that a frame can be, without trying them in turn.
//!
//! Each step is filed under the rarest constant that its filter demands, or under the station that
//! must send or get it. What it finds may be too much, but never too little.

use std::sync::Arc;

use petriwire_petri::{StepId, WatchKind};
use petriwire_scenario::{Equality, Expr, Rule, StationSelector, Step, Term};
use petriwire_wire::{FieldTable, TrafficClass, TrafficClasses, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fingerprint::Fingerprint;
use super::keys::{mix, mix_value};
use super::plant::PROFINET;
use crate::judge::Arrival;
use crate::stations::{Mac, Stations};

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
pub(super) struct Shape {
    pub rule: u32,
    /// The values of a frame that must equal those of an instance's labels.
    pub fields: Vec<Expr>,
    pub is_cyclic: bool,
}

/// How an instance files itself while it waits for a step.
pub(super) struct Filing {
    pub shape: u32,
    pub labels: Vec<Expr>,
    pub sees_fragments: bool,
}

struct Entry {
    target: Target,
    /// A position in [`Index::carriers`].
    carriers: u32,
    sees_fragments: bool,
}

/// Entries that are filed under the values of one expression.
struct Anchor {
    expr: Expr,
    carriers: TrafficClasses,
    entries: Vec<u32>,
}

/// What an entry could be filed under.
enum Choice {
    Values(usize, Vec<u64>),
    /// As the sender (0) or the receiver (1).
    Station(usize, Vec<StationSelector>),
}

#[derive(Default)]
pub(super) struct Index {
    entries: Vec<Entry>,
    anchors: Vec<Anchor>,
    /// Each set once, as most steps share a few.
    carriers: Vec<TrafficClasses>,
    by_value: FxHashMap<u64, SmallVec<[u32; 4]>>,
    with_selectors: [Vec<(u32, Vec<StationSelector>)>; 2],
    by_station: [FxHashMap<Mac, Vec<u32>>; 2],
    generation: Option<u64>,
    unfiled: Vec<u32>,
    pub shapes: Vec<Shape>,
    /// By rule and step.
    pub filings: Vec<Vec<Filing>>,
    pub fingerprint: Fingerprint,
    /// Some step that a cyclic frame can be depends on who is who.
    pub minds_stations: bool,
    /// Some such step depends on a signal.
    pub minds_signals: bool,
}

fn is_cyclic(carriers: &TrafficClasses) -> bool {
    let cyclic = [0x0100..=0x0fff, 0x8000..=0xfbff]
        .map(|selector| TrafficClass { ether_type: PROFINET, selector });
    !carriers.intersection(&cyclic.into_iter().collect()).is_none()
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

impl Index {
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
            let (first_shape, mut filings) = (index.shapes.len(), Vec::new());
            for (step, id) in rule.scenario.steps.iter().zip((0..).map(StepId)) {
                // `strict` is about a message, whatever its `where`.
                let terms = if is_strict { step.message_terms } else { step.terms.len() };
                let filing = index.filing(number, first_shape, step, terms, table);
                let target = if triggers.contains(&id) {
                    Target::Trigger(number, id)
                } else {
                    Target::Waiting(filing.shape)
                };
                choices
                    .extend(step.is_message().then(|| index.add(target, rule, step, terms, table)));
                filings.push(filing);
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
            index.filings.push(filings);
        }
        index.file(choices);
        index
    }

    fn filing(
        &mut self,
        rule: u32,
        first_shape: usize,
        step: &Step,
        terms: usize,
        table: &FieldTable,
    ) -> Filing {
        let pairs = equalities(&step.terms[..terms]).filter_map(|equality| match equality {
            Equality::Label(field, label) => Some((field, label)),
            Equality::Constants(..) => None,
        });
        let (fields, labels) = pairs.unzip();
        let is_cyclic = is_cyclic(&step.traffic_classes(terms, table));
        let known = self.shapes[first_shape..]
            .iter()
            .position(|shape| shape.fields == fields && shape.is_cyclic == is_cyclic);
        let shape = known.map_or(self.shapes.len(), |at| first_shape + at);
        self.shapes.extend(known.is_none().then_some(Shape { rule, fields, is_cyclic }));
        Filing { shape: shape as u32, labels, sees_fragments: sees_fragments(step, table) }
    }

    fn add(
        &mut self,
        target: Target,
        rule: &Rule,
        step: &Step,
        terms: usize,
        table: &FieldTable,
    ) -> Vec<Choice> {
        let carriers = step.traffic_classes(terms, table);
        let mut choices = Vec::new();
        for equality in equalities(&step.terms[..terms]) {
            let Equality::Constants(expr, values) = equality else { continue };
            let anchor =
                self.anchors.iter().position(|anchor| anchor.expr == expr).unwrap_or_else(|| {
                    self.anchors.push(Anchor {
                        expr,
                        carriers: TrafficClasses::none(),
                        entries: Vec::new(),
                    });
                    self.anchors.len() - 1
                });
            choices.push(Choice::Values(
                anchor,
                values.iter().map(|value| mix_value(anchor as u64, value)).collect(),
            ));
        }
        for (end, party) in [step.sender, step.receiver].into_iter().enumerate() {
            let selectors = party.map(|id| rule.scenario.participants[id.0].selectors.clone());
            choices.extend(
                selectors.filter(|all| !all.is_empty()).map(|all| Choice::Station(end, all)),
            );
        }
        if is_cyclic(&carriers) {
            self.note_cyclic(rule, step, table);
        }
        let known = self.carriers.iter().position(|known| *known == carriers);
        let carriers = known.unwrap_or_else(|| {
            self.carriers.push(carriers);
            self.carriers.len() - 1
        }) as u32;
        self.entries.push(Entry { target, carriers, sees_fragments: sees_fragments(step, table) });
        choices
    }

    fn note_cyclic(&mut self, rule: &Rule, step: &Step, table: &FieldTable) {
        let terms = || step.terms.iter().chain(&step.expectations);
        let keys = || rule.per.iter().flatten().filter_map(|key| key.expr());
        let is_in_key =
            |field| keys().any(|key| key.any_subexpr(&|expr| *expr == Expr::Field(field)));
        let in_keys = rule.scenario.fields().iter().copied().filter(|&field| is_in_key(field));
        for field in terms().flat_map(|term| &term.fields).copied().chain(in_keys) {
            let minds_value =
                is_in_key(field) || terms().any(|term| term.condition.reads_value_of(field));
            if is_cyclic(&table.traffic_classes(field)) {
                self.fingerprint.cover(field, minds_value, table);
            }
        }
        let asks = |expr: &Expr| expr.query().is_some();
        self.minds_stations |= terms().any(|term| term.condition.any_subexpr(&asks))
            || keys().any(|key| key.any_subexpr(&asks))
            || rule.scenario.participants.iter().any(|one| !one.selectors.is_empty());
        self.minds_signals |= !step.signals.is_empty();
    }

    fn file(&mut self, choices: Vec<Vec<Choice>>) {
        let keys = |choice: &Choice| match choice {
            Choice::Values(_, keys) => keys.clone(),
            Choice::Station(end, selectors) => vec![mix(*end as u64, format!("{selectors:?}"))],
        };
        let mut demand = FxHashMap::<u64, usize>::default();
        choices
            .iter()
            .flatten()
            .flat_map(keys)
            .for_each(|key| *demand.entry(key).or_default() += 1);
        for (choices, entry) in choices.into_iter().zip(0..) {
            match choices
                .into_iter()
                .min_by_key(|choice| keys(choice).iter().map(|key| demand[key]).max())
            {
                Some(Choice::Values(anchor, mut keys)) => {
                    let anchor = &mut self.anchors[anchor];
                    let carriers = self.entries[entry as usize].carriers;
                    anchor.carriers = anchor.carriers.union(&self.carriers[carriers as usize]);
                    anchor.entries.push(entry);
                    keys.dedup();
                    keys.into_iter()
                        .for_each(|key| self.by_value.entry(key).or_default().push(entry));
                }
                Some(Choice::Station(end, selectors)) => {
                    self.with_selectors[end].push((entry, selectors))
                }
                None => self.unfiled.push(entry),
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
                for station in selectors.iter().filter_map(|selector| stations.picked_by(selector))
                {
                    by_station.entry(station).or_default().push(*entry);
                }
            }
        }
    }

    /// Puts the targets into `found`, in order and each once.
    pub fn find(&mut self, arrival: &Arrival, found: &mut Vec<Target>) {
        self.refresh(arrival.stations);
        let (ether_type, selector) = arrival.packet.traffic_class();
        let is_whole = arrival.packet.fragment().is_none_or(|fragment| fragment.completes);
        found.clear();
        let mut take = |entries: &[u32]| {
            let entries = entries.iter().map(|&entry| &self.entries[entry as usize]);
            let fits = |entry: &&Entry| {
                (is_whole || entry.sees_fragments)
                    && self.carriers[entry.carriers as usize].contains(ether_type, selector)
            };
            found.extend(entries.filter(fits).map(|entry| entry.target));
        };
        take(&self.unfiled);
        let scope = arrival.scope();
        for (anchor, number) in self.anchors.iter().zip(0..) {
            let look_up = |value: &Value| {
                self.by_value.get(&mix_value(number, value)).map_or(&[][..], SmallVec::as_slice)
            };
            if anchor.carriers.contains(ether_type, selector)
                && !anchor.expr.for_each(&scope, |value| take(look_up(value)))
            {
                take(&anchor.entries);
            }
        }
        let ends = arrival.ends;
        let by_ip = ends.destination_ip.and_then(|ip| arrival.stations.with_ip(ip));
        for (end, station) in [(0, ends.source), (1, ends.destination), (1, by_ip)] {
            station
                .and_then(|mac| self.by_station[end].get(&mac))
                .into_iter()
                .for_each(|entries| take(entries));
        }
        if ends.destination.is_none() {
            self.with_selectors[1].iter().for_each(|entry| take(&[entry.0]));
        }
        found.sort_unstable();
        found.dedup();
    }
}
