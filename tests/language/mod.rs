//! Scenarios, checked and replayed.

mod actions;
mod captures;
mod filters;
mod letters;
mod random;
mod reference;
mod replaying;
mod token_game;
