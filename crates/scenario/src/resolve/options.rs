//! The settings in square brackets, and the counts and durations in them.

use petriwire_petri::QuantityId;

use super::Resolver;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Checker, Type, Typed};
use crate::model::Quantity;
use crate::source::Span;
use crate::syntax::ast::{self, Form, Literal, Setting};

/// A statement's settings, all of them known and none given twice.
pub(super) struct Options<'a>(&'a [Setting]);

impl<'a> Options<'a> {
    pub fn new(settings: &'a [Setting], known: &[&str]) -> Checked<Self> {
        for (index, Setting { name, .. }) in settings.iter().enumerate() {
            if !known.contains(&name.text()) {
                let advice = match known {
                    [] => "there are no options here".to_owned(),
                    _ => format!("the options here are `{}`", known.join("`, `")),
                };
                return Err(
                    Diagnostic::unknown(name, "option", known.iter().copied()).or_help(advice)
                );
            }
            if settings[..index].iter().any(|earlier| earlier.name.text() == name.text()) {
                return Err(Diagnostic::error(name, format!("`{}` is given twice", name.text())));
            }
        }
        Ok(Self(settings))
    }

    pub fn value(&self, name: &str) -> Checked<Option<&'a ast::Expr>> {
        let Some(setting) = self.0.iter().find(|setting| setting.name.text() == name) else {
            return Ok(None);
        };
        let missing =
            || Diagnostic::error(&setting.name, format!("`{name}` needs a value: `{name}=…`"));
        setting.value.as_ref().map(Some).ok_or_else(missing)
    }

    /// An option that stands alone, or is `true` or `false`.
    pub fn flag(&self, name: &str) -> Checked<bool> {
        let Some(setting) = self.0.iter().find(|setting| setting.name.text() == name) else {
            return Ok(false);
        };
        match setting.value.as_ref().map(|value| &value.site) {
            None => Ok(true),
            Some(site) => site
                .text()
                .parse()
                .map_err(|_| Diagnostic::error(site, "expected `true` or `false`")),
        }
    }

    /// A constant that fits `T`.
    pub fn integer<T: TryFrom<i64>>(
        &self,
        name: &str,
        checker: &mut Checker,
    ) -> Checked<Option<T>> {
        let Some(written) = self.value(name)? else { return Ok(None) };
        let value = checker.value(written, None)?;
        demand(&written.site, &value, Type::Int)?;
        let number = value
            .expr
            .as_number()
            .ok_or_else(|| Diagnostic::error(&written.site, "expected a constant"))?;
        let too_large =
            |_| Diagnostic::error(&written.site, format!("this is too large for `{name}`"));
        number.try_into().map(Some).map_err(too_large)
    }

    /// These options make no sense for `what`.
    pub fn refuse(&self, names: &[&str], what: &str) -> Checked<()> {
        match self.0.iter().find(|setting| names.contains(&setting.name.text())) {
            Some(Setting { name, .. }) => {
                Err(Diagnostic::error(name, format!("{what} takes no `{}`", name.text())))
            }
            None => Ok(()),
        }
    }

    /// A value as plain text, with or without quotes, or the text of a constant.
    pub fn text(&self, name: &str, checker: &Checker<'a>) -> Checked<Option<(&'a Span, String)>> {
        let Some(written) = self.value(name)? else { return Ok(None) };
        let ast::Expr { site, form } = checker.written_out(written);
        let text = match form {
            Form::Literal(Literal::String) => crate::filter::unquote(site.text())
                .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
                .map_err(|cause| Diagnostic::error(site, cause))?,
            _ => site.text().to_owned(),
        };
        Ok(Some((&written.site, text)))
    }
}

/// Checks that a value is a duration or a count, and not below zero.
pub(super) fn demand(site: &Span, value: &Typed, wanted: Type) -> Checked<()> {
    if value.kind != wanted {
        let mistake = Diagnostic::error(site, format!("expected {wanted}, found {}", value.kind));
        let lacks_unit = wanted == Type::Time && value.kind.is_number();
        return Err(if lacks_unit {
            mistake.help("give it a unit: us, ms, s or min")
        } else {
            mistake
        });
    }
    match (&value.expr, value.expr.as_number()) {
        (_, Some(number)) if number < 0 => {
            Err(Diagnostic::error(site, "this cannot be below zero"))
        }
        (crate::Expr::Constant(_), None) => Err(Diagnostic::error(site, "this value is too large")),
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
            return Err(Diagnostic::error(&expr.site, "an option or a wait cannot read a signal"));
        }
        demand(&expr.site, &value, wanted)?;
        Ok(self.add_quantity(&expr.site, value))
    }

    pub(super) fn add_quantity(&mut self, site: &Span, value: Typed) -> QuantityId {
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
