//! State spaces, and CTL model checking on them.
//!
//! A [`PtNet`] is explored into a [`StateSpace`], with its markings packed into a few bits each.
//! Anything else that has states and moves is explored into an [`ExplicitGraph`]. Both are a
//! [`StateGraph`], on which a [`Ctl`] formula can be checked.

mod counterexample;
mod ctl;

mod graph;
mod marking_store;
mod pt_net;
mod state_space;
#[cfg(test)]
mod tests;
mod untimed;

#[allow(deprecated)]
pub use crate::deprecated::analysis::*;
pub use ctl::{AtomEvaluator, Ctl, CtlNode, CtlResult};
pub use graph::{Budget, ExplicitGraph, GraphRun, RunEnd, StateGraph, StateId};
pub use pt_net::{PtNet, PtPlace, PtTransition};
pub use state_space::{Cutoff, StateSpace};
pub use untimed::UntimedMove;
