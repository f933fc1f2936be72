//! Type checking of values. The type of a literal is inferred from the other operand.

use itertools::Itertools;
use petriwire_wire::{FieldId, FieldType, Value};

use super::check::{Symbol, TypeChecker};
use super::literal::{parse_bytes, parse_mac, parse_network, parse_number, unquote};
use super::modify::big_endian;
use super::operators::is_non_zero;
use super::{Arithmetic, EvalContext, Expr, Function, SliceRange, units};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Literal};
use crate::unit::Unit;

/// The static type of a value. It displays as error messages describe it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub(crate) enum Type {
    #[strum(to_string = "true or false")]
    Bool,
    #[strum(to_string = "an integer")]
    Int,
    #[strum(to_string = "a decimal number")]
    Float,
    #[strum(to_string = "a duration")]
    Time,
    #[strum(to_string = "a string")]
    Text,
    #[strum(to_string = "a byte string")]
    Bytes,
    #[strum(to_string = "a MAC address")]
    Mac,
    #[strum(to_string = "an IPv4 address")]
    Ipv4,
    #[strum(to_string = "an IPv6 address")]
    Ipv6,
    #[strum(to_string = "a UUID")]
    Uuid,
}

impl Type {
    pub fn has_bytes(self) -> bool {
        !self.is_number() && self != Self::Time
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Bool | Self::Int | Self::Float)
    }

    fn of_field(kind: FieldType) -> Self {
        match kind {
            FieldType::Bool => Self::Bool,
            FieldType::Unsigned { .. } | FieldType::Signed { .. } => Self::Int,
            FieldType::Float => Self::Float,
            FieldType::Time => Self::Time,
            FieldType::Text => Self::Text,
            FieldType::Protocol | FieldType::Bytes => Self::Bytes,
            FieldType::Mac => Self::Mac,
            FieldType::Ipv4 => Self::Ipv4,
            FieldType::Ipv6 => Self::Ipv6,
            FieldType::Uuid => Self::Uuid,
        }
    }

    fn of_value(value: &Value) -> Self {
        match value {
            Value::Bool(_) => Self::Bool,
            Value::Int(_) => Self::Int,
            Value::Float(_) => Self::Float,
            Value::Time(_) => Self::Time,
            Value::Text(_) => Self::Text,
            Value::Bytes(_) => Self::Bytes,
            Value::Mac(_) => Self::Mac,
            Value::Ipv4(_) => Self::Ipv4,
            Value::Ipv6(_) => Self::Ipv6,
            Value::Uuid(_) => Self::Uuid,
        }
    }
}

/// An expression with its static type.
#[derive(Clone, Debug)]
pub(crate) struct TypedExpr {
    pub expr: Expr,
    pub kind: Type,
    /// The field whose range and named values apply.
    pub field: Option<FieldId>,
    /// How many bytes a slice has.
    pub length: Option<usize>,
    pub unit: Option<Unit>,
}

impl TypedExpr {
    pub fn new(expr: Expr, kind: Type) -> Self {
        Self { expr, kind, field: None, length: None, unit: None }
    }

    pub fn constant(value: Value<'static>) -> Self {
        let kind = Type::of_value(&value);
        Self::new(Expr::Constant(value), kind)
    }

    pub(super) fn is_constant(&self) -> bool {
        matches!(self.expr, Expr::Constant(_))
    }

    pub(super) fn is_constant_zero(&self) -> bool {
        matches!(&self.expr, Expr::Constant(value) if !is_non_zero(value))
    }

    /// Converts a byte string to a big-endian integer.
    pub(super) fn into_number(self) -> Self {
        if self.kind != Type::Bytes {
            return self;
        }
        let is_constant = self.is_constant();
        let call = Expr::Call(Function::Integer, vec![self.expr]);
        let constant =
            call.first(&EvalContext::default()).filter(|_| is_constant).map(Value::into_owned);
        Self::new(constant.map_or(call, Expr::Constant), Type::Int)
    }
}

