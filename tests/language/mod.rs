//! Scenarios, checked and replayed.

mod letters;
mod random;
mod reference;
mod token_game;
