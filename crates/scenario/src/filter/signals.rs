//! Signals as values in a filter.

use petriwire_signals::DataType;
use petriwire_wire::Value;

use super::check::Checker;
use super::values::{Type, Typed, combine};
use super::{Arithmetic, Expr};
use crate::diagnostic::{Checked, Diagnostic};
use crate::signal::Signal;
use crate::source::Span;
use crate::syntax::ast::{self, Form};

impl Typed {
    pub(crate) fn signal(index: usize, signal: &Signal) -> Self {
        let kind = match signal.data_type {
            DataType::Bool => Type::Bool,
            DataType::Unsigned { .. } | DataType::Signed { .. } if !signal.is_scaled() => Type::Int,
            _ => Type::Float,
        };
        Self { unit: signal.measure.clone(), ..Self::new(Expr::Signal(index), kind) }
    }
}

impl Checker<'_> {
    pub fn signal_named(&self, site: &Span, name: &str) -> Checked<usize> {
        match *self.definitions.signals_named(name) {
            [index] => Ok(index),
            [] => Err(Diagnostic::error(site, format!("unknown signal `{name}`"))
                .suggest(name, self.definitions.signal_names())
                .or_help(format!("declare it with `signal {name} [from=Device, slot=1, byte=0]`"))),
            _ => Err(Diagnostic::error(site, format!("several items are named `{name}`")).help(format!(
                "write `Device.{name}`, or pick one with `signal NAME [from=Device, item={name}]`"
            ))),
        }
    }

    pub(super) fn signal(&mut self, site: &Span) -> Checked<Typed> {
        let index = self.signal_named(site, site.text())?;
        self.signals_read.push(index);
        Ok(Typed::signal(index, &self.definitions.signals[index]))
    }

    /// What a `force` can write: a value, or the opposite of a bool.
    pub fn value_or_negation(&mut self, expr: &ast::Expr) -> Checked<Typed> {
        let Form::Not(inner) = &expr.form else { return self.value(expr, None) };
        let value = self.value(inner, None)?;
        if value.kind != Type::Bool {
            return Err(Diagnostic::error(
                &inner.site,
                format!("expected {}, found {}", Type::Bool, value.kind),
            ));
        }
        combine(&expr.site, value, Arithmetic::BitXor, Typed::constant(Value::Int(1)))
    }

    /// A whole number must be one that the signal can have.
    pub(super) fn demand_in_range(&self, site: &Span, value: &Value, index: usize) -> Checked<()> {
        let signal = &self.definitions.signals[index];
        match (value, signal.data_type.range()) {
            (Value::Int(number), Some(range)) if !signal.is_scaled() && !range.contains(number) => {
                Err(Diagnostic::error(
                    site,
                    format!("{number} is out of range for `{}`", signal.name),
                )
                .help(format!("it holds {} to {}", range.start(), range.end())))
            }
            _ => Ok(()),
        }
    }
}
