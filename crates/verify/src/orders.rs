//! The states of a scenario: every order in which its steps can fire, time left aside.
//!
//! As in a run, a silent move is made only together with the step that needs it.

use petriwire_petri::analysis::{Budget, ExplicitGraph, GraphRun, RunEnd, StateGraph, StateId};
use petriwire_petri::{Net, PlaceId, StepId, Weight};
use petriwire_scenario::{Action, Diagnostic, LoadError, Scenario};
use petriwire_wire::FieldTable;

use crate::check::{Play, Position, check};
use crate::formula::{CtlProperty, Names};
use crate::proof::{
    FiringTrace, Proof, Soundness, StateSpaceSummary, TraceArrow, TraceFiring, stopped_at,
};
use crate::prove::{Model, prove};

/// The label of the silent moves to the end. The others are the numbers of steps.
const TO_THE_END: u32 = u32::MAX;

/// Checks the scenario's own properties, and `more`.
pub fn verify_scenario(
    scenario: &Scenario,
    table: &FieldTable,
    more: &[CtlProperty],
    budget: Budget,
) -> Result<Proof, LoadError> {
    let names = names_in(scenario);
    let parse = |property: CtlProperty| Ok((property.parse(&names)?, property));
    let properties = CtlProperty::all_in(scenario).chain(more.iter().cloned()).map(parse);
    let properties = properties.collect::<Result<Vec<_>, Diagnostic>>()?;

    let findings = check(scenario, table)?;
    let mut play = Play::new(scenario, table);
    let graph = ExplicitGraph::explore(play.start(), budget, |position| {
        let mut moves: Vec<(u32, Position)> = Vec::new();
        for turn in play.turns(position).ok()? {
            let label = turn.way.step().map_or(TO_THE_END, |step| step.0);
            moves.extend(
                turn.outcome.ok().map(|next| (label, next)).filter(|new| !moves.contains(new)),
            );
        }
        Some(moves)
    });
    let orders = Orders { scenario, graph };
    let mut space = orders.space(budget);
    space.dead_transitions =
        findings.dead_steps.iter().map(|&step| step_name(scenario, step)).collect();
    let mut weights = scenario.net.transitions().iter().flat_map(|transition| &transition.outputs);
    let is_computed = weights.any(|arc| matches!(arc.1, Weight::Computed(_)));
    let note = "a loop's bound that a run computes was tried with 0, 1 and 2";
    Ok(Proof {
        name: scenario.name().to_owned(),
        space: Some(space),
        soundness: Some(Soundness { is_sound: findings.is_sound, findings: findings.diagnostics }),
        claims: properties.iter().map(|one| prove(&orders, &one.1, &one.0, budget)).collect(),
        notes: is_computed.then(|| note.to_owned()).into_iter().collect(),
        ..Proof::default()
    })
}

/// The steps that are not inside a `neg`.
pub(crate) fn own_steps(net: &Net) -> impl Iterator<Item = StepId> {
    (0..net.steps().len() as u32)
        .map(StepId)
        .filter(|&step| net.root_of_step(step) == Net::MAIN_BRANCH)
}

fn step_name(scenario: &Scenario, step: StepId) -> String {
    format!("{} in line {}", scenario.title(step), scenario.step(step).site.line())
}

pub(crate) fn names_in(scenario: &Scenario) -> Names {
    let net = &scenario.net;
    let names_of = |id: StepId| {
        let step = scenario.step(id);
        let is_own = std::sync::Arc::ptr_eq(&step.site.file, &scenario.source);
        let line = is_own.then(|| format!("line {}", step.site.line()));
        let names =
            [Some(step.message.clone()), Some(scenario.title(id)), step.label.clone(), line];
        names.into_iter().flatten().map(move |name| (name, id.0))
    };
    Names {
        places: vec![("start".into(), net.start().index()), ("end".into(), net.end().index())],
        moves: own_steps(net).flat_map(names_of).collect(),
        kind_of_move: "step",
        advice: "A step outside any `neg` goes by its label, its message or `line N`",
    }
}

struct Orders<'a> {
    scenario: &'a Scenario,
    graph: ExplicitGraph<Position>,
}

impl Orders<'_> {
    fn space(&self, budget: Budget) -> StateSpaceSummary {
        let states = 0..self.graph.states() as StateId;
        let tokens = |state| self.graph.state(state).marking.tokens().iter().map(|one| one.count);
        let deadlock = states.clone().find(|&state| self.is_deadlock(state) == Some(true));
        let totals = states.map(|state| tokens(state).fold(0, u64::saturating_add));
        StateSpaceSummary {
            states: self.graph.states(),
            moves: self.graph.move_count() as u64,
            cutoff: (!self.graph.is_complete()).then(|| match self.graph.states() {
                states if states > budget.max_states => stopped_at(budget.max_states),
                _ => "a state has too many silent moves".into(),
            }),
            unbounded: None,
            deadlock: deadlock.map(|state| {
                self.trace(&GraphRun {
                    end: RunEnd::Stops,
                    ..GraphRun::shortest_to(&self.graph, state)
                })
            }),
            bounds: Vec::new(),
            most_tokens: totals.max().unwrap_or(0),
            dead_transitions: Vec::new(),
        }
    }
}

impl Model for Orders<'_> {
    fn graph(&self) -> &dyn StateGraph {
        &self.graph
    }

    fn tokens(&self, state: StateId, place: usize) -> u64 {
        self.graph.state(state).marking.get(PlaceId(place as u32)).map_or(0, |token| token.count)
    }

    fn is_enabled(&self, state: StateId, moved: u32) -> Option<bool> {
        Some(self.graph.moves_from(state)?.iter().any(|one| one.0 == moved))
    }

    /// To have come to the end is none.
    fn is_deadlock(&self, state: StateId) -> Option<bool> {
        let has_ended = self.tokens(state, self.scenario.net.end().index()) > 0;
        Some(!has_ended && self.graph.moves_from(state)?.is_empty())
    }

    fn move_of(&self, label: u32) -> u32 {
        label
    }

    fn trace(&self, run: &GraphRun) -> FiringTrace {
        let scenario = self.scenario;
        let firing = |&(label, _): &(u32, StateId)| {
            let Some(step) = scenario.steps.get(label as usize) else {
                return TraceFiring { name: "the end".into(), line: None, arrows: Vec::new() };
            };
            let arrow = TraceArrow {
                from: scenario.party_name(step.sender).to_owned(),
                to: scenario.party_name(step.receiver).to_owned(),
                label: step.message.clone(),
                is_lost: step.actions.iter().any(|action| action.1 == Action::Erase),
            };
            let name = scenario.title(StepId(label));
            TraceFiring {
                name,
                line: Some(step.site.line()),
                arrows: step.is_message().then_some(arrow).into_iter().collect(),
            }
        };
        FiringTrace {
            firings: run.moves.iter().map(firing).collect(),
            end: run.end,
            marking: Vec::new(),
        }
    }
}
