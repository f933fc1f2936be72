//! Scenarios, checked and replayed.
