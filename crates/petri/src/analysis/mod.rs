//! State spaces, and CTL on them.
//!
//! A [`PtNet`] is explored into a [`StateSpace`], with its markings packed into a few bits each.
//! Anything else that has states and moves is explored into a [`ExplicitGraph`]. Both are a [`StateGraph`].

mod counterexample;
mod ctl;

mod graph;
mod plain;
mod space;
mod store;
mod untimed;

#[allow(deprecated)]
pub use crate::deprecated::analysis::*;
pub use ctl::{AtomEvaluator, Ctl, CtlNode, CtlResult};
pub use graph::{Budget, ExplicitGraph, GraphRun, RunEnd, StateGraph, StateId};
pub use plain::{PtNet, PtPlace, PtTransition};
pub use space::{Cutoff, StateSpace};
pub use untimed::UntimedMove;
