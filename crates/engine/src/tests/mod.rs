//! Tests of the whole engine, on frames that are built in memory.

mod imports;
mod language;
mod letters;
mod random;
mod reference;
mod restart;
mod tests_and_rules;
