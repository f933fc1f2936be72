//! Type checking of comparisons, set membership and regular expressions.

use std::ops::RangeInclusive;

use petriwire_wire::{FieldType, Value};

use super::check::TypeChecker;
use super::literal::unquote_text;
use super::operators::integer_of;
use super::types::{Type, TypedExpr};
use super::{Comparison, Condition, Expr, Quantifier, units};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Literal};

type Ranges = Vec<(i128, i128)>;

fn quantifier_or(written: Option<&Span>, default: Quantifier) -> Quantifier {
    match written.map(Span::text) {
        None => default,
        Some("all") => Quantifier::All,
        Some(_) => Quantifier::Any,
    }
}

impl TypeChecker<'_> {
    pub(super) fn comparison(
        &mut self,
        quantifier: Option<&Span>,
        left: &ast::Expr,
        operator: &Span,
        right: &ast::Expr,
    ) -> Checked<Condition> {
        use Comparison::*;
        let (comparison, default) = match operator.text() {
            "==" | "eq" | "any_eq" => (Equal, Quantifier::Any),
            "===" | "all_eq" => (Equal, Quantifier::All),
            "!=" | "ne" | "all_ne" => (NotEqual, Quantifier::All),
            "!==" | "any_ne" => (NotEqual, Quantifier::Any),
            "<" | "lt" => (Less, Quantifier::Any),
            "<=" | "le" => (LessOrEqual, Quantifier::Any),
            ">" | "gt" => (Greater, Quantifier::Any),
            ">=" | "ge" => (GreaterOrEqual, Quantifier::Any),
            "contains" => (Contains, Quantifier::Any),
            _ => return self.pattern(quantifier_or(quantifier, Quantifier::Any), left, right),
        };
        let quantifier = quantifier_or(quantifier, default);
        if self.network(right).is_some() && matches!(comparison, Equal | NotEqual) {
            let left = self.value(left, None)?;
            let ranges = vec![self.member(&left, right, None)?];
            let is_negated = comparison == NotEqual;
            return Ok(Condition::In { left: left.expr, quantifier, is_negated, ranges });
        }
        let site = left.site.to(&right.site);
        if comparison == Contains {
            let whole = self.value(left, None)?;
            let kind = if whole.kind == Type::Text { Type::Text } else { Type::Bytes };
            let part = self.value(right, Some(&TypedExpr::new(whole.expr.clone(), kind)))?;
            if !whole.kind.has_bytes() || !part.kind.has_bytes() {
                return Err(site.error(format!("{} cannot contain {}", whole.kind, part.kind)));
            }
            return Ok(Condition::Compare {
                left: whole.expr,
                quantifier,
                comparison,
                right: part.expr,
            });
        }
        let (a, b) = self.operands(left, right)?;
        let (a, b) = units::align(&site, a, b)?;
        let (a, b) = comparable(&site, a, b)?;
        self.require_in_range(&right.site, &b, &a)?;
        self.require_in_range(&left.site, &a, &b)?;
        Ok(match (&a.expr, constant_integer(&b.expr)) {
            (&Expr::Field(field), Some(number)) if a.kind != Type::Float => {
                Condition::FieldIn { field, quantifier, ranges: ranges_of(comparison, number) }
            }
            _ => Condition::Compare { left: a.expr, quantifier, comparison, right: b.expr },
        })
    }

    pub(super) fn membership(
        &mut self,
        quantifier: Option<&Span>,
        left: &ast::Expr,
        is_negated: bool,
        members: &[(ast::Expr, Option<ast::Expr>)],
    ) -> Checked<Condition> {
        let quantifier =
            quantifier_or(quantifier, if is_negated { Quantifier::All } else { Quantifier::Any });
        let left = self.value(left, None)?;
        let ranges = members.iter().map(|(first, last)| self.member(&left, first, last.as_ref()));
        let ranges = ranges.collect::<Checked<Vec<_>>>()?;
        let integers =
            ranges.iter().map(|(low, high)| constant_integer(low).zip(constant_integer(high)));
        Ok(match (&left.expr, integers.collect::<Option<Ranges>>()) {
            (&Expr::Field(field), Some(ranges)) if left.kind != Type::Float => {
                let ranges = merged(ranges);
                let ranges = if is_negated { complement(&ranges) } else { ranges };
                Condition::FieldIn { field, quantifier, ranges }
            }
            _ => Condition::In { left: left.expr, quantifier, is_negated, ranges },
        })
    }

    fn member(
        &mut self,
        of: &TypedExpr,
        first: &ast::Expr,
        last: Option<&ast::Expr>,
    ) -> Checked<(Expr, Expr)> {
        let mut end = |expr: &ast::Expr, side: usize| {
            let value = match self.network(expr) {
                Some(ends) => TypedExpr::constant(ends[side].clone()),
                None => self.value(expr, Some(of))?.in_unit_of(&expr.site, of)?,
            };
            let (same, value) = comparable(&expr.site, of.clone(), value)?;
            if same.kind != of.kind {
                return Err(mismatch(&expr.site, of.kind, value.kind));
            }
            self.require_in_range(&expr.site, &value, of)?;
            Ok(value.expr)
        };
        let (low, high) = (end(first, 0)?, end(last.unwrap_or(first), 1)?);
        match (&low, &high) {
            (Expr::Constant(low), Expr::Constant(high)) if Comparison::Greater.holds(low, high) => {
                Err(first.site.error("this range starts above its end"))
            }
            _ => Ok((low, high)),
        }
    }

    /// As in Wireshark, a pattern ignores case.
    fn pattern(
        &mut self,
        quantifier: Quantifier,
        left: &ast::Expr,
        pattern: &ast::Expr,
    ) -> Checked<Condition> {
        let (subject, ast::Expr { site, kind }) =
            (self.value(left, None)?, self.inline_constant(pattern));
        if !subject.kind.has_bytes() || !matches!(kind, ExprKind::Literal(Literal::String)) {
            return Err(left.site.error("`matches` takes a string field and a pattern in quotes"));
        }
        let pattern =
            regex_lite::RegexBuilder::new(&unquote_text(site)?).case_insensitive(true).build();
        let pattern =
            pattern.map_err(|cause| site.error(format!("this pattern is wrong: {cause}")))?;
        Ok(Condition::Matches { left: subject.expr, quantifier, pattern })
    }

    /// Rejects an integer constant that the field or signal `other` can never have.
    pub fn require_in_range(
        &self,
        site: &Span,
        value: &TypedExpr,
        other: &TypedExpr,
    ) -> Checked<()> {
        let Expr::Constant(Value::Int(number)) = value.expr else { return Ok(()) };
        match self.integer_range(other) {
            Some((name, range)) if !range.contains(&number) => {
                let help = format!("it holds {} to {}", range.start(), range.end());
                Err(site.error(format!("{number} is out of range for `{name}`")).help(help))
            }
            _ => Ok(()),
        }
    }

    /// The name and range of an integer field or of an unscaled integer signal.
    fn integer_range(&self, value: &TypedExpr) -> Option<(&str, RangeInclusive<i128>)> {
        if let Expr::Signal(index) = value.expr {
            let signal = &self.definitions.signals[index];
            let range = signal.data_type.range().filter(|_| !signal.is_scaled())?;
            return Some((&signal.name, range));
        }
        let field = self.table.get(value.field?);
        let range = match field.kind() {
            FieldType::Bool => 0..=1,
            FieldType::Unsigned { bits } => 0..=(1 << bits) - 1,
            FieldType::Signed { bits } => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
            _ => return None,
        };
        Some((field.name(), range))
    }
}

