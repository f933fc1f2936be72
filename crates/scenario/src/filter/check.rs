//! Resolves the names in a filter and turns it into a [`Condition`].

use std::collections::BTreeSet;

use petriwire_wire::{FieldId, FieldTable};

use super::values::Type;
use super::{Condition, Expr, Function, Term};
use crate::definitions::{Definitions, Namespace};
use crate::diagnostic::{Checked, Diagnostic};
use crate::model::LabelSlot;
use crate::source::Span;
use crate::syntax::ast::{self, Definition, Form, Meaning};

/// Operators and values in one scenario, with messages and constants written out.
const MAX_NODES: usize = 2_000_000;
/// How deep those may lie.
const MAX_DEPTH: usize = 200;

/// The labels that can be used here, each with its number in the scenario.
pub(crate) type Labels<'a> = Vec<(&'a str, usize)>;

pub(crate) struct Checker<'a> {
    pub table: &'a FieldTable,
    pub definitions: &'a Definitions<'a>,
    pub labels: Labels<'a>,
    pub slots: Vec<LabelSlot>,
    /// The signals that have been read since the last step.
    pub signals_read: Vec<usize>,
    /// Set where there is no frame to read fields from.
    frameless: Option<&'static str>,
    /// Set inside `label.Message` or `label.CONSTANT`, where all fields are that label's.
    labelled: Option<usize>,
    read: Vec<FieldId>,
    expanding: Vec<&'a Definition>,
    nodes: usize,
    depth: usize,
}

/// What a path in a filter names.
pub(super) enum Named<'a> {
    Field(FieldId, Option<usize>),
    Message(&'a Definition, &'a ast::Expr, Option<usize>),
    Constant(&'a Definition, &'a ast::Expr, Option<usize>),
    Signal,
    Truth(bool),
}

impl<'a> Checker<'a> {
    pub fn new(table: &'a FieldTable, definitions: &'a Definitions<'a>) -> Self {
        Self {
            table,
            definitions,
            labels: Vec::new(),
            slots: Vec::new(),
            signals_read: Vec::new(),
            frameless: None,
            labelled: None,
            read: Vec::new(),
            expanding: Vec::new(),
            nodes: 0,
            depth: 0,
        }
    }

    /// Every field that has been read so far, from a frame or a label.
    pub fn fields(&self) -> Vec<FieldId> {
        distinct(self.read.iter().copied().chain(self.slots.iter().map(|slot| slot.field)))
    }

