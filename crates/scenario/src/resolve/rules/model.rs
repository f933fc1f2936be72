//! A compiled rule: a scenario, and what turns its failures into findings.

use std::fmt;
use std::sync::Arc;

use petriwire_wire::FieldId;

use crate::filter::{Condition, Expr};
use crate::model::{Scenario, Step};
use crate::participant::ParticipantId;
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Info,
    Warning,
    Error,
}

impl Severity {
    pub(super) const ALL: [Self; 3] = [Self::Error, Self::Warning, Self::Info];

    pub fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(self.name())
    }
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Rule {
    pub name: Span,
    /// The name that its findings bear.
    pub reports: String,
    /// It has only the participants that the rule names.
    pub scenario: Arc<Scenario>,
    /// The file with all its participants, if the rule reads its signals.
    pub signals_from: Option<Arc<Scenario>>,
    pub severity: Severity,
    /// Whom its findings are about.
    pub station: Option<Operand>,
    /// An instance that is open for longer is a finding, until it completes.
    pub overdue: Option<i64>,
    /// An instance is closed after this long, as if the input had ended.
    pub lifetime: Option<i64>,
    /// An instance that is still open at the end is a finding.
    pub must_end: bool,
    /// An instance that has missed a deadline goes on when one of the awaited steps comes.
    pub resumes: bool,
    /// It is an `always`, whose trigger may hold from the start.
    pub is_invariant: bool,
    /// No instance starts while another with the same values is open.
    pub per: Option<Vec<Operand>>,
    /// Findings with the same values are one.
    pub fold: Option<Vec<Operand>>,
    pub recalls: Vec<FrameLookup>,
    pub clauses: Vec<(Guard, Clause)>,
}

/// A value in a text or a key.
#[derive(Clone, Debug)]
pub enum Operand {
    Participant(ParticipantId, ParticipantAttribute),
    /// Whom the finding is about.
    Subject,
    /// With the field that says how to print it.
    Value(Expr, Option<FieldId>),
}

impl Operand {
    pub fn expr(&self) -> Option<&Expr> {
        if let Self::Value(expr, _) = self { Some(expr) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParticipantAttribute {
    /// The name if it is known, else the MAC address.
    Name,
    Mac,
    Ip,
}

#[derive(Debug)]
pub enum TemplatePart {
    Text(String),
    Operand(Operand),
}

#[derive(Debug)]
pub enum Guard {
    Always,
    If(Condition),
    /// If no earlier clause of its kind has applied.
    Otherwise,
}

/// What a line of a rule adds to a finding.
#[derive(Debug)]
pub enum Clause {
    Text(Vec<TemplatePart>),
    Advice(Vec<TemplatePart>),
    Severity(Severity),
    /// There is no finding.
    Dismiss,
    /// The names of rules, and how long before this finding began theirs may have ended.
    CausedBy(Vec<String>, i64),
    /// Frame numbers.
    Evidence(Vec<Expr>),
}

/// Looks up the latest frame of a kind when a finding is made, and fills a label with it.
#[derive(Debug)]
#[non_exhaustive]
pub struct FrameLookup {
    pub step: Step,
    /// The parts of the step's filter that read no label.
    pub conditions: Vec<Condition>,
    /// The other parts: values of the frame, each with the value of a label that it must equal.
    pub equalities: Vec<(Expr, Expr)>,
    /// How long before the trigger it may lie.
    pub within: Option<i64>,
}
