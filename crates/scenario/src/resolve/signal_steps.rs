//! Resolves the steps `when`, `force` and `release`.

use super::Resolver;
use super::options::Options;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Expr, Type, TypedExpr};
use crate::model::{Block, CampaignHints, Step, StepKind};
use crate::signal::{Signal, SignalSource};
use crate::source::Span;
use crate::syntax::ast::{self, When};

const WHEN_OPTIONS: &[&str] = &["within", "after", "lasts_min", "lasts_max", "ignore", "together"];

impl<'a> Resolver<'a> {
    pub(super) fn when(&mut self, when: &'a When) -> Checked<Block> {
        let terms = self.checker.without_frame("`when`", |checker| checker.terms(&when.filter))?;
        if self.checker.signals_read.is_empty() {
            let text = "this reads no signal, so it will not change";
            self.warnings.push(Diagnostic::warning(&when.filter.site, text));
        }
        let options = Options::new(&when.options, WHEN_OPTIONS)?;
        let hints = CampaignHints {
            lasts_min: self.option(&options, "lasts_min", Type::Time)?,
            lasts_max: self.option(&options, "lasts_max", Type::Time)?,
            ignored: self.ignored(&options)?,
            is_together: options.flag("together")?,
        };
        let step = Step {
            terms,
            within: self.option(&options, "within", Type::Time)?,
            after: self.option(&options, "after", Type::Time)?,
            ..Step::new(&when.site, "when", StepKind::When(hints))
        };
        Ok(self.add_step(step, when.label.as_ref()))
    }

    fn ignored(&mut self, options: &Options<'a>) -> Checked<Vec<usize>> {
        let Some((site, names)) = options.text("ignore", &self.checker)? else {
            return Ok(Vec::new());
        };
        if names.trim() == "*" {
            return Ok((0..self.checker.definitions.signals.len()).collect());
        }
        let names = names.split([' ', ',']).filter(|name| !name.is_empty());
        names.map(|name| self.checker.signal_named(site, name)).collect()
    }

    /// Resolves a `force`, or a `release` if there is no value.
    pub(super) fn force(
        &mut self,
        site: &Span,
        name: &Span,
        value: Option<&ast::Expr>,
    ) -> Checked<Block> {
        let index = self.checker.signal_named(name, name.text())?;
        let signal = &self.checker.definitions.signals[index];
        self.require_outside_neg(site)?;
        if matches!(signal.source, SignalSource::Line(_)) {
            return Err(
                name.error(format!("`{}` is a digital line, which can only be read", signal.name))
            );
        }
        let Some(written) = value else {
            let step = Step::new(site, "release", StepKind::Release { signal: index });
            return Ok(self.add_step(step, None));
        };
        let mut aliases = std::iter::once(signal).chain(self.checker.definitions.signals.iter());
        let locked = aliases.find(|alias| alias.is_locked && alias.overlaps(signal));
        if let Some(Signal { name: locked, .. }) = locked.filter(|_| !signal.is_unlocked) {
            let text = if *locked == signal.name {
                format!("`{locked}` is locked")
            } else {
                format!("`{}` shares bits with `{locked}`, which is locked", signal.name)
            };
            let error = name.error(text);
            return Err(
                error.help(format!("if it is safe to force it, run with `--unlock {locked}`"))
            );
        }
        let target = TypedExpr::signal(index, signal);
        let value =
            self.checker.without_frame("`force`", |checker| checker.value_or_negation(written))?;
        let value = value.in_unit_of(&written.site, &target)?;
        // Only a scaled value or one with a unit is rounded to the wire's integer type.
        let is_integer = target.kind != Type::Float && target.unit.is_none();
        if !value.kind.is_number() || is_integer && value.kind == Type::Float {
            return Err(written.site.type_error(target.kind, value.kind));
        }
        if let Expr::Constant(constant) = &value.expr
            && signal.raw_of(constant).is_none()
        {
            let (value, Signal { name, data_type, .. }) = (written.site.text(), signal);
            let text = format!("{value} is out of range for `{name}`, whose type is {data_type}");
            return Err(written.site.error(text));
        }
        self.checker.signals_read.push(index);
        let step = Step::new(site, "force", StepKind::Force { signal: index, value: value.expr });
        Ok(self.add_step(step, None))
    }
}