impl<'a> TypeChecker<'a> {
    /// `other` is what the value is compared or combined with.
    pub fn value(&mut self, expr: &ast::Expr, other: Option<&TypedExpr>) -> Checked<TypedExpr> {
        let site = &expr.site;
        self.nested(site, |checker| match &expr.kind {
            ExprKind::Literal(literal) => {
                let value = checker.literal(*literal, site.text(), other).map(TypedExpr::constant);
                let value = value.or_else(|cause| match literal {
                    Literal::Number => units::quantity(site.text(), other, cause),
                    _ => Err(cause),
                });
                value.map_err(|cause| site.error(cause))
            }
            ExprKind::Path => checker.path(site, other),
            ExprKind::Function(name, arguments) => checker.function(name, arguments),
            ExprKind::Occurrence(of, number) => checker.occurrence(of, number),
            ExprKind::Slice(of, ranges) => checker.slice(of, ranges),
            ExprKind::Minus(of) => {
                let of = checker.value(of, other.filter(|other| other.kind == Type::Time))?;
                combine(site, TypedExpr::constant(Value::Int(-1)), Arithmetic::Multiply, of)
            }
            ExprKind::Arithmetic(left, operator, right) => {
                checker.arithmetic(site, left, operator, right)
            }
            ExprKind::Raw => {
                let error = site.error(format!("cannot read `{}` as a value", site.text()));
                Err(error.help("durations are written as 250us, 4ms, 2.1s or 1min"))
            }
            _ => Err(site.error("expected a value, found a condition")),
        })
    }

    /// Checks two operands. A literal is checked last, so that the other one gives its type.
    pub(super) fn operands(
        &mut self,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Checked<(TypedExpr, TypedExpr)> {
        if matches!(self.inline_constant(left).kind, ExprKind::Literal(_)) {
            let right = self.value(right, None)?;
            return Ok((self.value(left, Some(&right))?, right));
        }
        let left = self.value(left, None)?;
        let right = self.value(right, Some(&left))?;
        Ok((left, right))
    }

    /// The definition of a named constant, followed recursively; any other expression itself.
    pub fn inline_constant<'e>(&self, mut expr: &'e ast::Expr) -> &'e ast::Expr
    where
        'a: 'e,
    {
        for _ in 0..crate::syntax::MAX_NESTING {
            match (&expr.kind, self.lookup(&expr.site)) {
                (ExprKind::Path, Some(Symbol::Constant(_, value, _))) => expr = value,
                _ => break,
            }
        }
        expr
    }

    /// The first and last address of a network such as `10.0.0.0/8`.
    pub(super) fn network(&self, expr: &ast::Expr) -> Option<[Value<'static>; 2]> {
        let ast::Expr { site, kind } = self.inline_constant(expr);
        let is_network = matches!(kind, ExprKind::Literal(Literal::Ipv4 | Literal::Ipv6))
            && site.text().contains('/');
        parse_network(site.text()).filter(|_| is_network)
    }

    fn path(&mut self, site: &Span, other: Option<&TypedExpr>) -> Checked<TypedExpr> {
        match self.lookup(site) {
            Some(Symbol::Field(field, label)) => {
                let kind = Type::of_field(self.table.get(field).kind());
                let expr = self.field(site, field, label)?;
                Ok(TypedExpr { field: Some(field), ..TypedExpr::new(expr, kind) })
            }
            Some(Symbol::Constant(definition, value, label)) => {
                self.expand(site, definition, label, |checker| checker.value(value, other))
            }
            Some(Symbol::Signal) => self.signal(site),
            Some(Symbol::Bool(holds)) => Ok(TypedExpr::constant(Value::Bool(holds))),
            Some(Symbol::Message(..)) => {
                Err(site.error(format!("`{}` is a message, not a value", site.text())))
            }
            None => match (parse_bytes(site.text()), other.map(|other| other.kind)) {
                (Some(bytes), Some(Type::Bytes)) => {
                    Ok(TypedExpr::constant(Value::Bytes(bytes.into())))
                }
                _ => Err(self.unknown(site)),
            },
        }
    }

