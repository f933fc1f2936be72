//! What the steps' filters say about themselves and about each other.

use petriwire_petri::StepId;
use petriwire_scenario::{Party, Scenario, Term};
use petriwire_wire::FieldTable;
use rustc_hash::FxHashMap;

use super::logic::Form;
use super::translate::Translator;

/// Steps with the same filters share a kind, and so the answers about them.
struct Kind {
    selects: Form,
    expects: Form,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Implies,
    Overlaps { is_plain: bool },
}

pub(super) struct Filters<'a> {
    scenario: &'a Scenario,
    translator: Translator<'a>,
    kinds: Vec<Kind>,
    /// By step.
    kind_of: Vec<usize>,
    answers: FxHashMap<(Question, usize, usize), bool>,
}

impl<'a> Filters<'a> {
    pub fn new(scenario: &'a Scenario, table: &'a FieldTable) -> Self {
        let mut translator = Translator::new(scenario, table);
        let (mut known, mut kinds) = (FxHashMap::default(), Vec::new());
        let kind_of = scenario.steps.iter().map(|step| {
            let forms = (translator.terms(&step.terms), translator.terms(&step.expectations));
            *known.entry(forms).or_insert_with_key(|(selects, expects)| {
                kinds.push(Kind { selects: selects.clone(), expects: expects.clone() });
                kinds.len() - 1
            })
        });
        let kind_of = kind_of.collect();
        Self { scenario, translator, kinds, kind_of, answers: FxHashMap::default() }
    }

    pub fn kind(&self, step: StepId) -> usize {
        self.kind_of[step.index()]
    }

    /// If no frame can fire the step while these slots of labels are empty: the first term that
    /// cannot hold with those before it, counting on through those of its `expect`.
    pub fn contradiction(&mut self, id: StepId, empty_slots: &[usize]) -> Option<usize> {
        let filled: Vec<Form> = empty_slots.iter().map(|&at| self.translator.filled(at)).collect();
        let mut goals: Vec<_> = filled.iter().map(|form| (form, false)).collect();
        let Kind { selects: Form::All(selects), expects: Form::All(expects) } =
            &self.kinds[self.kind(id)]
        else {
            return None;
        };
        goals.extend(selects.iter().chain(expects).map(|form| (form, true)));
        let is_possible =
            |count: &usize| self.translator.logic.is_possible(&goals[..*count], false);
        if is_possible(&goals.len()) {
            return None;
        }
        let counts: Vec<usize> = (filled.len() + 1..goals.len()).collect();
        Some(counts.partition_point(is_possible))
    }

    pub fn term(&self, step: StepId, position: usize) -> &'a Term {
        let step = self.scenario.step(step);
        step.terms.get(position).unwrap_or_else(|| &step.expectations[position - step.terms.len()])
    }

    /// Whether each frame that fires `step` would fire `other` too.
    pub fn implies(&mut self, step: StepId, other: StepId) -> bool {
        self.parties(step, other, |own, wider| wider.is_none() || own == wider)
            && self.ask(Question::Implies, step, other)
    }

    /// False only if no frame at all can fire both.
    pub fn may_overlap(&mut self, a: StepId, b: StepId) -> bool {
        self.ask(Question::Overlaps { is_plain: false }, a, b)
    }

    /// Whether an everyday frame could fire both: one between known stations, with no field twice.
    pub fn plainly_overlap(&mut self, a: StepId, b: StepId) -> bool {
        self.parties(a, b, |a, b| a.is_none() || b.is_none() || a == b)
            && self.ask(Question::Overlaps { is_plain: true }, a, b)
    }

    fn parties(&self, a: StepId, b: StepId, fit: fn(Party, Party) -> bool) -> bool {
        let (a, b) = (self.scenario.step(a), self.scenario.step(b));
        if !a.is_message() || !b.is_message() {
            return a.site == b.site;
        }
        fit(a.sender, b.sender) && fit(a.receiver, b.receiver)
    }

    fn ask(&mut self, question: Question, a: StepId, b: StepId) -> bool {
        let key = (question, self.kind(a), self.kind(b));
        let (a, b, logic) = (&self.kinds[key.1], &self.kinds[key.2], &self.translator.logic);
        *self.answers.entry(key).or_insert_with(|| {
            let with = |more: &[(&Form, bool)], is_plain| {
                let goals = [&[(&a.selects, true), (&a.expects, true)], more].concat();
                logic.is_possible(&goals, is_plain)
            };
            match question {
                Question::Implies => {
                    !with(&[(&b.selects, false)], false) && !with(&[(&b.expects, false)], false)
                }
                Question::Overlaps { is_plain } => {
                    with(&[(&b.selects, true), (&b.expects, true)], is_plain)
                }
            }
        })
    }
}
