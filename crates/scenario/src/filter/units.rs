//! Unit conversion and dimensional analysis of expressions.

use petriwire_wire::Value;

use super::types::{Type, TypedExpr};
use super::{Arithmetic, Expr};
use crate::diagnostic::Checked;
use crate::source::Span;
use crate::unit::Unit;

const MAX_NUMBER_LEN: usize = 64;

impl TypedExpr {
    fn apply(self, operator: Arithmetic, number: f64) -> Self {
        let number = Value::Float(number);
        let folded = match &self.expr {
            Expr::Constant(value) => operator.apply(value, &number),
            _ => None,
        };
        let unfolded =
            || Expr::Arithmetic(self.expr.into(), operator, Expr::Constant(number).into());
        let expr = folded.map_or_else(unfolded, Expr::Constant);
        Self { unit: self.unit, ..Self::new(expr, Type::Float) }
    }

    /// Converts a duration to a float with the unit nanoseconds, to combine it with other units.
    fn into_quantity(self) -> Self {
        if self.kind != Type::Time {
            return self;
        }
        let nanosecond = Expr::Constant(Value::Time(1));
        let expr = match self.expr {
            Expr::Constant(Value::Time(time)) => Expr::Constant(Value::Float(time as f64)),
            time => Expr::Arithmetic(time.into(), Arithmetic::Divide, nanosecond.into()),
        };
        Self { unit: Some(Unit::nanoseconds()), ..Self::new(expr, Type::Float) }
    }

    /// The same amount in another unit. `as_difference` ignores the units' zero points, as for °C.
    fn convert(self, site: &Span, to: Option<&Unit>, as_difference: bool) -> Checked<Self> {
        let is_zero = self.is_constant_zero();
        let (from, to) = match (self.unit.clone(), to) {
            (Some(from), Some(to)) if from.has_same_dimension(to) => (from, to),
            (None, _) if is_zero || to.is_none() => return Ok(Self { unit: to.cloned(), ..self }),
            (from, to) => {
                let name = |unit: Option<&Unit>| {
                    unit.map_or("a plain number".into(), |unit| format!("`{unit}`"))
                };
                let (expected, found) = (name(to), name(from.as_ref()));
                let error = site.error(format!("the units do not match: {expected} and {found}"));
                return Err(match (from, to) {
                    (None, Some(unit)) => error
                        .help(format!("write the unit right after the number, as in 2.5{unit}")),
                    (Some(_), None) => error.help("a signal gets its unit with `unit=`"),
                    _ => error,
                });
            }
        };
        let shift = match (from.zero, to.zero) {
            (Some(old), Some(new)) if !as_difference => (old - new) / to.size,
            _ => 0.0,
        };
        let scaled = if from.size == to.size {
            self
        } else {
            self.apply(Arithmetic::Multiply, from.size / to.size)
        };
        let shifted = if shift == 0.0 { scaled } else { scaled.apply(Arithmetic::Add, shift) };
        Ok(Self { unit: Some(to.clone()), ..shifted })
    }

    /// This value in the unit of `other`, to be compared with it or written to it.
    pub(crate) fn in_unit_of(self, site: &Span, other: &Self) -> Checked<Self> {
        let is_ratio = other.unit.is_none()
            && matches!(other.expr, Expr::Arithmetic(..))
            && other.kind == Type::Float;
        match &self.unit {
            None if other.unit.is_none() => Ok(self),
            Some(unit) if is_ratio && !unit.has_dimension() => {
                Ok(Self { unit: None, ..self.convert(site, Some(&Unit::plain()), true)? })
            }
            _ => self.into_quantity().convert(site, other.unit.as_ref(), false),
        }
    }
}

pub(super) fn align(
    site: &Span,
    left: TypedExpr,
    right: TypedExpr,
) -> Checked<(TypedExpr, TypedExpr)> {
    if left.unit.is_none() && right.unit.is_none() {
        return Ok((left, right));
    }
    let (left, right) = (left.into_quantity(), right.into_quantity());
    if left.is_constant() && (!right.is_constant() || left.unit.is_none()) {
        return Ok((left.in_unit_of(site, &right)?, right));
    }
    let right = right.in_unit_of(site, &left)?;
    Ok((left, right))
}

