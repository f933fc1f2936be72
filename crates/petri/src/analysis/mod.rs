//! State spaces, and CTL on them.
//!
//! A [`PlainNet`] is explored into a [`StateSpace`], with its markings packed into a few bits each.
//! Anything else that has states and moves is explored into a [`Listed`]. Both are a [`Graph`].

mod counterexample;
mod ctl;
mod graph;
mod plain;
mod space;
mod store;
mod untimed;

pub use ctl::{Answer, Atoms, Ctl, Node};
pub use graph::{Budget, Graph, Listed, Run, RunEnd, State};
pub use plain::{PlainNet, PlainPlace, PlainTransition};
pub use space::{Cutoff, StateSpace};
pub use untimed::Move;
