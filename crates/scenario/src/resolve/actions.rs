//! Resolves a step's actions: `erase`, `duplicate`, `delay` and `modify`.

use petriwire_wire::Value;

use super::Resolver;
use super::options::require_quantity;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Expr, Type, TypedExpr};
use crate::model::{Action, Modification};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Literal};

impl Resolver<'_> {
    pub(super) fn actions(
        &mut self,
        written: &[(Span, ast::Action)],
    ) -> Checked<Vec<(Span, Action)>> {
        if let Some((site, _)) = written.first() {
            self.require_outside_neg(site)?;
        }
        let erase = written.iter().position(|(_, action)| matches!(action, ast::Action::Erase));
        if let Some(erase) = erase.filter(|_| written.len() > 1) {
            let (other, _) = &written[usize::from(erase == 0)];
            let text = "this does nothing, because the message is erased";
            self.warnings.push(Diagnostic::warning(other, text));
        }
        written.iter().map(|(site, action)| Ok((site.clone(), self.action(action)?))).collect()
    }

    /// Rejects an action, `force` or `release` inside `neg`.
    pub(super) fn require_outside_neg(&self, site: &Span) -> Checked<()> {
        if self.is_in_neg {
            let error = site.error("an action is not allowed inside `neg`");
            return Err(error.help("a `neg` only watches"));
        }
        Ok(())
    }

    fn action(&mut self, action: &ast::Action) -> Checked<Action> {
        Ok(match action {
            ast::Action::Erase => Action::Erase,
            ast::Action::Duplicate => Action::Duplicate,
            ast::Action::Delay(duration) => {
                let value = self.checker.value(duration, None)?;
                require_quantity(&duration.site, &value, Type::Time)?;
                Action::Delay(value.expr)
            }
            ast::Action::Modify { target, value } => {
                Action::Modify(self.modification(target, value)?)
            }
        })
    }

    fn modification(
        &mut self,
        written_target: &ast::Expr,
        value: &ast::Expr,
    ) -> Checked<Modification> {
        let target = self.checker.value(written_target, None)?;
        let (whole, slice) = match &target.expr {
            Expr::Slice(whole, ranges) if ranges.len() == 1 => (&**whole, Some(ranges[0])),
            whole => (whole, None),
        };
        let (field, occurrence) = match whole {
            Expr::Occurrence(field, index) => (&**field, Some(*index)),
            field => (field, None),
        };
        if matches!(field, Expr::Signal(_)) {
            let name = written_target.site.text();
            let error = written_target.site.error(format!("`{name}` is a signal, not a field"));
            return Err(error.help(format!("write `force {name} = VALUE` as a step of its own")));
        }
        let &Expr::Field(field) = field else {
            let text = "only a field of this message, or one slice of it, can be modified";
            return Err(written_target.site.error(text));
        };
        let entry = self.checker.table.get(field);
        if !entry.is_writable() {
            return Err(written_target.site.error(format!("`{}` cannot be modified", entry.name()))
                .help("it has no bytes of its own in the frame; `petriwire fields` shows which fields can be modified"));
        }
        let new = self.checker.value(value, Some(&target))?;
        self.require_assignable(value, &new, &target)?;
        Ok(Modification { field, occurrence, slice, value: new.expr })
    }

    fn require_assignable(
        &self,
        written: &ast::Expr,
        new: &TypedExpr,
        target: &TypedExpr,
    ) -> Checked<()> {
        let site = &written.site;
        let is_assignable = match (target.kind, new.kind) {
            (Type::Bool | Type::Int, Type::Bool | Type::Int) | (Type::Float, Type::Int) => true,
            (Type::Bytes, Type::Int) => target.length.is_some(),
            (Type::Bytes, other) | (other, Type::Bytes) => other.has_bytes(),
            (old, new) => old == new,
        };
        if !is_assignable {
            return Err(site.type_error(target.kind, new.kind));
        }
        let ast::Expr { site: digits, kind } = self.checker.inline_constant(written);
        let digits = digits.text();
        let is_two_digits =
            digits.len() == 2 && digits.parse::<u8>().is_ok_and(|number| number > 9);
        if target.kind == Type::Bytes
            && matches!(kind, ExprKind::Literal(Literal::Number))
            && is_two_digits
        {
            let error = site.error(format!("`{digits}` could be a decimal or a hexadecimal byte"));
            return Err(error.help("write it with 0x in front"));
        }
        if let (Expr::Constant(Value::Bytes(bytes) | Value::Text(bytes)), Some(length)) =
            (&new.expr, target.length)
            && bytes.len() != length
        {
            return Err(
                site.error(format!("this has {} byte(s), but the slice has {length}", bytes.len()))
            );
        }
        self.checker.require_in_range(site, new, target)
    }
}
