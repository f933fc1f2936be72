//! Name resolution and type checking: turns a filter's syntax tree into a [`Condition`].

use itertools::Itertools;
use petriwire_wire::{FieldId, FieldTable};

use super::types::Type;
use super::{Condition, Expr, Function, Term};
use crate::definitions::{Definitions, Namespace};
use crate::diagnostic::{Checked, Diagnostic};
use crate::model::LabelSlot;
use crate::source::Span;
use crate::syntax::ast::{self, Definition, DefinitionKind, ExprKind};

/// The limit on operators and values in one scenario, with messages and constants expanded.
const MAX_NODES: usize = 2_000_000;
/// The limit on the depth of an expanded expression.
const MAX_DEPTH: usize = 200;

/// The labels in scope, each with its number in the scenario.
pub(crate) type LabelScope<'a> = Vec<(&'a str, usize)>;

/// Checks the filters of one scenario, and records the fields, labels and signals that they read.
pub(crate) struct TypeChecker<'a> {
    pub table: &'a FieldTable,
    pub definitions: &'a Definitions<'a>,
    pub labels: LabelScope<'a>,
    pub slots: Vec<LabelSlot>,
    /// The signals that have been read since the last step.
    pub signals_read: Vec<usize>,
    /// Where there is no current frame, names the construct for the error message.
    no_frame_context: Option<&'static str>,
    /// Set inside `label.Message` or `label.CONSTANT`, where all fields come from that label.
    current_label: Option<usize>,
    read: Vec<FieldId>,
    expanding: Vec<&'a Definition>,
    nodes: usize,
    depth: usize,
}

/// What a path in a filter refers to. The `Option` is the label that it is read from.
pub(super) enum Symbol<'a> {
    Field(FieldId, Option<usize>),
    Message(&'a Definition, &'a ast::Expr, Option<usize>),
    Constant(&'a Definition, &'a ast::Expr, Option<usize>),
    Signal,
    Bool(bool),
}

impl<'a> TypeChecker<'a> {
    pub fn new(table: &'a FieldTable, definitions: &'a Definitions<'a>) -> Self {
        Self {
            table,
            definitions,
            labels: Vec::new(),
            slots: Vec::new(),
            signals_read: Vec::new(),
            no_frame_context: None,
            current_label: None,
            read: Vec::new(),
            expanding: Vec::new(),
            nodes: 0,
            depth: 0,
        }
    }

    /// Every field that has been read so far, from a frame or a label.
    pub fn fields(&self) -> Vec<FieldId> {
        let of_labels = self.slots.iter().map(|slot| slot.field);
        self.read.iter().copied().chain(of_labels).sorted().dedup().collect()
    }

