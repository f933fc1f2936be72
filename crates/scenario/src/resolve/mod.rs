//! Semantic analysis: resolves names, checks types and inlines sequences, to make a [`Scenario`].

mod actions;
mod blocks;
mod options;
mod participants;
mod protocols;
pub(crate) mod rules;
mod signal_steps;
mod signals;

use std::sync::Arc;

use petriwire_wire::FieldTable;

use crate::compile::compile;
use crate::definitions::{Definitions, Namespace};
use crate::diagnostic::{Diagnostic, ErrorList, LoadError};
use crate::filter::{TypeChecker, union};
use crate::imports::ImportedFile;
use crate::model::{Block, ParticipantRef, Property, Quantity, Scenario, Step, StepKind};
use crate::participant::{Participant, StationSelector};
use crate::source::Span;
use crate::syntax::ast::{Definition, DefinitionKind};

/// The `--bind` and `--unlock` arguments.
#[derive(Default)]
pub(crate) struct Overrides {
    pub bindings: Vec<(String, StationSelector)>,
    pub unlocked: Vec<String>,
}

struct Resolver<'a> {
    checker: TypeChecker<'a>,
    participants: Vec<Participant>,
    steps: Vec<Step>,
    /// The number of each step's label.
    step_labels: Vec<Option<usize>>,
    label_count: usize,
    quantities: Vec<Quantity>,
    /// The stack of sequences being inlined, each with the arguments of its parameters.
    calls: Vec<(&'a Definition, Vec<(&'a str, ParticipantRef)>)>,
    depth: usize,
    block_count: usize,
    is_in_neg: bool,
    allows_unknown_participants: bool,
    errors: ErrorList,
    warnings: Vec<Diagnostic>,
}

/// Builds the symbol table of the files, with their participants and signals.
fn prepare<'a>(
    files: &'a [ImportedFile],
    overrides: &Overrides,
    table: &FieldTable,
) -> Result<(Definitions<'a>, Vec<Participant>), LoadError> {
    let mut definitions = Definitions::new(files)?;
    let mut checker = TypeChecker::new(table, &definitions);
    let participants = participants::declared(&checker, overrides)?;
    let signals = signals::declared(&mut checker, &participants, overrides)?;
    definitions.set_signals(signals, &participants);
    Ok((definitions, participants))
}

/// Compiles the last of `files`. The others are its imports.
pub(crate) fn scenario(
    name: String,
    files: &[ImportedFile],
    overrides: &Overrides,
    table: &mut FieldTable,
) -> Result<Scenario, LoadError> {
    protocols::declare(files, table)?;
    let (definitions, participants) = prepare(files, overrides, table)?;
    let (own, imports) =
        files.split_last().ok_or_else(|| Diagnostic::general("there is no file to read"))?;
    let new_resolver =
        || Resolver::new(TypeChecker::new(table, &definitions), participants.clone());

    let mut resolver = new_resolver();
    let outline = resolver.body(&own.file.body);
    let mut unused = new_resolver();
    unused.check_unused_definitions(files);
    resolver.errors.record_all(unused.errors.into_result(()));

    for import in imports.iter().filter(|import| !import.file.body.is_empty()) {
        let text = format!(
            "the steps in {} are not run: an import gives only definitions",
            import.file.source.name
        );
        resolver.warnings.push(Diagnostic::warning(import.file.body[0].site(), text));
    }
    let properties =
        definitions.all(Namespace::Property).filter_map(|definition| match &definition.kind {
            DefinitionKind::Property(formula) => {
                Some(Property { name: definition.name.clone(), formula: formula.clone() })
            }
            _ => None,
        });
    Ok(Scenario {
        imports: imports.iter().map(|import| import.file.source.clone()).collect(),
        properties: properties.collect(),
        unlocked: overrides.unlocked.clone(),
        ..resolver.finish(name, &Span::whole(&own.file.source), outline)?
    })
}

impl<'a> Resolver<'a> {
    fn new(checker: TypeChecker<'a>, participants: Vec<Participant>) -> Self {
        Self {
            checker,
            participants,
            steps: Vec::new(),
            step_labels: Vec::new(),
            label_count: 0,
            quantities: Vec::new(),
            calls: Vec::new(),
            depth: 0,
            block_count: 0,
            is_in_neg: false,
            allows_unknown_participants: false,
            errors: ErrorList::default(),
            warnings: Vec::new(),
        }
    }

    /// Checks all definitions, so that errors are also found in those that the test does not use.
    fn check_unused_definitions(&mut self, files: &'a [ImportedFile]) {
        let is_checked = |file: &&ImportedFile| {
            !file.file.source.is_builtin() || std::ptr::eq(*file, &files[files.len() - 1])
        };
        for definition in files.iter().filter(is_checked).flat_map(|file| &file.file.definitions) {
            if self.errors.is_full() {
                return;
            }
            let checked = self.checker.definition(definition);
            self.errors.record(checked);
        }
        // A sequence in a library may name participants that only its tests declare.
        self.allows_unknown_participants = files.last().is_some_and(|own| own.file.body.is_empty());
        for definition in files.last().iter().flat_map(|own| &own.file.definitions) {
            if let DefinitionKind::Sequence { parameters, body } = &definition.kind {
                let arguments = parameters.iter().map(|name| (name.text(), None)).collect();
                self.calls.push((definition, arguments));
                self.body(body);
                self.calls.pop();
            }
        }
    }

    fn finish(
        mut self,
        name: String,
        site: &Span,
        outline: Vec<Block>,
    ) -> Result<Scenario, LoadError> {
        let (table, slots) = (self.checker.table, &self.checker.slots);
        for (step, label) in self.steps.iter_mut().zip(self.step_labels) {
            step.fills =
                (0..slots.len()).filter(|&slot| Some(slots[slot].label) == label).collect();
            if !step.is_message() && !step.fills.is_empty() {
                self.errors
                    .add(step.site.error("a filter reads this label, but a `when` has no frame"));
            }
        }
        self.errors.into_result(())?;
        let mut signals = self.checker.definitions.signals.clone();
        for &signal in self.steps.iter().flat_map(|step| &step.signals) {
            signals[signal].is_used = true;
        }
        let observed =
            self.steps.iter().map(|step| step.traffic_classes(step.message_terms, table));
        let active = self.steps.iter().filter(|step| step.changes_traffic());
        let affected = active.map(|step| step.traffic_classes(step.terms.len(), table));
        let (observed_traffic, affected_traffic) = (union(observed), union(affected));
        if let Some(Block::Step(last)) = outline.last()
            && let Step { site, kind: StepKind::Force { .. }, .. } = &self.steps[last.index()]
        {
            let text = "the test ends here, and that releases the signal at once";
            let help = "add the steps that should happen while it is forced, or a `wait`";
            self.warnings.push(Diagnostic::warning(site, text).help(help));
        }
        let compiled = compile(site, &outline, &self.steps, &self.quantities);
        self.warnings.extend(compiled.warnings);
        self.warnings.dedup();
        Ok(Scenario {
            name,
            source: site.file.clone(),
            imports: Vec::new(),
            net: Arc::new(compiled.net),
            steps: self.steps,
            quantities: self.quantities,
            origins: compiled.origins,
            participants: self.participants,
            fields: self.checker.fields(),
            slots: self.checker.slots,
            signals,
            unlocked: Vec::new(),
            outline,
            properties: Vec::new(),
            warnings: self.warnings,
            affected_traffic,
            observed_traffic,
        })
    }
}
