//! For each step, the frame that came nearest to it since it last fired; and the latest frames,
//! in which a failure can look for clues afterwards.

use petriwire_petri::{StepId, Time};
use petriwire_scenario::{Scenario, Term};
use petriwire_wire::{Field, FieldId, FieldTable, Value};
use smallvec::SmallVec;

use crate::judge::Arrival;
use crate::stations::Ends;
use crate::trace::{TracedFrame, is_periodic};

/// A loop can miss on every other frame, and summaries are slow.
const MAX_SUMMARIES: u32 = 1000;
const MAX_VALUES: usize = 8;
const MAX_VALUE_CHARS: usize = 80;
const MAX_RECENT: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// It is the step's kind of message, but a term is false, or the stations are others.
    Selection { term: Option<usize>, is_misaddressed: bool },
    /// This part of the `expect` is false.
    Expectation(usize),
}

impl Obstacle {
    #[inline]
    pub fn nearness(self) -> (u8, usize) {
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
    pub time: Time,
    pub is_periodic: bool,
    pub obstacle: Obstacle,
    pub ends: Ends,
    /// What the fields of the false term held.
    values: SmallVec<[(FieldId, Value<'static>); 2]>,
    pub summary: Option<String>,
}

impl Miss {
    /// "pn_io.error_code is 0xdb", for each field of the false term.
    pub fn values_in_words(&self, term: &Term, table: &FieldTable) -> Vec<String> {
        let of_field = |&id: &FieldId| {
            let values = self.values.iter().filter(|value| value.0 == id).map(|value| &value.1);
            in_words(table.get(id).name(), table.get(id), values)
        };
        term.fields.iter().map(of_field).collect()
    }
}

pub(crate) fn in_words<'a>(
    name: &str,
    field: &Field,
    values: impl IntoIterator<Item = &'a Value<'static>>,
) -> String {
    let values: Vec<String> = values.into_iter().map(|value| field.format(value)).collect();
    let text = values.join(",");
    match text.char_indices().nth(MAX_VALUE_CHARS) {
        _ if values.is_empty() => format!("{name} is absent"),
        _ if text.is_empty() => format!("{name} is empty"),
        Some((cut, _)) => format!("{name} is {}…", &text[..cut]),
        None => format!("{name} is {text}"),
    }
}

#[derive(Default)]
pub(crate) struct Misses {
    by_step: Vec<Option<Miss>>,
    summaries: u32,
    /// The latest frame that matched a step or was kept as a miss, and those steps.
    latest: u64,
    matched: SmallVec<[StepId; 4]>,
    missed: SmallVec<[StepId; 4]>,
    /// A ring, which starts at `oldest`.
    recent: Vec<TracedFrame>,
    oldest: usize,
}

impl Misses {
    pub fn new(scenario: &Scenario) -> Self {
        Self { by_step: vec![None; scenario.steps.len()], ..Self::default() }
    }

    /// Keeps a copy of a frame that the scenario or a PROFINET station may care about.
    #[inline]
    pub fn remember(&mut self, scenario: &Scenario, arrival: &Arrival) {
        let (ether_type, selector) = arrival.packet.traffic_class();
        if is_periodic(arrival.packet)
            || !(ether_type == 0x8892 || scenario.observed_traffic().contains(ether_type, selector))
        {
            return;
        }
        if self.recent.len() < MAX_RECENT {
            self.recent.push(TracedFrame::default());
        }
        self.recent[self.oldest].fill(arrival, None);
        self.oldest = (self.oldest + 1) % MAX_RECENT;
    }

    /// In the order in which they came.
    pub fn recent(&self) -> impl Iterator<Item = &TracedFrame> {
        let (newer, older) = self.recent.split_at(self.oldest);
        older.iter().chain(newer)
    }

    #[inline]
    fn turn_to(&mut self, frame: u64) {
        if std::mem::replace(&mut self.latest, frame) != frame {
            self.matched.clear();
            self.missed.clear();
        }
    }

    /// Also a step of a `neg` matches, and one that then fails.
    #[inline]
    pub fn note_match(&mut self, step: StepId, frame: u64) {
        self.turn_to(frame);
        if !self.matched.contains(&step) {
            self.matched.push(step);
        }
    }

    /// For the frame in hand.
    pub fn matched_by(&self, frame: u64) -> impl Iterator<Item = StepId> {
        self.matched.iter().copied().filter(move |_| self.latest == frame)
    }

    /// For the frame in hand.
    pub fn missed_by(&self, frame: u64) -> impl Iterator<Item = StepId> {
        self.missed.iter().copied().filter(move |_| self.latest == frame)
    }

    pub fn of(&self, step: StepId) -> Option<&Miss> {
        self.by_step[step.index()].as_ref()
    }

    #[inline]
    pub fn forget(&mut self, step: StepId) {
        // Even `None` is large to write, and this runs for every firing.
        if self.of(step).is_some() {
            self.by_step[step.index()] = None;
        }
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
        self.turn_to(frame);
        self.missed.push(step);
        let (time, ends, is_periodic) = (arrival.now, arrival.ends, is_periodic(packet));
        self.by_step[step.index()] =
            Some(Miss { frame, time, is_periodic, obstacle, ends, values, summary });
    }
}