    pub(super) fn lookup(&self, site: &Span) -> Option<Symbol<'a>> {
        let path = site.text();
        let find = |path: &str| self.definitions.find(Namespace::Value, path, site);
        let plain = |path: &str, label: Option<usize>| match find(path).map(|d| (d, &d.kind)) {
            Some((found, DefinitionKind::Message(filter))) => {
                Some(Symbol::Message(found, filter, label))
            }
            Some((found, DefinitionKind::Constant(value))) => {
                Some(Symbol::Constant(found, value, label))
            }
            Some((_, DefinitionKind::Signal(_))) => label.is_none().then_some(Symbol::Signal),
            _ if path == "Any" && label.is_none() => Some(Symbol::Bool(true)),
            _ => self.table.find(path).map(|field| Symbol::Field(field, label)),
        };
        let of_label = || {
            // A label on its own is present once its step has fired.
            let (label, rest) = path.split_once('.').unwrap_or((path, "frame.number"));
            plain(rest, Some(self.label(label)?))
        };
        let boolean = || ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(path));
        let item = || (!self.definitions.signals_named(path).is_empty()).then_some(Symbol::Signal);
        plain(path, self.current_label)
            .or_else(of_label)
            .or_else(|| Some(Symbol::Bool(boolean()? == 1)))
            .or_else(item)
    }

    /// The number of the label in scope that has this name.
    pub fn label(&self, name: &str) -> Option<usize> {
        self.labels.iter().find(|label| label.0 == name).map(|label| label.1)
    }

    pub(super) fn unknown(&self, site: &Span) -> Diagnostic {
        let fields = || self.table.iter().map(|(_, field)| field.name());
        let labels = self.labels.iter().map(|label| label.0);
        let Some((first, rest)) = site.text().split_once('.') else {
            let values = self.definitions.names(Namespace::Value);
            let signals = self.definitions.signal_names();
            let known = values.chain(signals).chain(labels).chain(fields()).chain(["Any"]);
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
        if let Some(context) = self.no_frame_context {
            let name = site.text();
            let help = format!("label an earlier step with `as NAME`, and write `NAME.{name}`");
            return Err(site
                .error(format!("{context} has no frame to take `{name}` from"))
                .help(help));
        }
        self.read.push(field);
        Ok(Expr::Field(field))
    }

    /// Runs `check` with frame fields forbidden. `context` names the construct in the error.
    pub fn without_frame<T>(
        &mut self,
        context: &'static str,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let outer = self.no_frame_context.replace(context);
        let checked = check(self);
        self.no_frame_context = outer;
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
            let error =
                outermost.error("these filters are too large with messages and constants expanded");
            return Err(error.help(format!(
                "the limits are {MAX_NODES} parts in all, and a depth of {MAX_DEPTH}"
            )));
        }
        self.depth += 1;
        let checked = check(self);
        self.depth -= 1;
        checked
    }

    /// Checks the body of a message or a constant, with no labels in scope. Detects recursion.
    pub(super) fn expand<T>(
        &mut self,
        site: &Span,
        definition: &'a Definition,
        label: Option<usize>,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.expanding.iter().any(|outer| std::ptr::eq(*outer, definition)) {
            return Err(site.error(format!("`{}` refers to itself", definition.name.text())));
        }
        self.expanding.push(definition);
        let outer =
            (std::mem::take(&mut self.labels), std::mem::replace(&mut self.current_label, label));
        let checked = check(self);
        (self.labels, self.current_label) = outer;
        self.expanding.pop();
        checked
    }

    pub fn condition(&mut self, filter: &ast::Expr) -> Checked<Condition> {
        self.nested(&filter.site, |checker| {
            let mut each = |parts: &[ast::Expr]| {
                parts.iter().map(|part| checker.condition(part)).collect::<Checked<_>>()
            };
            Ok(match &filter.kind {
                ExprKind::And(parts) => Condition::All(each(parts)?),
                ExprKind::Or(parts) => Condition::Any(each(parts)?),
                ExprKind::Xor(parts) => Condition::Odd(each(parts)?),
                ExprKind::Not(inner) => Condition::Not(checker.condition(inner)?.into()),
                ExprKind::Compare { quantifier, left, operator, right } => {
                    checker.comparison(quantifier.as_ref(), left, operator, right)?
                }
                ExprKind::In { quantifier, left, is_negated, members } => {
                    checker.membership(quantifier.as_ref(), left, *is_negated, members)?
                }
                _ => checker.bare_value(filter)?,
            })
        })
    }

    /// A value used as a condition: a field must be present, a computed value must not be zero.
    fn bare_value(&mut self, filter: &ast::Expr) -> Checked<Condition> {
        let site = &filter.site;
        match self.lookup(site).filter(|_| matches!(filter.kind, ExprKind::Path)) {
            Some(Symbol::Bool(holds)) => return Ok(Condition::Constant(holds)),
            Some(
                Symbol::Message(definition, body, label)
                | Symbol::Constant(definition, body, label),
            ) => {
                return self.expand(site, definition, label, |checker| checker.condition(body));
            }
            Some(Symbol::Field(..) | Symbol::Signal) | None => {}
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
                Err(site.type_error("a condition", value.kind).help("compare it with something"))
            }
            _ => Ok(Condition::Present(value.expr)),
        }
    }

    /// Splits a filter at its top-level `&&`.
    pub fn terms(&mut self, filter: &ast::Expr) -> Checked<Vec<Term>> {
        let parts = match &filter.kind {
            ExprKind::And(parts) => &parts[..],
            _ => std::slice::from_ref(filter),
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
        let fields = self.read.drain(first..).sorted().dedup().collect_vec();
        self.read.extend(&fields);
        Ok(Term { site: site.clone(), condition, fields })
    }

    /// The terms of a step's message. A library's message is one term, because its parts only
    /// identify the frame type.
    pub fn message(&mut self, name: &Span) -> Checked<Vec<Term>> {
        match self.lookup(name) {
            Some(Symbol::Message(definition, body, None))
                if !definition.name.file.name.starts_with("builtin:lib/") =>
            {
                self.expand(name, definition, None, |checker| checker.terms(body))
            }
            Some(Symbol::Message(_, _, None) | Symbol::Bool(true) | Symbol::Field(_, None)) => {
                Ok(vec![self.term(name, |checker| {
                    checker.bare_value(&ast::Expr { site: name.clone(), kind: ExprKind::Path })
                })?])
            }
            Some(Symbol::Signal) => {
                let error = name.error(format!("`{}` is a signal, not a message", name.text()));
                Err(error.help(format!("wait for it with `when {}`", name.text())))
            }
            _ => {
                let known = self.definitions.all(Namespace::Value);
                let messages =
                    known.filter(|known| matches!(known.kind, DefinitionKind::Message(_)));
                let names = messages.map(|known| known.name.text()).chain(["Any"]);
                let unknown = Diagnostic::unknown(name, "message", names);
                Err(match crate::builtin::library_defining(name.text()) {
                    Some(library) => unknown.help(format!("add `#import {library}`")),
                    None => unknown
                        .or_help(format!("define it with `message {} = FILTER`", name.text())),
                })
            }
        }
    }

    /// Checks a message or a constant on its own, without recording its fields as read.
    pub fn definition(&mut self, definition: &'a Definition) -> Checked<()> {
        let first = self.read.len();
        let Definition { name, kind } = definition;
        let checked = self.expand(name, definition, None, |checker| match kind {
            DefinitionKind::Constant(value) if checker.network(value).is_some() => Ok(()),
            DefinitionKind::Constant(value) if !checker.is_condition(value) => {
                checker.value(value, None).map(drop)
            }
            DefinitionKind::Constant(filter) | DefinitionKind::Message(filter) => {
                checker.condition(filter).map(drop)
            }
            _ => Ok(()),
        });
        self.read.truncate(first);
        checked
    }

    fn is_condition(&self, expr: &ast::Expr) -> bool {
        match expr.kind {
            ExprKind::Compare { .. }
            | ExprKind::In { .. }
            | ExprKind::Not(_)
            | ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Xor(_) => true,
            ExprKind::Path => matches!(self.lookup(&expr.site), Some(Symbol::Message(..))),
            _ => false,
        }
    }
}
