//! A step's actions.

use petriwire_wire::Value;

use super::Resolver;
use super::options::demand;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Expr, Type, Typed};
use crate::model::{Action, Modification};
use crate::source::Span;
use crate::syntax::ast::{self, Form, Literal};

impl Resolver<'_> {
    pub(super) fn actions(
        &mut self,
        written: &[(Span, ast::Action)],
    ) -> Checked<Vec<(Span, Action)>> {
        if let Some((site, _)) = written.first().filter(|_| self.is_in_neg) {
            return Err(Diagnostic::error(site, "an action cannot stand inside `neg`")
                .help("a `neg` only watches"));
        }
        let erase = written.iter().position(|(_, action)| matches!(action, ast::Action::Erase));
        if let Some(erase) = erase.filter(|_| written.len() > 1) {
            let (other, _) = &written[usize::from(erase == 0)];
            self.warnings.push(Diagnostic::warning(
                other,
                "this does nothing, because the message is erased",
            ));
        }
        written.iter().map(|(site, action)| Ok((site.clone(), self.action(action)?))).collect()
    }

    fn action(&mut self, action: &ast::Action) -> Checked<Action> {
        Ok(match action {
            ast::Action::Erase => Action::Erase,
            ast::Action::Duplicate => Action::Duplicate,
            ast::Action::Delay(duration) => {
                let value = self.checker.value(duration, None)?;
                demand(&duration.site, &value, Type::Time)?;
                Action::Delay(value.expr)
            }
            ast::Action::Modify { target, value } => {
                Action::Modify(self.modification(target, value)?)
            }
        })
    }

    fn modification(&mut self, target: &ast::Expr, value: &ast::Expr) -> Checked<Modification> {
        let place = self.checker.value(target, None)?;
        let (whole, slice) = match &place.expr {
            Expr::Slice(whole, ranges) if ranges.len() == 1 => (&**whole, Some(ranges[0])),
            whole => (whole, None),
        };
        let (field, occurrence) = match whole {
            Expr::Occurrence(field, index) => (&**field, Some(*index)),
            field => (field, None),
        };
        if matches!(field, Expr::Signal(_)) {
            let name = target.site.text();
            return Err(Diagnostic::error(
                &target.site,
                format!("`{name}` is a signal, not a field"),
            )
            .help(format!("write `force {name} = VALUE` as a step of its own")));
        }
        let &Expr::Field(field) = field else {
            return Err(Diagnostic::error(
                &target.site,
                "only a field of this message, or one slice of it, can be modified",
            ));
        };
        let entry = self.checker.table.get(field);
        if !entry.is_writable() {
            return Err(Diagnostic::error(&target.site, format!("`{}` cannot be modified", entry.name()))
                .help("it has no bytes of its own in the frame; `petriwire fields` shows which fields have"));
        }
        let new = self.checker.value(value, Some(&place))?;
        self.demand_writable(value, &new, &place)?;
        Ok(Modification { field, occurrence, slice, value: new.expr })
    }

    fn demand_writable(&self, written: &ast::Expr, new: &Typed, place: &Typed) -> Checked<()> {
        let site = &written.site;
        let suits = match (place.kind, new.kind) {
            (Type::Bool | Type::Int, Type::Bool | Type::Int) | (Type::Float, Type::Int) => true,
            (Type::Bytes, Type::Int) => place.length.is_some(),
            (Type::Bytes, other) | (other, Type::Bytes) => other.has_bytes(),
            (old, new) => old == new,
        };
        if !suits {
            return Err(Diagnostic::error(
                site,
                format!("expected {}, found {}", place.kind, new.kind),
            ));
        }
        let ast::Expr { site: digits, form } = self.checker.written_out(written);
        let digits = digits.text();
        let is_two_digits =
            digits.len() == 2 && digits.parse::<u8>().is_ok_and(|number| number > 9);
        if place.kind == Type::Bytes
            && matches!(form, Form::Literal(Literal::Number))
            && is_two_digits
        {
            return Err(Diagnostic::error(
                site,
                format!("`{digits}` could be a decimal or a hexadecimal byte"),
            )
            .help("write it with 0x in front"));
        }
        if let (Expr::Constant(Value::Bytes(bytes) | Value::Text(bytes)), Some(length)) =
            (&new.expr, place.length)
            && bytes.len() != length
        {
            return Err(Diagnostic::error(
                site,
                format!("this has {} byte(s), but the slice has {length}", bytes.len()),
            ));
        }
        self.checker.demand_fit(site, new, place)
    }
}
