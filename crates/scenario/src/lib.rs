//! The scenario language: parser, imports, type checker, and compiler to a Petri net.
//!
//! Start with [`Loader`]. It parses files (`syntax`), collects their definitions, resolves names
//! and checks types (`resolve`, `filter`), and builds one net for each test and rule (`compile`).
//! All durations are in nanoseconds.

mod builtin;
mod compile;
mod definitions;
mod deprecated;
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
#[cfg(test)]
mod tests;
mod unit;

pub use builtin::builtin_files;
#[allow(deprecated)]
pub use deprecated::*;
pub use diagnostic::{Diagnostic, DiagnosticLevel, LoadError, closest_match};
pub use filter::function::{Equality, Query, hash_value};
pub use filter::{
    Arithmetic, CapturedValues, Comparison, Condition, EvalContext, Expr, Filter, Function,
    Quantifier, QueryHandler, Term, bytes_of, format_duration, number_of, parse_duration,
};
pub use loader::{Loader, Suite};
pub use model::{
    Action, Block, CampaignHints, Fragment, LabelSlot, LoopBounds, Modification, ParticipantRef,
    Property, Quantity, Scenario, Step, StepKind,
};
pub use participant::{Participant, ParticipantId, StationSelector};
pub use petriwire_signals::decode_text;
pub use resolve::rules::{
    Clause, FrameLookup, Guard, Operand, ParticipantAttribute, PlannedPort, PlannedStation,
    PlannedStructure, Rule, Severity, TemplatePart,
};
pub use signal::{Signal, SignalSource};
pub use source::{SourceFile, Span};
