//! Drafts scenarios from captures of good behaviour.
//!
//! A learner takes every frame of a capture in order, and then gives a [`Draft`].

mod exchange;
mod margin;
mod roster;
mod text;

pub use exchange::ExchangeLearner;
pub use margin::Margin;

/// The text of a `.seq` file, and what its user should know before relying on it.
#[derive(Debug)]
pub struct Draft {
    pub text: String,
    pub warnings: Vec<String>,
}

/// Why nothing can be learned from a capture.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// One of the built-in fields.
fn field(table: &petriwire_wire::FieldTable, name: &str) -> petriwire_wire::FieldId {
    table.find(name).unwrap_or_else(|| panic!("{name} is a built-in field"))
}
