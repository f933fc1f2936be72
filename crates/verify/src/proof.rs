//! What `verify` found out about one net. Every report is made from it.

use petriwire_petri::analysis::RunEnd;
use petriwire_scenario::Diagnostic;

use crate::witness::Witnesses;

/// Names in here come from the user's files, and may hold anything.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Proof {
    pub name: String,
    /// `None` if only the properties that a change touches were asked for.
    pub space: Option<StateSpaceSummary>,
    /// Only for a scenario.
    pub soundness: Option<Soundness>,
    /// Only for a composition.
    pub components: Vec<String>,
    pub links: Vec<ComponentLink>,
    pub claims: Vec<Claim>,
    /// The properties that a change cannot affect.
    pub untouched: Vec<String>,
    pub notes: Vec<String>,
    pub witnesses: Witnesses,
}

impl Proof {
    /// False if anything is wrong; else `None` if anything is unknown.
    pub fn holds(&self) -> Option<bool> {
        all(self.claims.iter().map(|claim| claim.holds).chain([self.is_sound()]))
    }

    /// The same, with the properties left aside.
    pub fn is_sound(&self) -> Option<bool> {
        let space = self.space.iter().map(|space| space.cutoff.is_none().then_some(true));
        all(space.chain(self.soundness.iter().map(|soundness| soundness.is_sound)))
    }
}

fn all(answers: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let worst = answers.min_by_key(|answer| answer.map_or(1, |holds| 2 * u8::from(holds)));
    worst.unwrap_or(Some(true))
}

/// With a cutoff, the numbers are those of the explored part.
#[derive(Debug)]
#[non_exhaustive]
pub struct StateSpaceSummary {
    pub states: usize,
    pub moves: u64,
    /// Why it was not explored to the end.
    pub cutoff: Option<String>,
    /// A place on which tokens pile up without end.
    pub unbounded: Option<String>,
    /// A shortest run into one.
    pub deadlock: Option<FiringTrace>,
    /// The most tokens on each place that has a name.
    pub bounds: Vec<(String, u64)>,
    pub most_tokens: u64,
    /// Those that are known never to fire.
    pub dead_transitions: Vec<String>,
}

impl StateSpaceSummary {
    pub fn has_deadlock(&self) -> Option<bool> {
        (self.deadlock.is_some() || self.cutoff.is_none()).then_some(self.deadlock.is_some())
    }
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Soundness {
    /// It can pass, and each step can fire.
    pub is_sound: Option<bool>,
    pub findings: Vec<Diagnostic>,
}

/// Interface places on which one component can affect another.
#[derive(Debug)]
#[non_exhaustive]
pub struct ComponentLink {
    pub from: String,
    pub to: String,
    pub places: Vec<String>,
}

/// A property and its result.
#[derive(Debug)]
#[non_exhaustive]
pub struct Claim {
    pub name: String,
    pub formula: String,
    pub holds: Option<bool>,
    /// Only if one run can show why it is false.
    pub counterexample: Option<FiringTrace>,
    /// Those of a composition that it was checked on.
    pub components: Vec<String>,
    /// How many it was checked on.
    pub states: usize,
}

/// A run from the start.
#[derive(Debug)]
#[non_exhaustive]
pub struct FiringTrace {
    pub firings: Vec<TraceFiring>,
    pub end: RunEnd,
    /// The marked places after the last firing.
    pub marking: Vec<(String, u64)>,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct TraceFiring {
    pub name: String,
    /// Where a step is written.
    pub line: Option<usize>,
    pub arrows: Vec<TraceArrow>,
}

/// A message between two participants, or a token between two components.
#[derive(Debug)]
#[non_exhaustive]
pub struct TraceArrow {
    pub from: String,
    pub to: String,
    pub label: String,
    pub is_lost: bool,
}

pub(crate) fn stopped_at(max_states: usize) -> String {
    format!("it has more than {max_states} states; --max-states raises that limit")
}
