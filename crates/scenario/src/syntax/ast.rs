//! The abstract syntax tree. Names are stored as their spans.

use std::sync::Arc;

use crate::source::{SourceFile, Span};

#[derive(Debug)]
pub(crate) struct File {
    pub source: Arc<SourceFile>,
    pub imports: Vec<Span>,
    pub definitions: Vec<Definition>,
    /// Each `module` line, with its options.
    pub modules: Vec<(Span, Vec<Setting>)>,
    pub structure: Vec<StructureLine>,
    pub body: Vec<BodyItem>,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub name: Span,
    pub kind: DefinitionKind,
}

#[derive(Debug)]
pub(crate) enum DefinitionKind {
    Participant(Vec<Setting>),
    Signal(Vec<Setting>),
    Message(Expr),
    Constant(Expr),
    Property(Span),
    Sequence { parameters: Vec<Span>, body: Vec<BodyItem> },
    Rule { options: Vec<Setting>, body: Vec<BodyItem>, lines: Vec<RuleLine> },
    Protocol { options: Vec<Setting>, fields: Vec<(Span, Vec<Setting>)> },
}

/// A `Force` without a value is a `release`. A fragment's `kind` is its keyword without `_begin`.
#[derive(Debug)]
pub(crate) enum BodyItem {
    Step(Box<Step>),
    When(Box<When>),
    Force { site: Span, signal: Span, value: Option<Expr> },
    Wait { site: Span, duration: Expr },
    Call { site: Span, name: Span, arguments: Vec<Span> },
    Fragment { site: Span, kind: Span, options: Vec<Setting>, branches: Vec<Vec<BodyItem>> },
}

impl BodyItem {
    pub fn site(&self) -> &Span {
        match self {
            Self::Step(step) => &step.site,
            Self::When(when) => &when.site,
            Self::Force { site, .. }
            | Self::Wait { site, .. }
            | Self::Call { site, .. }
            | Self::Fragment { site, .. } => site,
        }
    }

    pub fn label(&self) -> Option<&Span> {
        match self {
            Self::Step(step) => step.label.as_ref(),
            Self::When(when) => when.label.as_ref(),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Step {
    pub site: Span,
    pub message: Span,
    pub sender: Span,
    pub receiver: Span,
    pub where_clause: Option<Expr>,
    pub expect_clause: Option<Expr>,
    pub label: Option<Span>,
    pub options: Vec<Setting>,
    pub actions: Vec<(Span, Action)>,
}

#[derive(Debug)]
pub(crate) struct When {
    pub site: Span,
    pub filter: Expr,
    pub label: Option<Span>,
    pub options: Vec<Setting>,
}

#[derive(Debug)]
pub(crate) enum Action {
    Erase,
    Duplicate,
    Delay(Expr),
    Modify { target: Expr, value: Expr },
}

/// A line of a rule that is not a step.
#[derive(Debug)]
pub(crate) enum RuleLine {
    Clause(Guard, Clause),
    Per(Vec<Expr>),
    Fold(Vec<Expr>),
    Recall(BodyItem),
    Always { broken: Box<When>, restored: Box<When>, options: Vec<Setting> },
}

#[derive(Debug)]
pub(crate) enum Guard {
    Always,
    If(Expr),
    Otherwise,
}

#[derive(Debug)]
pub(crate) enum Clause {
    Text(Span),
    Advice(Span),
    Severity(Span),
    Dismiss,
    CausedBy(Vec<Span>, Vec<Setting>),
    Evidence(Vec<Expr>),
}

#[derive(Debug)]
pub(crate) enum StructureLine {
    Station(Span, Vec<Setting>),
    Cable(Vec<Span>),
}

/// One entry in square brackets.
#[derive(Debug)]
pub(crate) struct Setting {
    pub name: Span,
    pub value: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub site: Span,
    pub kind: ExprKind,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    /// Its value depends on the other operand's type, so its text is parsed during type checking.
    Literal(Literal),
    Path,
    /// An option's value that does not parse as an expression.
    Raw,
    Function(Span, Vec<Expr>),
    Occurrence(Box<Expr>, Span),
    Slice(Box<Expr>, Vec<Span>),
    Minus(Box<Expr>),
    Arithmetic(Box<Expr>, Span, Box<Expr>),
    Compare {
        quantifier: Option<Span>,
        left: Box<Expr>,
        operator: Span,
        right: Box<Expr>,
    },
    In {
        quantifier: Option<Span>,
        left: Box<Expr>,
        is_negated: bool,
        members: Vec<(Expr, Option<Expr>)>,
    },
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Xor(Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Literal {
    String,
    Character,
    Uuid,
    Bytes,
    Ipv4,
    Ipv6,
    Number,
}
