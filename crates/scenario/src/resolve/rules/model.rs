//! A compiled rule: a scenario, and what turns its failures into findings.

use std::sync::Arc;

use petriwire_wire::FieldId;

use crate::filter::{Condition, Expr};
use crate::model::{Scenario, Step};
use crate::participant::ParticipantId;
use crate::source::Span;

/// How serious a finding is. `Error` sorts highest.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    strum::Display,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
pub enum Severity {
    /// Worth knowing, but not a fault.
    Info,
    /// A possible fault.
    Warning,
    /// A fault.
    Error,
}

impl Severity {
    /// Its keyword, as in rule files and reports.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// A diagnosis rule. Each match of its first step (the trigger) starts an instance. Times are in
/// nanoseconds.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rule {
    /// The name after `rule_begin`.
    pub name: Span,
    /// The rule name that its findings show: the `reports` option, or else `name`.
    pub reports: String,
    /// Its steps. It has only the participants that the rule needs.
    pub scenario: Arc<Scenario>,
    /// If the rule reads signals: the scenario of its file, whose participants those refer to.
    pub signals_from: Option<Arc<Scenario>>,
    /// The default, which a [`Clause::Severity`] overrides.
    pub severity: Severity,
    /// The station that its findings are about.
    pub station: Option<Operand>,
    /// An instance that is open for longer is a finding, until it completes.
    pub overdue: Option<i64>,
    /// An instance is closed after this long, as if the input had ended.
    pub lifetime: Option<i64>,
    /// An instance that is still open at the end is a finding.
    pub must_end: bool,
    /// An instance that has missed a deadline continues when one of the awaited steps fires.
    pub resumes: bool,
    /// It is an `always`, whose trigger may hold from the start.
    pub is_invariant: bool,
    /// No instance starts while another with the same values is open.
    pub per: Option<Vec<Operand>>,
    /// Findings with the same values are merged into one.
    pub fold: Option<Vec<Operand>>,
    /// Its `recall` lines, in the order written.
    pub recalls: Vec<FrameLookup>,
    /// The `text` and `advice` options, then its other lines in the order written.
    pub clauses: Vec<(Guard, Clause)>,
}

impl Rule {
    /// Whether it is the sender or receiver of a step. `recall` lines do not count.
    pub fn uses_participant(&self, id: ParticipantId) -> bool {
        self.scenario.steps.iter().any(|step| step.sender == Some(id) || step.receiver == Some(id))
    }
}

/// A value in a text template or in a key.
#[derive(Clone, Debug)]
pub enum Operand {
    /// `Device`, `Device.mac` or `Device.ip`.
    Participant(ParticipantId, ParticipantAttribute),
    /// `station`: the station that the finding is about.
    Subject,
    /// An expression, and the field whose print format applies to it.
    Value(Expr, Option<FieldId>),
}

impl Operand {
    /// `None` unless it is an [`Operand::Value`].
    pub fn expr(&self) -> Option<&Expr> {
        if let Self::Value(expr, _) = self { Some(expr) } else { None }
    }
}

/// What to show of a participant's station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParticipantAttribute {
    /// Its station name if that is known, otherwise its MAC address.
    Name,
    /// Its MAC address.
    Mac,
    /// Its IPv4 address.
    Ip,
}

/// A part of the text of a finding.
#[derive(Debug)]
pub enum TemplatePart {
    /// Literal text, with control characters escaped.
    Text(String),
    /// A `{…}` placeholder.
    Operand(Operand),
}

/// When a clause applies.
#[derive(Debug)]
pub enum Guard {
    /// It has no condition.
    Always,
    /// If the condition holds. It can read labels, but no frame.
    If(Condition),
    /// If no earlier clause of its kind has applied.
    Otherwise,
}

/// What a line of a rule adds to a finding.
#[derive(Debug)]
pub enum Clause {
    /// What happened.
    Text(Vec<TemplatePart>),
    /// What the user can do about it.
    Advice(Vec<TemplatePart>),
    /// Overrides the rule's severity.
    Severity(Severity),
    /// `unless`: suppresses the finding.
    Dismiss,
    /// The rules whose findings can cause this one, and the longest gap in nanoseconds between
    /// their end and its start.
    CausedBy(Vec<String>, i64),
    /// The numbers of frames to cite.
    Evidence(Vec<Expr>),
}

/// A `recall` line: when a finding is made, looks up the latest matching frame and stores it in a
/// label.
#[derive(Debug)]
#[non_exhaustive]
pub struct FrameLookup {
    /// The step as written. It has a label, and is not part of the net.
    pub step: Step,
    /// The parts of the step's filter that read no label.
    pub conditions: Vec<Condition>,
    /// The other parts: values of the frame, each with the value of a label that it must equal.
    pub equalities: Vec<(Expr, Expr)>,
    /// The frame's greatest age at the time of the trigger, in nanoseconds.
    pub within: Option<i64>,
}
