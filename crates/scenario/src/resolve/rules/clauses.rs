//! Resolves the lines of a rule that are not steps: texts, keys, causes and recalls.

use petriwire_wire::{FieldId, printable};
use strum::VariantNames;

use super::model::{
    Clause, FrameLookup, Guard, Operand, ParticipantAttribute, Severity, TemplatePart,
};
use crate::diagnostic::Checked;
use crate::filter::function::Equality;
use crate::filter::{Expr, Function, Type, unquote};
use crate::model::Step;
use crate::resolve::Resolver;
use crate::resolve::options::Options;
use crate::source::Span;
use crate::syntax::{self, ast};

/// The default `within` of `caused_by`, in nanoseconds.
const DEFAULT_CAUSE_WINDOW: i64 = 10_000_000_000;
const FINDING: &str = "a finding";

pub(super) fn severity(site: &Span, text: &str) -> Checked<Severity> {
    text.parse().map_err(|_| {
        site.error(format!("unknown severity `{text}`"))
            .suggest(text, Severity::VARIANTS.iter().copied())
            .or_help("it is `error`, `warning` or `info`")
    })
}

impl Resolver<'_> {
    pub(super) fn guard(&mut self, guard: &ast::Guard) -> Checked<Guard> {
        Ok(match guard {
            ast::Guard::Always => Guard::Always,
            ast::Guard::Otherwise => Guard::Otherwise,
            ast::Guard::If(filter) => {
                Guard::If(self.checker.without_frame(FINDING, |checker| checker.condition(filter))?)
            }
        })
    }

    pub(super) fn clause(&mut self, clause: &ast::Clause) -> Checked<Clause> {
        Ok(match clause {
            ast::Clause::Text(text) => Clause::Text(self.template(text)?),
            ast::Clause::Advice(text) => Clause::Advice(self.template(text)?),
            ast::Clause::Severity(name) => Clause::Severity(severity(name, name.text())?),
            ast::Clause::Dismiss => Clause::Dismiss,
            ast::Clause::CausedBy(names, settings) => {
                let options = Options::new(settings, &["within"])?;
                let within = options.duration("within", &mut self.checker)?;
                let names = names.iter().map(|name| name.text().into()).collect();
                Clause::CausedBy(names, within.unwrap_or(DEFAULT_CAUSE_WINDOW))
            }
            ast::Clause::Evidence(frames) => Clause::Evidence(
                frames.iter().map(|frame| self.frame_number(frame)).collect::<Checked<_>>()?,
            ),
        })
    }

    fn frame_number(&mut self, written: &ast::Expr) -> Checked<Expr> {
        let value = self.checker.without_frame(FINDING, |checker| checker.value(written, None))?;
        if value.kind != Type::Int {
            return Err(written.site.error("expected a label or a frame's number"));
        }
        Ok(value.expr)
    }

    /// A value in a finding. It can read labels, but no frame.
    pub(super) fn finding_operand(&mut self, written: &ast::Expr) -> Checked<Operand> {
        if written.site.text() == "station" {
            return Ok(Operand::Subject);
        }
        if let Some(participant) = self.participant_operand(written) {
            return Ok(participant);
        }
        let value = self.checker.without_frame(FINDING, |checker| checker.value(written, None))?;
        let field = self.format_field(&value.expr);
        Ok(Operand::Value(value.expr, field))
    }

    /// A value of the frame that triggers a rule.
    pub(super) fn trigger_operand(&mut self, written: &ast::Expr) -> Checked<Operand> {
        match self.participant_operand(written) {
            Some(participant) => Ok(participant),
            None => Ok(Operand::Value(self.checker.value(written, None)?.expr, None)),
        }
    }

    fn participant_operand(&self, written: &ast::Expr) -> Option<Operand> {
        let site = &written.site;
        let (name, attribute) = match site.text().split_once('.') {
            None => (site.text(), ParticipantAttribute::Name),
            Some((name, "mac")) => (name, ParticipantAttribute::Mac),
            Some((name, "ip")) => (name, ParticipantAttribute::Ip),
            Some(_) => return None,
        };
        Some(Operand::Participant(
            self.participant_ref(&site.part(0..name.len())).ok()??,
            attribute,
        ))
    }

    /// The field whose print format applies to the expression.
    fn format_field(&self, expr: &Expr) -> Option<FieldId> {
        use Function::{Either, Except, Max, Min, Pick};
        match expr {
            Expr::Label(slot) => Some(self.checker.slots[*slot].field),
            Expr::Occurrence(of, _) => self.format_field(of),
            Expr::Call(Either | Except | Max | Min | Pick, arguments) => {
                self.format_field(arguments.first()?)
            }
            _ => None,
        }
    }

    /// Parses a string with `{value}` placeholders. `{{` and `}}` are literal braces.
    pub(super) fn template(&mut self, string: &Span) -> Checked<Vec<TemplatePart>> {
        let Some(opening) =
            string.text().find('"').filter(|&at| at <= 1 && string.text().ends_with('"'))
        else {
            return Err(string.error("expected a text in double quotes"));
        };
        let quote = &string.text()[..=opening];
        let literal = |text: &str| {
            let bytes = unquote(&format!("{quote}{}\"", text.replace("}}", "}")));
            Ok(TemplatePart::Text(printable(&bytes.map_err(|cause| string.error(cause))?)))
        };
        let mut rest = string.part(opening + 1..string.text().len() - 1);
        let mut parts = Vec::new();
        while let Some(open) = rest.text().find('{') {
            let end = if rest.text()[open..].starts_with("{{") {
                parts.push(literal(&rest.text()[..=open])?);
                open + 1
            } else {
                let close = rest.text()[open..].find('}').map(|at| open + at).ok_or_else(|| {
                    rest.part(open..open + 1)
                        .error("this brace is never closed")
                        .help("write `{{` for a brace in the text")
                })?;
                parts.push(literal(&rest.text()[..open])?);
                let value = syntax::parse_value(&rest.part(open + 1..close))?;
                parts.push(TemplatePart::Operand(self.finding_operand(&value)?));
                close
            };
            rest = rest.part(end + 1..rest.text().len());
        }
        parts.push(literal(rest.text())?);
        Ok(parts)
    }
}

/// Frames are indexed by key before any instance needs them, so a `recall` can only compare them
/// with labels for equality.
pub(super) fn recall(step: Step, within: Option<i64>) -> Checked<FrameLookup> {
    if !step.expectations.is_empty() || step.after.is_some() || step.label.is_none() {
        return Err(step.site.error("a `recall` needs a label, and takes no `expect` or `after`"));
    }
    let (mut conditions, mut equalities) = (Vec::new(), Vec::new());
    for term in &step.terms {
        for part in term.condition.conjuncts() {
            match part.equality() {
                _ if !part.any_subexpr(&|expr| matches!(expr, Expr::Label(_))) => {
                    conditions.push(part.clone())
                }
                Some(Equality::Label(own, other)) => equalities.push((own, other)),
                _ => {
                    let text = "a `recall` can only ask whether a field equals a field of a label";
                    let help = "put other conditions on its label, in an `if` or an `unless`";
                    return Err(term.site.error(text).help(help));
                }
            }
        }
    }
    Ok(FrameLookup { step, conditions, equalities, within })
}
