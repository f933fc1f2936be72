//! Drafts scenarios from captures of good behaviour.

mod exchange;
mod margin;
mod selectors;
mod signals;
mod structure;
mod text;

pub use exchange::ExchangeLearner;
pub use margin::Margin;
use petriwire_wire::{FieldId, FieldTable, Frame};
pub use signals::SignalLearner;
pub use structure::StructureLearner;

/// Takes every frame of a capture in order, and then writes a draft.
pub trait Learner {
    /// Takes the next frame. An error means that a size limit is reached.
    fn handle_frame(&mut self, frame: Frame) -> Result<(), Error>;

    /// Writes the draft. `source` names the capture in its opening comment.
    fn finish(&self, source: &str) -> Result<Draft, Error>;
}

/// The text of a `.seq` file, and what its user should know before relying on it.
#[derive(Debug)]
pub struct Draft {
    /// A complete scenario or rule file.
    pub text: String,
    /// Sentences, for example about a refusal that the draft expects.
    pub warnings: Vec<String>,
}

/// Why nothing can be learned from a capture.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn past_limit(frame: u64, limit: usize, what: &str) -> Self {
        Self(format!("frame {frame}: the limit is {limit} {what}; cut out the part that matters"))
    }
}

/// One of the built-in fields.
fn field(table: &FieldTable, name: &str) -> FieldId {
    table.find(name).unwrap_or_else(|| panic!("{name} is a built-in field"))
}
