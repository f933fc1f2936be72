//! Scenarios, checked and replayed by the binary.

mod actions;
mod captures;
mod filters;
mod replaying;
