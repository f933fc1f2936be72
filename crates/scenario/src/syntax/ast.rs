//! The syntax tree.

use std::sync::Arc;

use crate::source::{Site, SourceFile};

#[derive(Debug)]
pub(crate) struct File {
    pub source: Arc<SourceFile>,
    pub imports: Vec<Site>,
    pub definitions: Vec<Definition>,
    /// Each `module` line, with its options.
    pub modules: Vec<(Site, Vec<Setting>)>,
    pub structure: Vec<StructureLine>,
    pub body: Vec<Item>,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub name: Site,
    pub meaning: Meaning,
}

#[derive(Debug)]
pub(crate) enum Meaning {
    Participant(Vec<Setting>),
    Signal(Vec<Setting>),
    Message(Expr),
    Constant(Expr),
    Property(Site),
    Sequence { parameters: Vec<Site>, body: Vec<Item> },
    Rule { options: Vec<Setting>, body: Vec<Item>, lines: Vec<RuleLine> },
    Protocol { options: Vec<Setting>, fields: Vec<(Site, Vec<Setting>)> },
}

#[derive(Debug)]
pub(crate) enum Item {
    Step(Box<Step>),
    When(Box<When>),
    Force { site: Site, signal: Site, value: Expr },
    Release { site: Site, signal: Site },
    Wait { site: Site, duration: Expr },
    Call { site: Site, name: Site, arguments: Vec<Site> },
    Fragment { site: Site, kind: FragmentKind, options: Vec<Setting>, branches: Vec<Vec<Item>> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FragmentKind {
    Loop,
    Par,
    Alt,
    Opt,
    Neg,
    Strict,
    Given,
}

#[derive(Debug)]
pub(crate) struct Step {
    pub site: Site,
    pub message: Site,
    pub sender: Site,
    pub receiver: Site,
    pub selects: Option<Expr>,
    pub judges: Option<Expr>,
    pub label: Option<Site>,
    pub options: Vec<Setting>,
    pub actions: Vec<(Site, Action)>,
}

#[derive(Debug)]
pub(crate) struct When {
    pub site: Site,
    pub filter: Expr,
    pub label: Option<Site>,
    pub options: Vec<Setting>,
}

#[derive(Debug)]
pub(crate) enum Action {
    Erase,
    Duplicate,
    Delay(Expr),
    Modify { target: Expr, value: Expr },
}

/// What a rule holds beside its steps.
#[derive(Debug)]
pub(crate) enum RuleLine {
    Clause(Guard, Clause),
    Per(Vec<Expr>),
    Fold(Vec<Expr>),
    Recall(Item),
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
    Text(Site),
    Advice(Site),
    Severity(Site),
    Dismiss,
    CausedBy(Vec<Site>, Vec<Setting>),
    Evidence(Vec<Expr>),
}

#[derive(Debug)]
pub(crate) enum StructureLine {
    Station(Site, Vec<Setting>),
    Cable(Vec<Site>),
}

/// One entry in square brackets.
#[derive(Debug)]
pub(crate) struct Setting {
    pub name: Site,
    pub value: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub site: Site,
    pub form: Form,
}

#[derive(Debug)]
pub(crate) enum Form {
    /// What a literal means depends on what it meets, so its site's text is read later.
    Literal(Literal),
    Path,
    /// An option's value that is no expression.
    Raw,
    Function(Site, Vec<Expr>),
    Occurrence(Box<Expr>, Site),
    Slice(Box<Expr>, Vec<Site>),
    Minus(Box<Expr>),
    Arithmetic(Box<Expr>, Site, Box<Expr>),
    Compare {
        quantifier: Option<Site>,
        left: Box<Expr>,
        operator: Site,
        right: Box<Expr>,
    },
    In {
        quantifier: Option<Site>,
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
