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
mod source;
mod syntax;

pub use builtin::builtin_files;
pub use diagnostic::{Diagnostic, Level, LoadError, nearest};
pub use filter::{
    Arithmetic, Comparison, Condition, Expr, Filter, Function, Kept, Quantifier, Scope,
    Surroundings, Term, format_duration, parse_duration,
};
pub use loader::{Loader, Suite};
pub use model::{
    Action, Block, Bounds, Fragment, LabelSlot, Modification, Party, Property, Quantity, Scenario,
    Step,
};
pub use participant::{Participant, ParticipantId, Selector};
pub use resolve::rules::*;
pub use source::{Site, SourceFile, decode_text};
