//! Checks comparisons, and that a value suits the field that it meets.

use petriwire_wire::{FieldType, Value};

use super::check::Checker;
use super::literal::unquote;
use super::operate::integer_of;
use super::values::{Type, Typed};
use super::{Comparison, Condition, Expr, Quantifier, units};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::{self, Form, Literal};

type Ranges = Vec<(i128, i128)>;

fn quantifier_or(written: Option<&Span>, usual: Quantifier) -> Quantifier {
    written
        .map_or(usual, |word| if word.text() == "all" { Quantifier::All } else { Quantifier::Any })
}

impl Checker<'_> {
    pub(super) fn comparison(
        &mut self,
        quantifier: Option<&Span>,
        left: &ast::Expr,
        operator: &Span,
        right: &ast::Expr,
    ) -> Checked<Condition> {
        use Comparison::*;
        let (comparison, usual) = match operator.text() {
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
        let quantifier = quantifier_or(quantifier, usual);
        if self.network(right).is_some() && matches!(comparison, Equal | NotEqual) {
            let left = self.value(left, None)?;
            let ranges = vec![self.member(&left, right, None)?];
            return Ok(Condition::In {
                left: left.expr,
                quantifier,
                is_negated: comparison == NotEqual,
                ranges,
            });
        }
        let site = left.site.to(&right.site);
        if comparison == Contains {
            let whole = self.value(left, None)?;
            let as_bytes = Typed::new(
                whole.expr.clone(),
                if whole.kind == Type::Text { Type::Text } else { Type::Bytes },
            );
            let part = self.value(right, Some(&as_bytes))?;
            if !whole.kind.has_bytes() || !part.kind.has_bytes() {
                return Err(Diagnostic::error(
                    &site,
                    format!("{} cannot contain {}", whole.kind, part.kind),
                ));
            }
            return Ok(Condition::Compare {
                left: whole.expr,
                quantifier,
                comparison,
                right: part.expr,
            });
        }
        let (a, b) = self.sides(left, right)?;
        let (a, b) = units::align(&site, a, b)?;
        let (a, b) = comparable(&site, a, b)?;
        self.demand_fit(&right.site, &b, &a)?;
        self.demand_fit(&left.site, &a, &b)?;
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
                Condition::FieldIn {
                    field,
                    quantifier,
                    ranges: if is_negated { complement(&ranges) } else { ranges },
                }
            }
            _ => Condition::In { left: left.expr, quantifier, is_negated, ranges },
        })
    }

    fn member(
        &mut self,
        of: &Typed,
        first: &ast::Expr,
        last: Option<&ast::Expr>,
    ) -> Checked<(Expr, Expr)> {
        let mut end = |expr: &ast::Expr, side: usize| {
            let value = match self.network(expr) {
                Some(ends) => Typed::constant(ends[side].clone()),
                None => self.value(expr, Some(of))?.in_unit_of(&expr.site, of)?,
            };
            let (same, value) = comparable(&expr.site, of.clone(), value)?;
            if same.kind != of.kind {
                return Err(mismatch(&expr.site, of.kind, value.kind));
            }
            self.demand_fit(&expr.site, &value, of)?;
            Ok(value.expr)
        };
        let (low, high) = (end(first, 0)?, end(last.unwrap_or(first), 1)?);
        match (&low, &high) {
            (Expr::Constant(low), Expr::Constant(high)) if Comparison::Greater.holds(low, high) => {
                Err(Diagnostic::error(&first.site, "this range starts above its end"))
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
        let (subject, ast::Expr { site, form }) =
            (self.value(left, None)?, self.written_out(pattern));
        if !subject.kind.has_bytes() || !matches!(form, Form::Literal(Literal::String)) {
            return Err(Diagnostic::error(
                &left.site,
                "`matches` takes a string field and a pattern in quotes",
            ));
        }
        let text = unquote(site.text()).map_err(|cause| Diagnostic::error(site, cause))?;
        let pattern = regex_lite::RegexBuilder::new(&String::from_utf8_lossy(&text))
            .case_insensitive(true)
            .build();
        let pattern = pattern
            .map_err(|cause| Diagnostic::error(site, format!("this pattern is wrong: {cause}")))?;
        Ok(Condition::Matches { left: subject.expr, quantifier, pattern })
    }

    /// A constant must lie in the range of the field that it meets.
    pub fn demand_fit(&self, site: &Span, value: &Typed, other: &Typed) -> Checked<()> {
        if let (Expr::Constant(value), &Expr::Signal(index)) = (&value.expr, &other.expr) {
            return self.demand_in_range(site, value, index);
        }
        let (Expr::Constant(value), Some(field)) = (&value.expr, other.field) else {
            return Ok(());
        };
        let field = self.table.get(field);
        let range = match field.kind() {
            FieldType::Bool => 0..=1,
            FieldType::Unsigned { bits } => 0..=(1 << bits) - 1,
            FieldType::Signed { bits } => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
            _ => return Ok(()),
        };
        match value {
            Value::Int(number) if !range.contains(number) => Err(Diagnostic::error(
                site,
                format!("{number} is out of range for `{}`", field.name()),
            )
            .help(format!("it holds {} to {}", range.start(), range.end()))),
            _ => Ok(()),
        }
    }
}

fn constant_integer(expr: &Expr) -> Option<i128> {
    let Expr::Constant(value) = expr else { return None };
    integer_of(value)
}

fn mismatch(site: &Span, a: Type, b: Type) -> Diagnostic {
    Diagnostic::error(site, format!("cannot compare {a} with {b}"))
}

fn comparable(site: &Span, a: Typed, b: Typed) -> Checked<(Typed, Typed)> {
    let is_plain_bytes = |kind| matches!(kind, Type::Bytes);
    match (a.kind, b.kind) {
        (x, y) if x == y || x.is_number() && y.is_number() => Ok((a, b)),
        (x, y) if x.has_bytes() && y.has_bytes() && (is_plain_bytes(x) || is_plain_bytes(y)) => {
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