    fn literal(
        &self,
        literal: Literal,
        text: &str,
        other: Option<&TypedExpr>,
    ) -> Result<Value<'static>, String> {
        let wanted = other.map(|other| other.kind);
        match (literal, wanted) {
            (Literal::String, _) => self.string(unquote(text)?, other),
            (Literal::Character, _) => match (&unquote(text)?[..], wanted) {
                (&[byte], Some(Type::Bytes | Type::Text)) => Ok(Value::Bytes(vec![byte].into())),
                (&[byte], _) => Ok(Value::Int(byte.into())),
                _ => Err("a string takes double quotes".into()),
            },
            (Literal::Number, Some(Type::Bytes)) => {
                number_as_bytes(text, other.and_then(|other| other.length))
            }
            // As in Wireshark, a plain number beside a time field is in seconds.
            (Literal::Number, Some(Type::Time)) => match parse_number(text)? {
                Value::Time(time) => Ok(Value::Time(time)),
                _ => super::parse_duration(&format!("{text}s")).map(Value::Time),
            },
            (Literal::Number, _) => parse_number(text),
            (Literal::Bytes, Some(Type::Mac)) => address(text, Type::Mac),
            (Literal::Bytes, _) => Ok(Value::Bytes(parse_bytes(text).unwrap_or_default().into())),
            (Literal::Uuid, _) => address(text, Type::Uuid),
            (Literal::Ipv4, Some(Type::Bytes)) if parse_bytes(text).is_some() => {
                self.literal(Literal::Bytes, text, other)
            }
            (Literal::Ipv4, _) => address(text, Type::Ipv4),
            (Literal::Ipv6, _) => address(text, Type::Ipv6),
        }
    }

    /// A string may also spell an address, or name one of a field's values.
    fn string(&self, bytes: Vec<u8>, other: Option<&TypedExpr>) -> Result<Value<'static>, String> {
        let text = String::from_utf8_lossy(&bytes);
        match other.map(|other| (other.kind, other.field.map(|field| self.table.get(field)))) {
            Some((kind @ (Type::Mac | Type::Ipv4 | Type::Ipv6 | Type::Uuid), _)) => {
                address(&text, kind)
            }
            Some((Type::Bool, _)) if matches!(&*text, "True" | "False") => {
                Ok(Value::Bool(text == "True"))
            }
            Some((Type::Int, Some(field))) if field.named_values().next().is_some() => {
                field.value_named(&text).map(Value::Int).ok_or_else(|| {
                    let nearest =
                        crate::closest_match(&text, field.named_values().map(|named| named.1));
                    let hint = nearest
                        .map(|name| format!("; did you mean \"{name}\"?"))
                        .unwrap_or_default();
                    format!("`{}` has no value named \"{text}\"{hint}", field.name())
                })
            }
            _ => Ok(Value::Text(bytes.into())),
        }
    }

    fn function(&mut self, name: &Span, arguments: &[ast::Expr]) -> Checked<TypedExpr> {
        let function = Function::named(name.text())
            .ok_or_else(|| Diagnostic::unknown(name, "function", Function::names()))?;
        let arguments =
            arguments.iter().map(|argument| self.value(argument, None)).try_collect()?;
        let (arguments, unit) = units::unify_units(name, arguments)?;
        let kinds: Vec<Type> = arguments.iter().map(|argument| argument.kind).collect();
        let kind = function
            .result(&kinds)
            .map_err(|expected| name.error(format!("`{}` takes {expected}", name.text())))?;
        let call =
            Expr::Call(function, arguments.into_iter().map(|argument| argument.expr).collect());
        Ok(TypedExpr { unit: unit.filter(|_| kind == Type::Float), ..TypedExpr::new(call, kind) })
    }

    fn occurrence(&mut self, of: &ast::Expr, number: &Span) -> Checked<TypedExpr> {
        let typed = self.value(of, None)?;
        if typed.field.is_none() {
            return Err(of.site.error("only a field has occurrences"));
        }
        let index = number.text()[1..].parse::<u32>().ok().and_then(|number| number.checked_sub(1));
        let index = index.ok_or_else(|| number.error("occurrences are counted from #1"))?;
        Ok(TypedExpr { expr: Expr::Occurrence(typed.expr.into(), index as usize), ..typed })
    }

    fn slice(&mut self, of: &ast::Expr, ranges: &[Span]) -> Checked<TypedExpr> {
        let typed = self.value(of, None)?;
        if !typed.kind.has_bytes() {
            let error = of.site.error(format!("{} cannot be sliced", typed.kind));
            return Err(error.help("use `&` to take bits"));
        }
        let read = |site: &Span| {
            SliceRange::parse(site.text()).ok_or_else(|| {
                site.error("this slice holds no byte").help("write FIRST:LENGTH or FIRST-LAST")
            })
        };
        let ranges = ranges.iter().map(read).collect::<Checked<Vec<_>>>()?;
        let length = ranges.iter().map(|range| range.length()).sum();
        let kind = if typed.kind == Type::Text { Type::Text } else { Type::Bytes };
        Ok(TypedExpr { length, ..TypedExpr::new(Expr::Slice(typed.expr.into(), ranges), kind) })
    }

    fn arithmetic(
        &mut self,
        site: &Span,
        left: &ast::Expr,
        operator: &Span,
        right: &ast::Expr,
    ) -> Checked<TypedExpr> {
        let operator = match operator.text() {
            "+" => Arithmetic::Add,
            "-" => Arithmetic::Subtract,
            "*" => Arithmetic::Multiply,
            "/" => Arithmetic::Divide,
            "%" => Arithmetic::Remainder,
            "|" => Arithmetic::BitOr,
            "^" => Arithmetic::BitXor,
            _ => Arithmetic::BitAnd,
        };
        if operator.is_bitwise() {
            let (left, right) = self.operands(left, right)?;
            return combine(site, left, operator, right);
        }
        let left = self.value(left, None)?;
        let is_sum = matches!(operator, Arithmetic::Add | Arithmetic::Subtract);
        let time_field =
            Some(&left).filter(|left| is_sum && left.kind == Type::Time && left.field.is_some());
        let right = self.value(right, time_field)?;
        combine(site, left, operator, right)
    }
}

