//! What a run remembers from the steps that have fired, and the quantities computed from it.

use std::sync::Arc;

use petriwire_petri::{Evaluator, QuantityId};
use petriwire_scenario::{CapturedValues, EvalContext, Scenario};

use crate::participants::Bindings;

/// The state that each candidate of a token game has besides its marking.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Memory {
    pub bindings: Bindings,
    /// By slot; empty until a labelled step fires.
    pub labels: Vec<CapturedValues>,
}

/// Computes deadlines and loop bounds, which may read labels.
pub(crate) struct QuantityEvaluator(pub Arc<Scenario>);

impl Evaluator for QuantityEvaluator {
    type Memory = Memory;

    #[inline]
    fn quantity(&self, id: QuantityId, memory: &Memory) -> Option<i64> {
        let scope = EvalContext::default().with_labels(&memory.labels);
        self.0.quantities[id.index()].value.number(&scope).filter(|&number| number >= 0)
    }
}