    pub(super) fn lookup(&self, site: &Span) -> Option<Named<'a>> {
        let path = site.text();
        let plain = |path: &str, label: Option<usize>| match self
            .definitions
            .find(Namespace::Value, path, site)
            .map(|found| (found, &found.meaning))
        {
            Some((found, Meaning::Message(filter))) => Some(Named::Message(found, filter, label)),
            Some((found, Meaning::Constant(value))) => Some(Named::Constant(found, value, label)),
            Some((_, Meaning::Signal(_))) => label.is_none().then_some(Named::Signal),
            _ if path == "Any" && label.is_none() => Some(Named::Truth(true)),
            _ => self.table.find(path).map(|field| Named::Field(field, label)),
        };
        let of_label = || {
            // A label on its own is present once its step has fired.
            let (label, rest) = path.split_once('.').unwrap_or((path, "frame.number"));
            plain(rest, Some(self.label(label)?))
        };
        let truth = || ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(path));
        let item = || (!self.definitions.signals_named(path).is_empty()).then_some(Named::Signal);
        plain(path, self.labelled)
            .or_else(of_label)
            .or_else(|| Some(Named::Truth(truth()? == 1)))
            .or_else(item)
    }

    fn label(&self, name: &str) -> Option<usize> {
        self.labels.iter().find(|label| label.0 == name).map(|label| label.1)
    }

    pub(super) fn unknown(&self, site: &Span) -> Diagnostic {
        let fields = || self.table.iter().map(|(_, field)| field.name());
        let labels = self.labels.iter().map(|label| label.0);
        let Some((first, rest)) = site.text().split_once('.') else {
            let known = self
                .definitions
                .names(Namespace::Value)
                .chain(self.definitions.signal_names())
                .chain(labels)
                .chain(fields())
                .chain(["Any"]);
            return Diagnostic::unknown(site, "name", known).or_help("a string needs quotes");
        };
        let (head, tail) =
            (site.part(0..first.len()), site.part(first.len() + 1..site.text().len()));
        let unknown_field = |site| {
            Diagnostic::unknown(site, "field", fields())
                .or_help("`petriwire fields WORD` searches the fields")
        };
        if self.label(first).is_some() {
            unknown_field(&tail)
        } else if self.definitions.find(Namespace::Participant, first, site).is_some() {
            Diagnostic::unknown(site, "signal", self.definitions.signal_names())
        } else if rest.contains('.')
            && self.table.find(rest).is_some()
            && self.table.find(first).is_none()
        {
            Diagnostic::unknown(&head, "label", labels).or_help(format!(
                "give a step this label with `as {first}`; a label is local to its sequence"
            ))
        } else {
            unknown_field(site)
        }
    }

    pub(super) fn field(
        &mut self,
        site: &Span,
        field: FieldId,
        label: Option<usize>,
    ) -> Checked<Expr> {
        if let Some(label) = label {
            let slot = LabelSlot { label, field };
            let known = self.slots.iter().position(|other| *other == slot);
            return Ok(Expr::Label(known.unwrap_or_else(|| {
                self.slots.push(slot);
                self.slots.len() - 1
            })));
        }
        if let Some(place) = self.frameless {
            return Err(Diagnostic::error(
                site,
                format!("{place} has no frame to take `{}` from", site.text()),
            )
            .help(format!(
                "label an earlier step with `as NAME`, and write `NAME.{}`",
                site.text()
            )));
        }
        self.read.push(field);
        Ok(Expr::Field(field))
    }

    /// Checks what stands in a `place` that has no frame.
    pub fn without_frame<T>(
        &mut self,
        place: &'static str,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let outer = self.frameless.replace(place);
        let checked = check(self);
        self.frameless = outer;
        checked
    }

    /// Checks one level of an expression, within the limits.
    pub(super) fn nested<T>(
        &mut self,
        site: &Span,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        self.nodes += 1;
        if self.nodes > MAX_NODES || self.depth == MAX_DEPTH {
            let outermost = self.expanding.first().map_or(site, |definition| &definition.name);
            return Err(Diagnostic::error(outermost, "written out, these filters are too large")
                .help(format!(
                    "the limits are {MAX_NODES} parts in all, and a depth of {MAX_DEPTH}"
                )));
        }
        self.depth += 1;
        let checked = check(self);
        self.depth -= 1;
        checked
    }

    /// Checks the body of a message or a constant, which sees no labels.
    pub(super) fn expand<T>(
        &mut self,
        site: &Span,
        definition: &'a Definition,
        label: Option<usize>,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.expanding.iter().any(|outer| std::ptr::eq(*outer, definition)) {
            return Err(Diagnostic::error(
                site,
                format!("`{}` is defined by itself", definition.name.text()),
            ));
        }
        self.expanding.push(definition);
        let outer =
            (std::mem::take(&mut self.labels), std::mem::replace(&mut self.labelled, label));
        let checked = check(self);
        (self.labels, self.labelled) = outer;
        self.expanding.pop();
        checked
    }

    pub fn condition(&mut self, filter: &ast::Expr) -> Checked<Condition> {
        self.nested(&filter.site, |checker| {
            let mut each = |parts: &[ast::Expr]| {
                parts.iter().map(|part| checker.condition(part)).collect::<Checked<_>>()
            };
            Ok(match &filter.form {
                Form::And(parts) => Condition::All(each(parts)?),
                Form::Or(parts) => Condition::Any(each(parts)?),
                Form::Xor(parts) => Condition::Odd(each(parts)?),
                Form::Not(inner) => Condition::Not(checker.condition(inner)?.into()),
                Form::Compare { quantifier, left, operator, right } => {
                    checker.comparison(quantifier.as_ref(), left, operator, right)?
                }
                Form::In { quantifier, left, is_negated, members } => {
                    checker.membership(quantifier.as_ref(), left, *is_negated, members)?
                }
                _ => checker.bare(filter)?,
            })
        })
    }

    /// A value on its own: a field is present, or a masked one is not zero.
    fn bare(&mut self, filter: &ast::Expr) -> Checked<Condition> {
        let site = &filter.site;
        match self.lookup(site).filter(|_| matches!(filter.form, Form::Path)) {
            Some(Named::Truth(holds)) => return Ok(Condition::Constant(holds)),
            Some(
                Named::Message(definition, body, label) | Named::Constant(definition, body, label),
            ) => {
                return self.expand(site, definition, label, |checker| checker.condition(body));
            }
            Some(Named::Field(..) | Named::Signal) | None => {}
        }
        let value = self.value(filter, None)?;
        match value.expr {
            Expr::Arithmetic(..) => Ok(Condition::NonZero(value.expr)),
            Expr::Constant(_) | Expr::Call(..) | Expr::Signal(_) if value.kind == Type::Bool => {
                Ok(Condition::NonZero(value.expr))
            }
            Expr::Call(
                Function::Ask(_) | Function::Either | Function::Except | Function::Pick,
                _,
            ) => Ok(Condition::Present(value.expr)),
            Expr::Constant(_) | Expr::Call(..) | Expr::Signal(_) => {
                Err(Diagnostic::error(site, format!("expected a condition, found {}", value.kind))
                    .help("compare it with something"))
            }
            _ => Ok(Condition::Present(value.expr)),
        }
    }

    /// The parts of a filter that `&&` joins.
    pub fn terms(&mut self, filter: &ast::Expr) -> Checked<Vec<Term>> {
        let parts = if let Form::And(parts) = &filter.form {
            &parts[..]
        } else {
            std::slice::from_ref(filter)
        };
        parts.iter().map(|part| self.term(&part.site, |checker| checker.condition(part))).collect()
    }

    fn term(
        &mut self,
        site: &Span,
        check: impl FnOnce(&mut Self) -> Checked<Condition>,
    ) -> Checked<Term> {
        let first = self.read.len();
        let condition = check(self)?;
        let fields = distinct(self.read.drain(first..));
        self.read.extend(&fields);
        Ok(Term { site: site.clone(), condition, fields })
    }

    /// The terms of a step's message. A library's message is one term, because its parts only say
    /// what kind of frame it is.
    pub fn message(&mut self, name: &Span) -> Checked<Vec<Term>> {
        match self.lookup(name) {
            Some(Named::Message(definition, body, None))
                if !definition.name.file.name.starts_with("builtin:lib/") =>
            {
                self.expand(name, definition, None, |checker| checker.terms(body))
            }
            Some(Named::Message(_, _, None) | Named::Truth(true) | Named::Field(_, None)) => {
                Ok(vec![self.term(name, |checker| {
                    checker.bare(&ast::Expr { site: name.clone(), form: Form::Path })
                })?])
            }
            Some(Named::Signal) => Err(Diagnostic::error(
                name,
                format!("`{}` is a signal, not a message", name.text()),
            )
            .help(format!("wait for it with `when {}`", name.text()))),
            _ => {
                let known = self.definitions.all(Namespace::Value);
                let messages = known.filter(|known| matches!(known.meaning, Meaning::Message(_)));
                let unknown = Diagnostic::unknown(
                    name,
                    "message",
                    messages.map(|known| known.name.text()).chain(["Any"]),
                );
                Err(match crate::builtin::library_defining(name.text()) {
                    Some(library) => unknown.help(format!("add `#import {library}`")),
                    None => unknown
                        .or_help(format!("define it with `message {} = FILTER`", name.text())),
                })
            }
        }
    }

    /// Checks a message or a constant that may be used nowhere.
    pub fn definition(&mut self, definition: &'a Definition) -> Checked<()> {
        let first = self.read.len();
        let checked = self.expand(&definition.name, definition, None, |checker| match &definition
            .meaning
        {
            Meaning::Constant(value) if !checker.is_condition(value) => checker.any_value(value),
            Meaning::Constant(filter) | Meaning::Message(filter) => {
                checker.condition(filter).map(drop)
            }
            _ => Ok(()),
        });
        self.read.truncate(first);
        checked
    }

    fn is_condition(&self, expr: &ast::Expr) -> bool {
        match expr.form {
            Form::Compare { .. }
            | Form::In { .. }
            | Form::Not(_)
            | Form::And(_)
            | Form::Or(_)
            | Form::Xor(_) => true,
            Form::Path => matches!(self.lookup(&expr.site), Some(Named::Message(..))),
            _ => false,
        }
    }
}

fn distinct(fields: impl Iterator<Item = FieldId>) -> Vec<FieldId> {
    fields.collect::<BTreeSet<_>>().into_iter().collect()
}
