//! `when`, `force` and `release`.

use super::Resolver;
use super::options::Options;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Expr, Type, Typed};
use crate::model::{Block, CampaignHints, Step, StepKind};
use crate::signal::{Signal, SignalSource};
use crate::source::Span;
use crate::syntax::ast::{self, When};

impl<'a> Resolver<'a> {
    pub(super) fn when(&mut self, when: &'a When) -> Checked<Block> {
        let terms = self.checker.without_frame("`when`", |checker| checker.terms(&when.filter))?;
        if self.checker.signals_read.is_empty() {
            self.warnings.push(Diagnostic::warning(
                &when.filter.site,
                "this reads no signal, so it will not change",
            ));
        }
        let options = Options::new(
            &when.options,
            &["within", "after", "lasts_min", "lasts_max", "ignore", "together"],
        )?;
        let notes = CampaignHints {
            lasts_min: self.option(&options, "lasts_min", Type::Time)?,
            lasts_max: self.option(&options, "lasts_max", Type::Time)?,
            ignored: self.ignored(&options)?,
            is_together: options.flag("together")?,
        };
        let step = Step {
            terms,
            within: self.option(&options, "within", Type::Time)?,
            after: self.option(&options, "after", Type::Time)?,
            ..Step::new(&when.site, "when", StepKind::When(notes))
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

    /// With no value, it is a `release`.
    pub(super) fn force(
        &mut self,
        site: &Span,
        name: &Span,
        value: Option<&ast::Expr>,
    ) -> Checked<Block> {
        let index = self.checker.signal_named(name, name.text())?;
        let signal = &self.checker.definitions.signals[index];
        if self.is_in_neg {
            return Err(Diagnostic::error(site, "an action cannot stand inside `neg`")
                .help("a `neg` only watches"));
        }
        if matches!(signal.source, SignalSource::Line(_)) {
            return Err(Diagnostic::error(
                name,
                format!("`{}` is a line, which can only be read", signal.name),
            ));
        }
        let Some(written) = value else {
            return Ok(self
                .add_step(Step::new(site, "release", StepKind::Release { signal: index }), None));
        };
        let mut aliases = std::iter::once(signal).chain(self.checker.definitions.signals.iter());
        let locked = aliases.find(|alias| alias.is_locked && alias.overlaps(signal));
        if let Some(Signal { name: locked, .. }) = locked.filter(|_| !signal.is_unlocked) {
            let text = match *locked == signal.name {
                true => format!("`{locked}` is locked"),
                false => format!("`{}` shares bits with `{locked}`, which is locked", signal.name),
            };
            return Err(Diagnostic::error(name, text)
                .help(format!("if it is safe to force it, run with `--unlock {locked}`")));
        }
        let place = Typed::signal(index, signal);
        let value =
            self.checker.without_frame("`force`", |checker| checker.value_or_negation(written))?;
        let value = value.in_unit_of(&written.site, &place)?;
        // Only a measured amount is rounded to what the wire can carry.
        let is_whole = place.kind != Type::Float && place.unit.is_none();
        if !value.kind.is_number() || is_whole && value.kind == Type::Float {
            return Err(Diagnostic::error(
                &written.site,
                format!("expected {}, found {}", place.kind, value.kind),
            ));
        }
        if let Expr::Constant(constant) = &value.expr
            && signal.raw_of(constant).is_none()
        {
            let text = format!(
                "{} is out of range for `{}`, whose type is {}",
                written.site.text(),
                signal.name,
                signal.data_type
            );
            return Err(Diagnostic::error(&written.site, text));
        }
        self.checker.signals_read.push(index);
        Ok(self.add_step(
            Step::new(site, "force", StepKind::Force { signal: index, value: value.expr }),
            None,
        ))
    }
}