fn constant_integer(expr: &Expr) -> Option<i128> {
    let Expr::Constant(value) = expr else { return None };
    integer_of(value)
}

fn mismatch(site: &Span, a: Type, b: Type) -> Diagnostic {
    site.error(format!("cannot compare {a} with {b}"))
}

fn comparable(site: &Span, a: TypedExpr, b: TypedExpr) -> Checked<(TypedExpr, TypedExpr)> {
    match (a.kind, b.kind) {
        (x, y) if x == y || x.is_number() && y.is_number() => Ok((a, b)),
        (x, y) if x.has_bytes() && y.has_bytes() && (x == Type::Bytes || y == Type::Bytes) => {
            Ok((a, b))
        }
        (Type::Bytes, Type::Int) | (Type::Int, Type::Bytes) => {
            Ok((a.into_number(), b.into_number()))
        }
        (x, y) => Err(mismatch(site, x, y)),
    }
}

fn ranges_of(comparison: Comparison, number: i128) -> Ranges {
    match comparison {
        Comparison::Equal | Comparison::Contains => vec![(number, number)],
        Comparison::NotEqual => complement(&[(number, number)]),
        Comparison::LessOrEqual => vec![(i128::MIN, number)],
        Comparison::Greater => complement(&[(i128::MIN, number)]),
        Comparison::GreaterOrEqual => vec![(number, i128::MAX)],
        Comparison::Less => complement(&[(number, i128::MAX)]),
    }
}

fn merged(mut ranges: Ranges) -> Ranges {
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1.saturating_add(1);
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
    ranges
}

fn complement(ranges: &[(i128, i128)]) -> Ranges {
    let starts =
        std::iter::once(Some(i128::MIN)).chain(ranges.iter().map(|range| range.1.checked_add(1)));
    let ends = ranges.iter().map(|range| range.0.checked_sub(1)).chain([Some(i128::MAX)]);
    starts.zip(ends).filter_map(|(start, end)| start.zip(end)).collect()
}
