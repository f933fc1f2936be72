//! Judges frames against scenarios and says what to do with each.
