//! Type checking of signals in a filter.

use petriwire_signals::DataType;
use petriwire_wire::Value;

use super::check::TypeChecker;
use super::types::{Type, TypedExpr, combine};
use super::{Arithmetic, Expr};
use crate::diagnostic::Checked;
use crate::signal::Signal;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind};

impl TypedExpr {
    pub(crate) fn signal(index: usize, signal: &Signal) -> Self {
        let kind = match signal.data_type {
            DataType::Bool => Type::Bool,
            DataType::Unsigned { .. } | DataType::Signed { .. } if !signal.is_scaled() => Type::Int,
            _ => Type::Float,
        };
        Self { unit: signal.parsed_unit.clone(), ..Self::new(Expr::Signal(index), kind) }
    }
}

impl TypeChecker<'_> {
    pub fn signal_named(&self, site: &Span, name: &str) -> Checked<usize> {
        match *self.definitions.signals_named(name) {
            [index] => Ok(index),
            [] => {
                let error = site.error(format!("unknown signal `{name}`"));
                Err(error.suggest(name, self.definitions.signal_names()).or_help(format!(
                    "declare it with `signal {name} [from=Device, slot=1, byte=0]`"
                )))
            }
            _ => Err(site.error(format!("several items are named `{name}`")).help(format!(
                "write `Device.{name}`, or pick one with `signal NAME [from=Device, item={name}]`"
            ))),
        }
    }

    pub(super) fn signal(&mut self, site: &Span) -> Checked<TypedExpr> {
        let index = self.signal_named(site, site.text())?;
        self.signals_read.push(index);
        Ok(TypedExpr::signal(index, &self.definitions.signals[index]))
    }

    /// The value of a `force`: any value, or `!` before a bool.
    pub fn value_or_negation(&mut self, expr: &ast::Expr) -> Checked<TypedExpr> {
        let ExprKind::Not(inner) = &expr.kind else { return self.value(expr, None) };
        let value = self.value(inner, None)?;
        if value.kind != Type::Bool {
            return Err(inner.site.type_error(Type::Bool, value.kind));
        }
        combine(&expr.site, value, Arithmetic::BitXor, TypedExpr::constant(Value::Int(1)))
    }
}
