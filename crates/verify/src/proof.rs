//! The results of verification, from which every report is made.

use petriwire_petri::analysis::RunEnd;
use petriwire_scenario::Diagnostic;

use crate::witness::Witnesses;

/// The results for one scenario, net or composition.
///
/// Names in here come from the user's files and may hold any character, so escape them.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Proof {
    /// The name of the scenario or net. Those of a composition's components are joined with `+`.
    pub name: String,
    /// `None` if only the properties that a change touches were asked for.
    pub space: Option<StateSpaceSummary>,
    /// Only for a scenario.
    pub soundness: Option<Soundness>,
    /// The names of a composition's components; empty for a single net or a scenario.
    pub components: Vec<String>,
    /// How the components of a composition affect each other.
    pub links: Vec<ComponentLink>,
    /// One for each property that was checked, in the order in which they were given.
    pub claims: Vec<Claim>,
    /// The names of the properties that were skipped because the change cannot affect them.
    pub untouched: Vec<String>,
    /// Hints and caveats for the user.
    pub notes: Vec<String>,
    /// Empty unless the caller stores the result of [`witnesses`](crate::witnesses) here.
    pub witnesses: Witnesses,
}

impl Proof {
    /// False if a property is false or the scenario is unsound; otherwise `None` if anything is
    /// unknown.
    pub fn holds(&self) -> Option<bool> {
        all(self.claims.iter().map(|claim| claim.holds).chain([self.is_sound()]))
    }

    /// As [`holds`](Self::holds), but without the properties.
    pub fn is_sound(&self) -> Option<bool> {
        let space = self.space.iter().map(|space| space.cutoff.is_none().then_some(true));
        all(space.chain(self.soundness.iter().map(|soundness| soundness.is_sound)))
    }
}

/// Three-valued conjunction.
fn all(answers: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let worst = answers.min_by_key(|answer| answer.map_or(1, |holds| 2 * u8::from(holds)));
    worst.unwrap_or(Some(true))
}

/// Figures of a state space. After a cutoff, they cover the explored part.
#[derive(Debug)]
#[non_exhaustive]
pub struct StateSpaceSummary {
    /// The number of states found.
    pub states: usize,
    /// The number of edges between them.
    pub moves: u64,
    /// Why it was not explored completely, as a message for the user.
    pub cutoff: Option<String>,
    /// A place whose number of tokens can grow without limit.
    pub unbounded: Option<String>,
    /// A shortest run into a deadlock, if one was found.
    pub deadlock: Option<FiringTrace>,
    /// Each place with the most tokens that it held; empty for a scenario.
    pub bounds: Vec<(String, u64)>,
    /// The most tokens in any one marking.
    pub most_tokens: u64,
    /// The transitions or steps that are proved never to fire.
    pub dead_transitions: Vec<String>,
}

impl StateSpaceSummary {
    /// `None` if none was found but the exploration was cut off.
    pub fn has_deadlock(&self) -> Option<bool> {
        (self.deadlock.is_some() || self.cutoff.is_none()).then_some(self.deadlock.is_some())
    }
}

/// What [`check()`](crate::check()) says of a scenario.
#[derive(Debug)]
#[non_exhaustive]
pub struct Soundness {
    /// Whether it can pass and each step can fire; `None` if the search gave up.
    pub is_sound: Option<bool>,
    /// The errors and warnings, in the order of their lines.
    pub findings: Vec<Diagnostic>,
}

/// Interface places on which one component can affect another.
#[derive(Debug)]
#[non_exhaustive]
pub struct ComponentLink {
    /// The component that changes the places.
    pub from: String,
    /// The component that reads them.
    pub to: String,
    /// Their names.
    pub places: Vec<String>,
}

/// A property and its result.
#[derive(Debug)]
#[non_exhaustive]
pub struct Claim {
    /// The property's name.
    pub name: String,
    /// The formula as the user wrote it.
    pub formula: String,
    /// `None` if it depends on states that were not explored.
    pub holds: Option<bool>,
    /// Only if the property is false and a single run can show that.
    pub counterexample: Option<FiringTrace>,
    /// The components of a composition that it was checked on.
    pub components: Vec<String>,
    /// The number of states that it was checked on.
    pub states: usize,
}

/// A run from the initial state.
#[derive(Debug)]
#[non_exhaustive]
pub struct FiringTrace {
    /// In order.
    pub firings: Vec<TraceFiring>,
    /// Whether the run then stops or repeats.
    pub end: RunEnd,
    /// The marked places after the last firing; empty for a scenario.
    pub marking: Vec<(String, u64)>,
}

/// One firing in a [`FiringTrace`].
#[derive(Debug)]
#[non_exhaustive]
pub struct TraceFiring {
    /// The transition's name or the step's title.
    pub name: String,
    /// The line of a step; `None` for anything else.
    pub line: Option<usize>,
    /// What a sequence diagram shows for it.
    pub arrows: Vec<TraceArrow>,
}

/// A message between two participants, or a token between two components.
#[derive(Debug)]
#[non_exhaustive]
pub struct TraceArrow {
    /// The sender's name.
    pub from: String,
    /// The receiver's name. It is the sender again for a firing that involves no other component.
    pub to: String,
    /// The name of the message, place or transition.
    pub label: String,
    /// Whether the step erases the frame.
    pub is_lost: bool,
}

pub(crate) fn state_limit_message(max_states: usize) -> String {
    format!("it has more than {max_states} states; --max-states raises that limit")
}
