//! What a run remembers from the steps that have fired, and the quantities computed from it.

use std::sync::Arc;

use petriwire_petri::{Evaluator, QuantityId};
use petriwire_scenario::{CapturedValues, EvalContext, Scenario};

use crate::participants::Bindings;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RunMemory {
    pub bindings: Bindings,
    /// By slot; empty until a labelled step fires.
    pub labels: Vec<CapturedValues>,
}

pub(crate) struct QuantityEvaluator(pub Arc<Scenario>);

impl Evaluator for QuantityEvaluator {
    type Memory = RunMemory;

    #[inline]
    fn quantity(&self, id: QuantityId, memory: &RunMemory) -> Option<i64> {
        let scope = EvalContext::default().with_labels(&memory.labels);
        self.0.quantities[id.index()].value.number(&scope).filter(|&number| number >= 0)
    }
}
