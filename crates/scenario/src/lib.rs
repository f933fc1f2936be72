//! The scenario language: grammar, imports, type checks, and compiling to a net.
//!
//! A [`Loader`] parses files (`syntax`), gathers their definitions, resolves names and checks types
//! (`resolve`, `filter`), and builds one net for each test (`compile`).

mod builtin;
mod compile;
mod definitions;
mod diagnostic;
mod filter;
mod imports;
mod loader;
mod model;
mod participant;
mod resolve;
mod signal;
mod source;
mod syntax;
mod unit;

pub use builtin::builtin_files;
pub use diagnostic::{Diagnostic, Level, LoadError, nearest};
pub use filter::function::{Equality, Question, hash_value};
pub use filter::{
    Arithmetic, Comparison, Condition, Expr, Filter, Function, Kept, Quantifier, Scope,
    Surroundings, Term, bytes_of, format_duration, parse_duration,
};
pub use loader::{Loader, Suite};
pub use model::{
    Action, Block, Bounds, Fragment, LabelSlot, Modification, Party, Property, Quantity, Scenario,
    Step, StepKind, WhenNotes,
};
pub use participant::{Participant, ParticipantId, Selector};
pub use petriwire_signals::decode_text;
pub use resolve::rules::{
    Aspect, Clause, Guard, Operand, Piece, PlannedPort, PlannedStation, Recall, Rule, Severity,
    Structure,
};
pub use signal::{Signal, Source, number_of};
pub use source::{Site, SourceFile};
