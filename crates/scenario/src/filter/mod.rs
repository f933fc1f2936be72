//! Wireshark-style display filters: type-checked once, then evaluated on each frame.

mod check;
mod compare;
mod eval;
pub(crate) mod function;
mod literal;
mod modify;
mod operators;
mod signals;
mod traffic_classes;
mod types;
mod units;

pub(crate) use check::{LabelScope, TypeChecker};
pub use eval::{CapturedValues, EvalContext};
pub use function::{Function, QueryHandler};
pub use literal::{format_duration, parse_duration};
pub(crate) use literal::{parse_mac, unquote, unquote_text};
pub use operators::{bytes_of, number_of};
use petriwire_wire::{FieldId, FieldTable, Packet, Value};
pub(crate) use traffic_classes::{intersection, union};
pub(crate) use types::{Type, TypedExpr, combine};

use crate::builtin;
use crate::definitions::Definitions;
use crate::diagnostic::LoadError;
use crate::imports::Imports;
use crate::source::{SourceFile, Span};
use crate::syntax;

/// A type-checked expression. It has no value, one, or one for each occurrence of a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Expr {
    /// A literal, or the result of constant folding.
    Constant(Value<'static>),
    /// Every occurrence of a field in the current frame.
    Field(FieldId),
    /// A field of a labelled frame: an index into [`Scenario::slots`](crate::Scenario::slots).
    Label(usize),
    /// An index into [`Scenario::signals`](crate::Scenario::signals).
    Signal(usize),
    /// `field#N`, but counted from 0.
    Occurrence(Box<Expr>, usize),
    /// `value[…]`: the bytes of these ranges, concatenated.
    Slice(Box<Expr>, Vec<SliceRange>),
    /// A binary operator, applied to every pair of values.
    Arithmetic(Box<Expr>, Arithmetic, Box<Expr>),
    /// A function and its arguments.
    Call(Function, Vec<Expr>),
}

/// An inclusive range of bytes. Negative positions count from the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SliceRange {
    first: i64,
    last: i64,
}

/// A binary operator. Overflow and division by zero give no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, which rounds integers towards zero.
    Divide,
    /// `%`
    Remainder,
    /// `&`, on integers or byte by byte.
    BitAnd,
    /// `|`, on integers or byte by byte.
    BitOr,
    /// `^`, on integers or byte by byte.
    BitXor,
}

/// A comparison operator. Floats that differ only by rounding are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `==` or `===`, depending on the [`Quantifier`].
    Equal,
    /// `!=` or `!==`, depending on the [`Quantifier`].
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
    /// The right bytes occur within the left ones.
    Contains,
}

/// For how many values a test must hold. Both are false if there is no value at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    /// At least one.
    Any,
    /// Every one.
    All,
}

/// A type-checked filter. Evaluate it with [`Condition::holds`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Condition {
    /// Holds for every frame, or for none.
    Constant(bool),
    /// The expression has a value.
    Present(Expr),
    /// The expression has a value that is not zero.
    NonZero(Expr),
    /// The fast form, which every comparison of an integer field with constants takes.
    FieldIn {
        /// An integer, boolean or time field.
        field: FieldId,
        /// How many occurrences must lie in the ranges.
        quantifier: Quantifier,
        /// Inclusive, sorted and disjoint.
        ranges: Vec<(i128, i128)>,
    },
    /// Compares every value on the left with every value on the right.
    Compare {
        /// The left operand.
        left: Expr,
        /// For how many pairs the comparison must hold.
        quantifier: Quantifier,
        /// The operator.
        comparison: Comparison,
        /// The right operand, converted to a common unit with the left one.
        right: Expr,
    },
    /// `left in {…}`.
    In {
        /// The values to look up.
        left: Expr,
        /// How many of them must pass.
        quantifier: Quantifier,
        /// True for `not in`.
        is_negated: bool,
        /// Inclusive. A single member is a range with equal ends.
        ranges: Vec<(Expr, Expr)>,
    },
    /// `left matches "…"`.
    Matches {
        /// A string or byte string.
        left: Expr,
        /// How many values must match.
        quantifier: Quantifier,
        /// Ignores case, as in Wireshark.
        pattern: regex_lite::Regex,
    },
    /// `!`. The negation of "unknown" is "unknown".
    Not(Box<Condition>),
    /// `&&`
    All(Vec<Condition>),
    /// `||`
    Any(Vec<Condition>),
    /// `^^`: an odd number of them hold.
    Odd(Vec<Condition>),
}

/// One operand of a filter's top-level `&&`, so that a result can name the one that failed.
#[derive(Clone, Debug)]
pub struct Term {
    /// Its source text.
    pub site: Span,
    /// Its compiled form.
    pub condition: Condition,
    /// The fields that it reads from the current frame, without those of labels.
    pub fields: Vec<FieldId>,
}

/// A stand-alone filter, as given on the command line. It can use the messages of the built-in
/// libraries.
#[derive(Debug)]
pub struct Filter {
    condition: Condition,
    fields: Vec<FieldId>,
}

impl Filter {
    /// Parses and type-checks `text`. An empty text matches every frame.
    pub fn parse(text: &str, table: &FieldTable) -> Result<Self, LoadError> {
        let libraries =
            builtin::builtin_files().iter().filter_map(|file| file.0.strip_prefix("lib/"));
        let prelude: String = libraries.map(|name| format!("#import {name}\n")).collect();
        let files = Imports::default().load(&SourceFile::new("libraries", &prelude, None))?;
        let definitions = Definitions::new(&files)?;
        let source = SourceFile::new("filter", text.replace(['\r', '\n'], " ").trim(), None);
        let mut checker = TypeChecker::new(table, &definitions);
        let condition = match source.text.as_str() {
            "" => Condition::Constant(true),
            _ => checker.condition(&syntax::parse_value(&Span::whole(&source))?)?,
        };
        Ok(Self { condition, fields: checker.fields() })
    }

    /// The fields that must be decoded for [`Filter::matches`].
    pub fn fields(&self) -> impl Iterator<Item = FieldId> + use<> {
        self.fields.clone().into_iter()
    }

    /// Whether the filter holds. Fields that a truncated frame lacks count as absent.
    pub fn matches(&self, packet: &Packet) -> bool {
        self.condition.holds(&EvalContext::for_packet(packet).ignoring_truncation()) == Some(true)
    }
}
