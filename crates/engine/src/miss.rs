//! For each step, the frame that came nearest to it since it last fired.

use petriwire_petri::StepId;
use petriwire_scenario::{Scenario, Term};
use petriwire_wire::{FieldId, FieldTable, Value};
use smallvec::SmallVec;

use crate::judge::Arrival;
use crate::stations::Ends;

/// A loop can miss on every other frame, and summaries are slow.
const MAX_SUMMARIES: u32 = 1000;
const MAX_VALUES: usize = 8;
const MAX_VALUE_CHARS: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// It is the step's kind of message, but a term is false, or the stations are others.
    Selection { term: Option<usize>, is_misaddressed: bool },
    /// This part of the `expect` is false.
    Expectation(usize),
}

impl Obstacle {
    #[inline]
    fn nearness(self) -> (u8, usize) {
        match self {
            Self::Selection { term: Some(term), is_misaddressed: true } => (1, term),
            Self::Selection { term: None, .. } => (2, 0),
            Self::Selection { term: Some(term), is_misaddressed: false } => (3, term),
            Self::Expectation(_) => (4, 0),
        }
    }

    pub fn term(self, scenario: &Scenario, step: StepId) -> Option<&Term> {
        let step = scenario.step(step);
        match self {
            Self::Selection { term, .. } => term.map(|term| &step.terms[term]),
            Self::Expectation(term) => Some(&step.expectations[term]),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Miss {
    pub frame: u64,
    pub obstacle: Obstacle,
    pub ends: Ends,
    /// What the fields of the false term held.
    values: SmallVec<[(FieldId, Value<'static>); 2]>,
    pub summary: Option<String>,
}

impl Miss {
    /// "pn_io.error_code is 0xdb", for each field of the false term.
    pub fn values_in_words(&self, term: &Term, table: &FieldTable) -> Vec<String> {
        let in_words = |&id: &FieldId| {
            let field = table.get(id);
            let values = self
                .values
                .iter()
                .filter(|value| value.0 == id)
                .map(|value| field.format(&value.1));
            let text = values.collect::<Vec<_>>().join(",");
            match text.char_indices().nth(MAX_VALUE_CHARS) {
                _ if self.values.iter().all(|value| value.0 != id) => {
                    format!("{} is absent", field.name())
                }
                Some((cut, _)) => format!("{} is {}…", field.name(), &text[..cut]),
                None => format!("{} is {text}", field.name()),
            }
        };
        term.fields.iter().map(in_words).collect()
    }
}

pub(crate) struct Misses {
    by_step: Vec<Option<Miss>>,
    summaries: u32,
}

impl Misses {
    pub fn new(scenario: &Scenario) -> Self {
        Self { by_step: vec![None; scenario.steps.len()], summaries: 0 }
    }

    pub fn of(&self, step: StepId) -> Option<&Miss> {
        self.by_step[step.index()].as_ref()
    }

    #[inline]
    pub fn forget(&mut self, step: StepId) {
        self.by_step[step.index()] = None;
    }

    /// The first of equally near frames stays, but for a false `expect`, which may end the test.
    #[inline]
    pub fn note(
        &mut self,
        scenario: &Scenario,
        step: StepId,
        obstacle: Obstacle,
        arrival: &Arrival,
    ) {
        let is_nearer =
            self.of(step).is_none_or(|best| obstacle.nearness() > best.obstacle.nearness());
        if is_nearer || matches!(obstacle, Obstacle::Expectation(_)) {
            self.keep(scenario, step, obstacle, arrival);
        }
    }

    fn keep(&mut self, scenario: &Scenario, step: StepId, obstacle: Obstacle, arrival: &Arrival) {
        let packet = arrival.packet;
        let mut values = SmallVec::new();
        for &field in obstacle.term(scenario, step).iter().flat_map(|term| &term.fields) {
            values.extend(
                packet.values(field).take(MAX_VALUES).map(|value| (field, value.into_owned())),
            );
        }
        self.summaries = self.summaries.saturating_add(1);
        let is_summarised =
            self.summaries <= MAX_SUMMARIES || matches!(obstacle, Obstacle::Expectation(_));
        let summary = is_summarised.then(|| packet.summary());
        let frame = packet.frame().number;
        self.by_step[step.index()] =
            Some(Miss { frame, obstacle, ends: arrival.ends, values, summary });
    }
}
