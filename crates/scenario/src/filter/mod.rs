//! Display filters and the expressions in them: checked once, then evaluated on each frame.

mod check;
mod compare;
mod eval;
pub(crate) mod function;
mod literal;
mod operate;
mod rewrite;
mod signals;
mod traffic_classes;
mod units;
mod values;

pub(crate) use check::{Checker, Labels};
pub use eval::{CapturedValues, EvalContext};
pub use function::{Function, QueryHandler};
pub use literal::{format_duration, parse_duration};
pub(crate) use literal::{parse_mac, unquote};
pub use operate::bytes_of;
pub(crate) use operate::float_of;
use petriwire_wire::{FieldId, FieldTable, Packet, Value};
pub(crate) use values::{Type, Typed, combine};

use crate::builtin;
use crate::definitions::Definitions;
use crate::diagnostic::LoadError;
use crate::imports::Imports;
use crate::source::{SourceFile, Span};
use crate::syntax;

/// Has no value, one, or one for each occurrence of a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Expr {
    Constant(Value<'static>),
    Field(FieldId),
    /// A position in [`Scenario::slots`](crate::Scenario::slots).
    Label(usize),
    /// A position in [`Scenario::signals`](crate::Scenario::signals).
    Signal(usize),
    /// Counted from 0.
    Occurrence(Box<Expr>, usize),
    Slice(Box<Expr>, Vec<SliceRange>),
    Arithmetic(Box<Expr>, Arithmetic, Box<Expr>),
    Call(Function, Vec<Expr>),
}

/// Negative positions count from the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SliceRange {
    first: i64,
    last: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Contains,
}

/// For how many values a test must hold. With no value at all, neither does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Any,
    All,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Condition {
    Constant(bool),
    Present(Expr),
    NonZero(Expr),
    /// Every comparison of an integer field with constants takes this form. The ranges are
    /// inclusive, in order, and apart.
    FieldIn {
        field: FieldId,
        quantifier: Quantifier,
        ranges: Vec<(i128, i128)>,
    },
    Compare {
        left: Expr,
        quantifier: Quantifier,
        comparison: Comparison,
        right: Expr,
    },
    In {
        left: Expr,
        quantifier: Quantifier,
        is_negated: bool,
        ranges: Vec<(Expr, Expr)>,
    },
    Matches {
        left: Expr,
        quantifier: Quantifier,
        pattern: regex_lite::Regex,
    },
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// An odd number of them hold.
    Odd(Vec<Condition>),
}

/// One of the parts that `&&` joins, so that a result can name the one that did not hold.
#[derive(Clone, Debug)]
pub struct Term {
    pub site: Span,
    pub condition: Condition,
    /// The frame's own fields that it reads.
    pub fields: Vec<FieldId>,
}

/// A filter on its own, as on the command line. It knows the messages of the built-in libraries.
#[derive(Debug)]
pub struct Filter {
    condition: Condition,
    fields: Vec<FieldId>,
}

impl Filter {
    pub fn parse(text: &str, table: &FieldTable) -> Result<Self, LoadError> {
        let libraries =
            builtin::builtin_files().iter().filter_map(|file| file.0.strip_prefix("lib/"));
        let prelude: String = libraries.map(|name| format!("#import {name}\n")).collect();
        let files = Imports::default().gather(&SourceFile::new("libraries", &prelude, None))?;
        let definitions = Definitions::new(&files)?;
        let source = SourceFile::new("filter", text.replace(['\r', '\n'], " ").trim(), None);
        let mut checker = Checker::new(table, &definitions);
        let condition = match source.text.as_str() {
            "" => Condition::Constant(true),
            _ => checker.condition(&syntax::parse_filter(&source)?)?,
        };
        Ok(Self { condition, fields: checker.fields() })
    }

    pub fn fields(&self) -> impl Iterator<Item = FieldId> + use<> {
        self.fields.clone().into_iter()
    }

    /// A frame that the capture cut short is judged on what is there.
    pub fn matches(&self, packet: &Packet) -> bool {
        self.condition.holds(&EvalContext::for_packet(packet).as_captured()) == Some(true)
    }
}
