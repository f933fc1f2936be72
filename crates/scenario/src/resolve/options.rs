//! Typed access to the options in square brackets.

use petriwire_petri::QuantityId;

use super::Resolver;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Expr, Type, TypeChecker, TypedExpr, unquote_text};
use crate::model::Quantity;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Literal, Setting};

/// A statement's options. All are known, and none is given twice.
pub(super) struct Options<'a>(&'a [Setting]);

impl<'a> Options<'a> {
    pub fn new(settings: &'a [Setting], known: &[&str]) -> Checked<Self> {
        for (index, Setting { name, .. }) in settings.iter().enumerate() {
            if !known.contains(&name.text()) {
                let help = match known {
                    [] => "there are no options here".to_owned(),
                    _ => format!("the options here are `{}`", known.join("`, `")),
                };
                return Err(
                    Diagnostic::unknown(name, "option", known.iter().copied()).or_help(help)
                );
            }
            if settings[..index].iter().any(|earlier| earlier.name.text() == name.text()) {
                return Err(name.error(format!("`{}` is given twice", name.text())));
            }
        }
        Ok(Self(settings))
    }

    fn find(&self, name: &str) -> Option<&'a Setting> {
        self.0.iter().find(|setting| setting.name.text() == name)
    }

    pub fn value(&self, name: &str) -> Checked<Option<&'a ast::Expr>> {
        let Some(setting) = self.find(name) else { return Ok(None) };
        let missing = || setting.name.error(format!("`{name}` needs a value: `{name}=…`"));
        setting.value.as_ref().map(Some).ok_or_else(missing)
    }

    /// A boolean option. Its name alone means `true`.
    pub fn flag(&self, name: &str) -> Checked<bool> {
        let Some(setting) = self.find(name) else { return Ok(false) };
        match setting.value.as_ref().map(|value| &value.site) {
            None => Ok(true),
            Some(site) => site.text().parse().map_err(|_| site.error("expected `true` or `false`")),
        }
    }

    /// A constant that fits `T`.
    pub fn integer<T: TryFrom<i64>>(
        &self,
        name: &str,
        checker: &mut TypeChecker,
    ) -> Checked<Option<T>> {
        let Some(written) = self.value(name)? else { return Ok(None) };
        let number = constant(written, Type::Int, checker)?;
        let too_large = |_| written.site.error(format!("this is too large for `{name}`"));
        number.try_into().map(Some).map_err(too_large)
    }

    /// A constant duration in nanoseconds.
    pub fn duration(&self, name: &str, checker: &mut TypeChecker) -> Checked<Option<i64>> {
        self.value(name)?.map(|written| constant(written, Type::Time, checker)).transpose()
    }

    /// Fails if one of these options is given. `what` names the construct in the error.
    pub fn reject(&self, names: &[&str], what: &str) -> Checked<()> {
        match self.0.iter().find(|setting| names.contains(&setting.name.text())) {
            Some(Setting { name, .. }) => {
                Err(name.error(format!("{what} takes no `{}`", name.text())))
            }
            None => Ok(()),
        }
    }

    /// A value as plain text, with or without quotes, or the text of a constant.
    pub fn text(
        &self,
        name: &str,
        checker: &TypeChecker<'a>,
    ) -> Checked<Option<(&'a Span, String)>> {
        let Some(written) = self.value(name)? else { return Ok(None) };
        let ast::Expr { site, kind } = checker.inline_constant(written);
        let text = match kind {
            ExprKind::Literal(Literal::String) => unquote_text(site)?,
            _ => site.text().to_owned(),
        };
        Ok(Some((&written.site, text)))
    }
}

fn constant(written: &ast::Expr, wanted: Type, checker: &mut TypeChecker) -> Checked<i64> {
    let value = checker.value(written, None)?;
    require_quantity(&written.site, &value, wanted)?;
    require_constant(&written.site, &value.expr)
}

/// The number of a constant count or duration.
pub(super) fn require_constant(site: &Span, value: &Expr) -> Checked<i64> {
    value.as_number().ok_or_else(|| site.error("expected a constant"))
}

/// Checks that a value is a duration or a count, and not below zero.
pub(super) fn require_quantity(site: &Span, value: &TypedExpr, wanted: Type) -> Checked<()> {
    if value.kind != wanted {
        let error = site.type_error(wanted, value.kind);
        let lacks_unit = wanted == Type::Time && value.kind.is_number();
        return Err(if lacks_unit {
            error.help("give it a unit: us, ms, s or min")
        } else {
            error
        });
    }
    match (&value.expr, value.expr.as_number()) {
        (_, Some(number)) if number < 0 => Err(site.error("this cannot be below zero")),
        (Expr::Constant(_), None) => Err(site.error("this value is too large")),
        _ => Ok(()),
    }
}

impl Resolver<'_> {
    pub(super) fn quantity(&mut self, expr: &ast::Expr, wanted: Type) -> Checked<QuantityId> {
        let signals_read = self.checker.signals_read.len();
        let value = self
            .checker
            .without_frame("an option or a wait", |checker| checker.value(expr, None))?;
        if self.checker.signals_read.len() > signals_read {
            return Err(expr.site.error("an option or a wait cannot read a signal"));
        }
        require_quantity(&expr.site, &value, wanted)?;
        Ok(self.add_quantity(&expr.site, value))
    }

    pub(super) fn add_quantity(&mut self, site: &Span, value: TypedExpr) -> QuantityId {
        self.quantities.push(Quantity { site: site.clone(), value: value.expr });
        QuantityId(self.quantities.len() as u32 - 1)
    }

    pub(super) fn option(
        &mut self,
        options: &Options,
        name: &str,
        wanted: Type,
    ) -> Checked<Option<QuantityId>> {
        options.value(name)?.map(|value| self.quantity(value, wanted)).transpose()
    }
}