/// Combines two values of which at least one has a unit.
pub(super) fn combine(
    site: &Span,
    left: TypedExpr,
    operator: Arithmetic,
    right: TypedExpr,
) -> Checked<TypedExpr> {
    let (mut left, mut right) = (left.into_quantity(), right.into_quantity());
    let unit = match (operator, &left.unit, &right.unit) {
        (Arithmetic::Multiply | Arithmetic::Divide, Some(unit), None)
        | (Arithmetic::Multiply, None, Some(unit)) => unit.clone(),
        (Arithmetic::Multiply | Arithmetic::Divide, first, Some(second)) => {
            let power = if operator == Arithmetic::Divide { -1 } else { 1 };
            let product = first.clone().unwrap_or_else(Unit::plain).times(second, power);
            product.ok_or_else(|| site.error("this unit's power is too high"))?
        }
        (Arithmetic::BitXor, Some(_), None) => {
            let error = site.error("`^` is not a power here");
            return Err(error.help("write a unit's power as m² or m2"));
        }
        _ => {
            // `T - 5K` is a temperature, but `T1 - T2` and `T - 20°C` are differences.
            let zero = right.unit.as_ref().and_then(|unit| unit.zero);
            let is_absolute = zero.is_some_and(|zero| zero != 0.0 || !right.is_constant());
            let gives_difference = operator == Arithmetic::Subtract && is_absolute;
            right = right.convert(site, left.unit.as_ref(), !gives_difference)?;
            let mut unit = left.unit.clone().unwrap_or_else(Unit::plain);
            unit.zero = unit.zero.filter(|_| !gives_difference);
            unit
        }
    };
    let is_derived = matches!(operator, Arithmetic::Multiply | Arithmetic::Divide)
        && right.unit.is_some()
        && left.unit.is_some();
    // A value with a unit is divided as a float, even if it is stored as an integer.
    if operator == Arithmetic::Divide {
        left = left.apply(Arithmetic::Multiply, 1.0);
    }
    (left.unit, right.unit) = (None, None);
    let result = super::types::combine(site, left, operator, right)?;
    Ok(if is_derived && !unit.has_dimension() {
        result.apply(Arithmetic::Multiply, unit.size)
    } else {
        TypedExpr { unit: Some(unit), ..result }
    })
}

/// Converts a function's arguments to the first unit that any of them has.
pub(super) fn unify_units(
    site: &Span,
    arguments: Vec<TypedExpr>,
) -> Checked<(Vec<TypedExpr>, Option<Unit>)> {
    let Some(first) = arguments.iter().find(|argument| argument.unit.is_some()).cloned() else {
        return Ok((arguments, None));
    };
    let convert = |argument: TypedExpr| {
        Ok(argument.in_unit_of(site, &first)?.apply(Arithmetic::Multiply, 1.0))
    };
    Ok((arguments.into_iter().map(convert).collect::<Checked<_>>()?, first.unit))
}

/// Parses a number with a unit, such as `2.5bar`. `cause` is the error if it is not one.
pub(super) fn quantity(
    text: &str,
    other: Option<&TypedExpr>,
    cause: String,
) -> Result<TypedExpr, String> {
    let is_number =
        |&end: &usize| text.get(..end).is_some_and(|start| start.parse::<f64>().is_ok());
    let (number, unit) =
        text.split_at((0..=text.len().min(MAX_NUMBER_LEN)).rfind(is_number).unwrap_or(0));
    match (number.parse(), Unit::parse(unit)) {
        _ if other.is_some_and(|other| other.field.is_some() || other.kind == Type::Bytes) => {
            Err(cause)
        }
        (Ok(number), Some(unit)) => {
            Ok(TypedExpr { unit: Some(unit), ..TypedExpr::constant(Value::Float(number)) })
        }
        (Ok(_), None) if !unit.is_empty() && other.is_some_and(|other| other.unit.is_some()) => {
            Err(format!("unknown unit `{unit}`"))
        }
        _ => Err(cause),
    }
}
