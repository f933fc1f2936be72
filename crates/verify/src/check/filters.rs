//! Contradiction, implication and overlap between the filters of steps.

use indexmap::IndexSet;
use petriwire_petri::StepId;
use petriwire_scenario::{ParticipantRef, Scenario};
use petriwire_wire::FieldTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::solver::Constraint;
use super::translate::Translator;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum FilterRelation {
    Implies,
    Overlaps { is_typical: bool },
}

/// Whether two steps' senders, or their receivers, fit each other.
type ParticipantTest = fn(ParticipantRef, ParticipantRef) -> bool;

pub(super) struct FilterAnalysis<'a> {
    scenario: &'a Scenario,
    translator: Translator<'a>,
    /// Each distinct pair of a filter and an `expect`. The steps of a class share their answers.
    classes: IndexSet<[Constraint; 2], FxBuildHasher>,
    /// By step, its index in `classes`.
    pub class_of: Vec<usize>,
    answers: FxHashMap<(FilterRelation, usize, usize), bool>,
}

impl<'a> FilterAnalysis<'a> {
    pub fn new(scenario: &'a Scenario, table: &'a FieldTable) -> Self {
        let (mut translator, mut classes) = (Translator::new(scenario, table), IndexSet::default());
        let parts = scenario.steps.iter().map(|step| [&step.terms, &step.expectations]);
        let constraints = parts.map(|parts| parts.map(|terms| translator.terms(terms)));
        let class_of = constraints.map(|class| classes.insert_full(class).0).collect();
        Self { scenario, translator, classes, class_of, answers: FxHashMap::default() }
    }

    /// If no frame can fire the step while these label slots are empty: the index of the first term
    /// that contradicts those before it. The terms of its `expect` follow those of its filter.
    pub fn contradiction(&mut self, id: StepId, empty_slots: &[usize]) -> Option<usize> {
        let filled: Vec<_> = empty_slots.iter().map(|&at| self.translator.filled(at)).collect();
        let mut goals: Vec<_> = filled.iter().map(|constraint| (constraint, false)).collect();
        for part in &self.classes[self.class_of[id.index()]] {
            let Constraint::All(terms) = part else { return None };
            goals.extend(terms.iter().map(|term| (term, true)));
        }
        let is_possible = |&len: &usize| self.translator.solver.is_possible(&goals[..len], false);
        if is_possible(&goals.len()) {
            return None;
        }
        let lengths: Vec<usize> = (filled.len() + 1..goals.len()).collect();
        Some(lengths.partition_point(is_possible))
    }

    /// Whether each frame that fires `step` would fire `other` too.
    pub fn implies(&mut self, step: StepId, other: StepId) -> bool {
        self.participants_fit(step, other, |own, wider| wider.is_none() || own == wider)
            && self.ask(FilterRelation::Implies, step, other)
    }

    /// False only if no frame at all can fire both.
    pub fn may_overlap(&mut self, a: StepId, b: StepId) -> bool {
        self.ask(FilterRelation::Overlaps { is_typical: false }, a, b)
    }

    /// Whether a typical frame could fire both: one between known stations, with no field twice.
    pub fn typically_overlap(&mut self, a: StepId, b: StepId) -> bool {
        self.participants_fit(a, b, |a, b| a.is_none() || b.is_none() || a == b)
            && self.ask(FilterRelation::Overlaps { is_typical: true }, a, b)
    }

    fn participants_fit(&self, a: StepId, b: StepId, fit: ParticipantTest) -> bool {
        let (a, b) = (self.scenario.step(a), self.scenario.step(b));
        if !a.is_message() || !b.is_message() {
            return a.site == b.site;
        }
        fit(a.sender, b.sender) && fit(a.receiver, b.receiver)
    }

    fn ask(&mut self, relation: FilterRelation, a: StepId, b: StepId) -> bool {
        let key = (relation, self.class_of[a.index()], self.class_of[b.index()]);
        let (a, b, solver) = (&self.classes[key.1], &self.classes[key.2], &self.translator.solver);
        let with_a = |more: &[(&Constraint, bool)], is_typical| {
            solver.is_possible(&[&[(&a[0], true), (&a[1], true)], more].concat(), is_typical)
        };
        *self.answers.entry(key).or_insert_with(|| match relation {
            FilterRelation::Implies => !b.iter().any(|part| with_a(&[(part, false)], false)),
            FilterRelation::Overlaps { is_typical } => {
                with_a(&[(&b[0], true), (&b[1], true)], is_typical)
            }
        })
    }
}
