//! For each step, the frame that came closest to matching it since the step last fired.

use petriwire_petri::{StepId, Time};
use petriwire_scenario::{Scenario, Term};
use petriwire_wire::{Field, FieldId, FieldTable, Value};
use smallvec::SmallVec;

use super::incoming::Incoming;
use crate::intake::{Endpoints, is_periodic};

/// A loop can have a near match in every second frame, and summaries are slow to make.
const MAX_SUMMARIES: u32 = 1000;
const MAX_VALUES: usize = 8;
const MAX_VALUE_CHARS: usize = 80;

/// Why a frame did not fire a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mismatch {
    /// It is the step's kind of message, but a filter term is false or the stations differ.
    Selection { term: Option<usize>, is_misaddressed: bool },
    /// This part of the `expect` is false.
    Expectation(usize),
}

impl Mismatch {
    /// A greater value is closer to a match.
    #[inline]
    pub fn closeness(self) -> (u8, usize) {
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
pub(crate) struct NearMatch {
    pub frame: u64,
    pub time: Time,
    pub is_periodic: bool,
    pub mismatch: Mismatch,
    pub endpoints: Endpoints,
    /// The values of the fields in the false term.
    values: SmallVec<[(FieldId, Value<'static>); 2]>,
    pub summary: Option<String>,
}

impl NearMatch {
    /// "pn_io.error_code is 0xdb", for each field of the false term.
    pub fn describe_values(&self, term: &Term, table: &FieldTable) -> Vec<String> {
        let of_field = |&id: &FieldId| {
            let values = self.values.iter().filter(|value| value.0 == id).map(|value| &value.1);
            describe_field(table.get(id).name(), table.get(id), values)
        };
        term.fields.iter().map(of_field).collect()
    }
}

pub(crate) fn describe_field<'a>(
    name: &str,
    field: &Field,
    values: impl IntoIterator<Item = &'a Value<'static>>,
) -> String {
    let values: Vec<String> = values.into_iter().map(|value| field.format(value)).collect();
    let text = values.join(",");
    if text.is_empty() {
        return format!("{name} is {}", if values.is_empty() { "absent" } else { "empty" });
    }
    format!("{name} is {}", shortened(text, MAX_VALUE_CHARS))
}

/// Cuts a text after `max` characters, and marks the cut.
pub(crate) fn shortened(text: String, max: usize) -> String {
    text.char_indices().nth(max).map(|(cut, _)| format!("{}…", &text[..cut])).unwrap_or(text)
}

#[derive(Default)]
pub(crate) struct NearMatches {
    by_step: Vec<Option<NearMatch>>,
    summaries: u32,
    /// The latest frame that matched or nearly matched a step, and those steps.
    latest: u64,
    matched: SmallVec<[StepId; 4]>,
    missed: SmallVec<[StepId; 4]>,
}

impl NearMatches {
    pub fn new(scenario: &Scenario) -> Self {
        Self { by_step: vec![None; scenario.steps.len()], ..Self::default() }
    }

    #[inline]
    fn begin_frame(&mut self, frame: u64) {
        if std::mem::replace(&mut self.latest, frame) != frame {
            self.matched.clear();
            self.missed.clear();
        }
    }

    /// This includes the steps of a `neg`, and a step whose match makes the test fail.
    #[inline]
    pub fn note_match(&mut self, step: StepId, frame: u64) {
        self.begin_frame(frame);
        if !self.matched.contains(&step) {
            self.matched.push(step);
        }
    }

    /// The steps that the current frame matched. Empty for any other frame.
    pub fn matched_by(&self, frame: u64) -> impl Iterator<Item = StepId> {
        self.matched.iter().copied().filter(move |_| self.latest == frame)
    }

    /// The steps for which the current frame is the closest so far. Empty for any other frame.
    pub fn missed_by(&self, frame: u64) -> impl Iterator<Item = StepId> {
        self.missed.iter().copied().filter(move |_| self.latest == frame)
    }

    pub fn of(&self, step: StepId) -> Option<&NearMatch> {
        self.by_step[step.index()].as_ref()
    }

    #[inline]
    pub fn forget(&mut self, step: StepId) {
        // Writing `None` is slow for so large a type, and this runs for every firing.
        if self.of(step).is_some() {
            self.by_step[step.index()] = None;
        }
    }

    /// Keeps the first of equally close frames. A false `expect` is always kept, because it may end
    /// the test.
    #[inline]
    pub fn note(
        &mut self,
        scenario: &Scenario,
        step: StepId,
        mismatch: Mismatch,
        incoming: &Incoming,
    ) {
        let is_closer =
            self.of(step).is_none_or(|best| mismatch.closeness() > best.mismatch.closeness());
        if is_closer || matches!(mismatch, Mismatch::Expectation(_)) {
            self.keep(scenario, step, mismatch, incoming);
        }
    }

    fn keep(&mut self, scenario: &Scenario, step: StepId, mismatch: Mismatch, incoming: &Incoming) {
        let packet = incoming.packet;
        let mut values = SmallVec::new();
        for &field in mismatch.term(scenario, step).iter().flat_map(|term| &term.fields) {
            values.extend(
                packet.values(field).take(MAX_VALUES).map(|value| (field, value.into_owned())),
            );
        }
        self.summaries = self.summaries.saturating_add(1);
        let has_summary =
            self.summaries <= MAX_SUMMARIES || matches!(mismatch, Mismatch::Expectation(_));
        let summary = has_summary.then(|| packet.summary());
        let frame = packet.frame().number;
        self.begin_frame(frame);
        self.missed.push(step);
        let (time, endpoints, is_periodic) =
            (incoming.now, *incoming.endpoints, is_periodic(packet));
        self.by_step[step.index()] =
            Some(NearMatch { frame, time, is_periodic, mismatch, endpoints, values, summary });
    }
}