pub(crate) fn combine(
    site: &Span,
    left: TypedExpr,
    operator: Arithmetic,
    right: TypedExpr,
) -> Checked<TypedExpr> {
    use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
    if left.unit.is_some() || right.unit.is_some() {
        return units::combine(site, left, operator, right);
    }
    let is_on_bytes = operator.is_bitwise() && left.kind.has_bytes() && right.kind.has_bytes();
    let (left, right) =
        if is_on_bytes { (left, right) } else { (left.into_number(), right.into_number()) };
    let kind = match (left.kind, operator, right.kind) {
        _ if is_on_bytes => left.kind,
        (Type::Int | Type::Bool, _, Type::Int | Type::Bool) => Type::Int,
        (a, _, b) if a.is_number() && b.is_number() && !operator.is_bitwise() => Type::Float,
        (Type::Time, Add | Subtract | Remainder, Type::Time) => Type::Time,
        (Type::Time, Divide, Type::Time) => Type::Float,
        (Type::Time, Multiply | Divide, other) | (other, Multiply, Type::Time)
            if other.is_number() =>
        {
            Type::Time
        }
        (a, _, b) => {
            return Err(site.error(format!("this operator cannot combine {a} and {b}")));
        }
    };
    if right.is_constant_zero() && matches!(operator, Divide | Remainder) {
        return Err(site.error("this divides by zero"));
    }
    if let (Expr::Constant(a), Expr::Constant(b)) = (&left.expr, &right.expr) {
        let folded = operator.apply(a, b).ok_or_else(|| site.error("this value is too large"))?;
        return Ok(TypedExpr::constant(folded));
    }
    let length = left.length.or(right.length);
    let expr = Expr::Arithmetic(left.expr.into(), operator, right.expr.into());
    Ok(TypedExpr { length, ..TypedExpr::new(expr, kind) })
}

fn address(text: &str, kind: Type) -> Result<Value<'static>, String> {
    let value = match kind {
        Type::Mac => parse_mac(text).map(Value::Mac),
        Type::Uuid => parse_bytes(text).and_then(|bytes| bytes.try_into().ok()).map(Value::Uuid),
        _ => parse_network(text).filter(|[first, last]| first == last).map(|[first, _]| first),
    };
    value
        .filter(|value| Type::of_value(value) == kind)
        .ok_or_else(|| format!("`{text}` is not {kind}"))
}

/// As in Wireshark, one or two digits that are compared with a byte string are hexadecimal.
fn number_as_bytes(text: &str, length: Option<usize>) -> Result<Value<'static>, String> {
    let hex_digits = text.strip_prefix("0x").map(str::len);
    let number = match (u8::from_str_radix(text, 16), parse_number(text)) {
        (Ok(byte), _) if text.len() <= 2 => byte.into(),
        (_, Ok(Value::Int(number))) => number,
        _ => {
            let bytes = parse_bytes(text).ok_or(format!("`{text}` is not a byte string"))?;
            return Ok(Value::Bytes(bytes.into()));
        }
    };
    let length = length.or(hex_digits.map(|digits| digits.div_ceil(2))).unwrap_or(1);
    let bytes = big_endian(number, length)
        .ok_or_else(|| format!("`{text}` does not fit {length} byte(s)"))?;
    Ok(Value::Bytes(bytes.into()))
}
