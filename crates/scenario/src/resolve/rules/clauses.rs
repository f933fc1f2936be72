//! The lines of a rule that are no steps: texts, keys, causes and recalls.

use petriwire_wire::{FieldId, printable};

use super::model::{
    Clause, FrameLookup, Guard, Operand, ParticipantAttribute, Severity, TemplatePart,
};
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::function::Equality;
use crate::filter::{Expr, Function, Type, unquote};
use crate::model::Step;
use crate::resolve::Resolver;
use crate::resolve::options::Options;
use crate::source::Span;
use crate::syntax::{self, ast};

const AFTERMATH: i64 = 10_000_000_000;
const FINDING: &str = "a finding";

pub(super) fn severity(site: &Span, text: &str) -> Checked<Severity> {
    Severity::ALL.into_iter().find(|known| known.name() == text).ok_or_else(|| {
        Diagnostic::error(site, format!("unknown severity `{text}`"))
            .suggest(text, Severity::ALL.map(Severity::name))
            .or_help("it is `error`, `warning` or `info`")
    })
}

impl<'a> Resolver<'a> {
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
                let within = self.fixed_time(&Options::new(settings, &["within"])?, "within")?;
                Clause::CausedBy(
                    names.iter().map(|name| name.text().into()).collect(),
                    within.unwrap_or(AFTERMATH),
                )
            }
            ast::Clause::Evidence(frames) => Clause::Evidence(
                frames.iter().map(|frame| self.frame_number(frame)).collect::<Checked<_>>()?,
            ),
        })
    }

    fn frame_number(&mut self, written: &ast::Expr) -> Checked<Expr> {
        let value = self.checker.without_frame(FINDING, |checker| checker.value(written, None))?;
        if value.kind != Type::Int {
            return Err(Diagnostic::error(&written.site, "expected a label or a frame's number"));
        }
        Ok(value.expr)
    }

    /// A value of a finding, which has labels but no frame.
    pub(super) fn finding_operand(&mut self, written: &ast::Expr) -> Checked<Operand> {
        if written.site.text() == "station" {
            return Ok(Operand::Subject);
        }
        if let Some(participant) = self.participant_operand(written) {
            return Ok(participant);
        }
        let value = self.checker.without_frame(FINDING, |checker| checker.value(written, None))?;
        let style = self.style_of(&value.expr);
        Ok(Operand::Value(value.expr, style))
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
        let (name, aspect) = match site.text().split_once('.') {
            None => (site.text(), ParticipantAttribute::Name),
            Some((name, "mac")) => (name, ParticipantAttribute::Mac),
            Some((name, "ip")) => (name, ParticipantAttribute::Ip),
            Some(_) => return None,
        };
        Some(Operand::Participant(self.party(&site.part(0..name.len())).ok()??, aspect))
    }

    /// The field whose values an expression passes on.
    fn style_of(&self, expr: &Expr) -> Option<FieldId> {
        use Function::{Either, Except, Max, Min, Pick};
        match expr {
            Expr::Label(slot) => Some(self.checker.slots[*slot].field),
            Expr::Occurrence(of, _) => self.style_of(of),
            Expr::Call(Either | Except | Max | Min | Pick, arguments) => {
                self.style_of(arguments.first()?)
            }
            _ => None,
        }
    }

    /// A string with values in braces. A brace that is doubled stands for itself.
    pub(super) fn template(&mut self, string: &Span) -> Checked<Vec<TemplatePart>> {
        let Some(opening) =
            string.text().find('"').filter(|&at| at <= 1 && string.text().ends_with('"'))
        else {
            return Err(Diagnostic::error(string, "expected a text in double quotes"));
        };
        let quote = &string.text()[..=opening];
        let literal = |text: &str| {
            let bytes = unquote(&format!("{quote}{}\"", text.replace("}}", "}")));
            Ok(TemplatePart::Text(printable(
                &bytes.map_err(|cause| Diagnostic::error(string, cause))?,
            )))
        };
        let mut rest = string.part(opening + 1..string.text().len() - 1);
        let mut pieces = Vec::new();
        while let Some(open) = rest.text().find('{') {
            let end = if rest.text()[open..].starts_with("{{") {
                pieces.push(literal(&rest.text()[..=open])?);
                open + 1
            } else {
                let close = rest.text()[open..].find('}').map(|at| open + at).ok_or_else(|| {
                    Diagnostic::error(&rest.part(open..open + 1), "this brace is never closed")
                        .help("write `{{` for a brace in the text")
                })?;
                pieces.push(literal(&rest.text()[..open])?);
                let value = syntax::parse_value(&rest.part(open + 1..close))?;
                pieces.push(TemplatePart::Operand(self.finding_operand(&value)?));
                close
            };
            rest = rest.part(end + 1..rest.text().len());
        }
        pieces.push(literal(rest.text())?);
        Ok(pieces)
    }
}

/// Frames are filed as they pass, before any instance asks, so only equal values can find them.
pub(super) fn recall(step: Step, within: Option<i64>) -> Checked<FrameLookup> {
    if !step.expectations.is_empty() || step.after.is_some() || step.label.is_none() {
        return Err(Diagnostic::error(
            &step.site,
            "a `recall` needs a label, and takes no `expect` or `after`",
        ));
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
                    return Err(Diagnostic::error(
                        &term.site,
                        "a `recall` can only ask that a field equals a label's",
                    )
                    .help("put other conditions on its label, in an `if` or an `unless`"));
                }
            }
        }
    }
    Ok(FrameLookup { step, conditions, equalities, within })
}
