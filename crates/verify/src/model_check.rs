//! Checks one CTL formula on the states of a net or a scenario.

use petriwire_petri::analysis::{
    Budget, CtlNode, CtlResult, ExplicitGraph, GraphRun, RunEnd, StateGraph, StateId,
};

use crate::formula::{Atom, Formula};
use crate::proof::{Claim, FiringTrace};

/// A state graph, and what atoms can ask of its states. For an unexpanded state, an answer may be
/// `None`.
pub(crate) trait CtlModel {
    fn graph(&self) -> &dyn StateGraph;
    fn tokens(&self, state: StateId, place: usize) -> u64;
    fn is_enabled(&self, state: StateId, moved: u32) -> Option<bool>;
    fn is_deadlock(&self, state: StateId) -> Option<bool>;
    /// The number by which formulas refer to the move with this label.
    fn move_of(&self, label: u32) -> u32 {
        label
    }

    fn trace(&self, run: &GraphRun) -> FiringTrace;

    /// A shortest run into a deadlocked state.
    fn deadlock_trace(&self, state: StateId) -> FiringTrace {
        self.trace(&GraphRun { end: RunEnd::Stops, ..GraphRun::shortest_to(self.graph(), state) })
    }
}

pub(crate) fn check_property(model: &dyn CtlModel, formula: &Formula, budget: Budget) -> Claim {
    let (holds, run) = match answer(model, formula, budget) {
        CtlResult::Holds => (Some(true), None),
        CtlResult::Fails(run) => (Some(false), Some(run)),
        CtlResult::Unknown => (None, None),
    };
    // No single run refutes an existential formula.
    let is_existential = matches!(
        formula.ctl.nodes().last(),
        Some(CtlNode::Next(_) | CtlNode::Until(..) | CtlNode::Forever(_))
    );
    Claim {
        name: formula.property.name.clone(),
        formula: formula.property.text.clone(),
        holds,
        counterexample: run.filter(|_| !is_existential).map(|run| model.trace(&run)),
        components: Vec::new(),
        states: model.graph().states(),
    }
}

fn holds(model: &dyn CtlModel, atom: &Atom, state: StateId) -> Option<bool> {
    match atom {
        Atom::Deadlock => model.is_deadlock(state),
        Atom::Tokens { sum, constant, orderings } => {
            let term = |&(factor, place)| i128::from(model.tokens(state, place)) * factor;
            Some(orderings.contains(&sum.iter().map(term).sum::<i128>().cmp(&-constant)))
        }
        Atom::Enabled(moves) => {
            moves.iter().try_fold(false, |any, &one| Some(any | model.is_enabled(state, one)?))
        }
        Atom::Fired(_) | Atom::Last(_) => None,
    }
}

/// Atoms about the past are checked on a product graph whose states store one bit for each.
fn answer(model: &dyn CtlModel, formula: &Formula, budget: Budget) -> CtlResult {
    let graph = model.graph();

    let past: Vec<&Atom> = formula.atoms.iter().filter(|atom| atom.is_about_past()).collect();
    if past.is_empty() {
        return formula.ctl.check(graph, &|atom, state| holds(model, &formula.atoms[atom], state));
    }
    let remember = |before: u64, label| {
        let bit = |(bit, atom): (usize, &&Atom)| match atom {
            Atom::Fired(moves) | Atom::Last(moves) if moves.contains(&model.move_of(label)) => {
                1 << bit
            }
            Atom::Fired(_) => before & 1 << bit,
            _ => 0,
        };
        past.iter().enumerate().map(bit).sum::<u64>()
    };
    let product = ExplicitGraph::explore((0, 0), budget, |&(state, memory)| {
        let mut moves = Vec::new();
        graph.successors(state, &mut |label, next| {
            moves.push((label, (next, remember(memory, label))));
        });
        graph.is_expanded(state).then_some(moves)
    });
    let bits: Vec<_> =
        formula.atoms.iter().map(|atom| past.iter().position(|one| *one == atom)).collect();
    let mut answer = formula.ctl.check(&product, &|atom, state| {
        let (state, memory) = *product.state(state);
        match bits[atom] {
            Some(bit) => Some(memory >> bit & 1 == 1),
            None => holds(model, &formula.atoms[atom], state),
        }
    });
    if let CtlResult::Fails(run) = &mut answer {
        run.moves.iter_mut().for_each(|(_, state)| *state = product.state(*state).0);
    }
    answer
}
