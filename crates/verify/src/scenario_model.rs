//! The state space of a scenario: every order in which its steps can fire, without time.
//!
//! As in a run, a silent transition fires only together with the step that needs it.

use petriwire_petri::analysis::{Budget, ExplicitGraph, GraphRun, StateGraph, StateId};
use petriwire_petri::{PlaceId, StepId, Weight};
use petriwire_scenario::{Action, LoadError, Scenario};
use petriwire_wire::FieldTable;

use crate::check::{AbstractRun, AbstractState, check};
use crate::formula::{CtlProperty, SymbolTable};
use crate::model_check::{CtlModel, check_property};
use crate::proof::{
    FiringTrace, Proof, Soundness, StateSpaceSummary, TraceArrow, TraceFiring, state_limit_message,
};
use crate::scenario_parts::main_steps;

/// The label of the silent moves to the end. All other labels are step ids.
const TO_THE_END: u32 = u32::MAX;

/// Runs [`check()`], explores the scenario, and checks its own properties and then `more`. The
/// error is a mistake in a formula.
pub fn verify_scenario(
    scenario: &Scenario,
    table: &FieldTable,
    more: &[CtlProperty],
    budget: Budget,
) -> Result<Proof, LoadError> {
    let names = symbols_of(scenario);
    let properties = CtlProperty::all_in(scenario).chain(more.iter().cloned());
    let formulas = properties.map(|one| one.parse(&names)).collect::<Result<Vec<_>, _>>()?;

    let checked = check(scenario, table)?;
    let mut run = AbstractRun::new(scenario, table);
    let graph = ExplicitGraph::explore(run.start(), budget, |state| {
        let mut moves: Vec<(u32, AbstractState)> = Vec::new();
        for one in run.moves(state).ok()? {
            let label = one.sequence.step().map_or(TO_THE_END, |step| step.0);
            let edge = one.outcome.ok().map(|next| (label, next));
            moves.extend(edge.filter(|edge| !moves.contains(edge)));
        }
        Some(moves)
    });
    let model = ScenarioModel { scenario, graph };
    let mut space = model.space(budget);
    space.dead_transitions =
        checked.dead_steps.iter().map(|&step| step_name(scenario, step)).collect();
    let mut weights = scenario.net.transitions().iter().flat_map(|transition| &transition.outputs);
    let is_computed = weights.any(|arc| matches!(arc.1, Weight::Computed(_)));
    let note = "a loop's bound that a run computes was tried with 0, 1 and 2";
    Ok(Proof {
        name: scenario.name().to_owned(),
        space: Some(space),
        soundness: Some(Soundness { is_sound: checked.is_sound, findings: checked.diagnostics }),
        claims: formulas.iter().map(|formula| check_property(&model, formula, budget)).collect(),
        notes: is_computed.then(|| note.to_owned()).into_iter().collect(),
        ..Proof::default()
    })
}

fn step_name(scenario: &Scenario, step: StepId) -> String {
    format!("{} in line {}", scenario.title(step), scenario.step(step).site.line())
}

pub(crate) fn symbols_of(scenario: &Scenario) -> SymbolTable {
    let net = &scenario.net;
    let names_of = |id: StepId| {
        let step = scenario.step(id);
        let is_own = std::sync::Arc::ptr_eq(&step.site.file, &scenario.source);
        let line = is_own.then(|| format!("line {}", step.site.line()));
        let names =
            [Some(step.message.clone()), Some(scenario.title(id)), step.label.clone(), line];
        names.into_iter().flatten().map(move |name| (name, id.0))
    };
    SymbolTable {
        places: vec![("start".into(), net.start().index()), ("end".into(), net.end().index())],
        moves: main_steps(net).flat_map(names_of).collect(),
        kind_of_move: "step",
        advice: "A step outside any `neg` goes by its label, its message or `line N`",
    }
}

struct ScenarioModel<'a> {
    scenario: &'a Scenario,
    graph: ExplicitGraph<AbstractState>,
}

impl ScenarioModel<'_> {
    fn space(&self, budget: Budget) -> StateSpaceSummary {
        let states = 0..self.graph.states() as StateId;
        let tokens = |state| self.graph.state(state).marking.tokens().iter().map(|one| one.count);
        let deadlock = states.clone().find(|&state| self.is_deadlock(state) == Some(true));
        let totals = states.map(|state| tokens(state).fold(0, u64::saturating_add));
        StateSpaceSummary {
            states: self.graph.states(),
            moves: self.graph.move_count() as u64,
            cutoff: (!self.graph.is_complete()).then(|| match self.graph.states() {
                states if states > budget.max_states => state_limit_message(budget.max_states),
                _ => "a state has too many silent moves".into(),
            }),
            unbounded: None,
            deadlock: deadlock.map(|state| self.deadlock_trace(state)),
            bounds: Vec::new(),
            most_tokens: totals.max().unwrap_or(0),
            dead_transitions: Vec::new(),
        }
    }
}

impl CtlModel for ScenarioModel<'_> {
    fn graph(&self) -> &dyn StateGraph {
        &self.graph
    }

    fn tokens(&self, state: StateId, place: usize) -> u64 {
        self.graph.state(state).marking.get(PlaceId(place as u32)).map_or(0, |token| token.count)
    }

    fn is_enabled(&self, state: StateId, moved: u32) -> Option<bool> {
        Some(self.graph.moves_from(state)?.iter().any(|one| one.0 == moved))
    }

    /// The end is no deadlock.
    fn is_deadlock(&self, state: StateId) -> Option<bool> {
        let has_ended = self.tokens(state, self.scenario.net.end().index()) > 0;
        Some(!has_ended && self.graph.moves_from(state)?.is_empty())
    }

    fn trace(&self, run: &GraphRun) -> FiringTrace {
        let scenario = self.scenario;
        let firing = |&(label, _): &(u32, StateId)| {
            let Some(step) = scenario.steps.get(label as usize) else {
                return TraceFiring { name: "the end".into(), line: None, arrows: Vec::new() };
            };
            let arrow = TraceArrow {
                from: scenario.participant_name(step.sender).to_owned(),
                to: scenario.participant_name(step.receiver).to_owned(),
                label: step.message.clone(),
                is_lost: step.actions.iter().any(|action| action.1 == Action::Erase),
            };
            let arrows = step.is_message().then_some(arrow).into_iter().collect();
            TraceFiring {
                name: scenario.title(StepId(label)),
                line: Some(step.site.line()),
                arrows,
            }
        };
        let firings = run.moves.iter().map(firing).collect();
        FiringTrace { firings, end: run.end, marking: Vec::new() }
    }
}
