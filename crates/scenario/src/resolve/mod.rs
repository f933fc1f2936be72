//! From a syntax tree to a scenario: names are looked up, types checked, and each `ref` put in.

mod actions;
mod blocks;
mod options;
mod participants;
mod protocols;
pub(crate) mod rules;
mod signal_steps;
mod signals;

use std::sync::Arc;

use petriwire_wire::{Carriers, FieldTable};

use crate::compile::compile;
use crate::definitions::{Definitions, Namespace};
use crate::diagnostic::{Diagnostic, LoadError, Mistakes};
use crate::filter::Checker;
use crate::imports::Imported;
use crate::model::{Block, ParticipantRef, Property, Quantity, Scenario, Step, StepKind};
use crate::participant::{Participant, StationSelector};
use crate::source::Span;
use crate::syntax::ast::{self, Definition, Meaning};

/// What the command line adds to the files.
#[derive(Default)]
pub(crate) struct Settings {
    pub bindings: Vec<(String, StationSelector)>,
    pub unlocked: Vec<String>,
}

struct Resolver<'a> {
    checker: Checker<'a>,
    participants: Vec<Participant>,
    steps: Vec<Step>,
    /// The number of each step's label.
    step_labels: Vec<Option<usize>>,
    label_count: usize,
    quantities: Vec<Quantity>,
    /// The sequences being put in, innermost last, each with what its parameters stand for.
    calls: Vec<(&'a Definition, Vec<(&'a str, ParticipantRef)>)>,
    depth: usize,
    block_count: usize,
    is_in_neg: bool,
    takes_any_participant: bool,
    mistakes: Mistakes,
    warnings: Vec<Diagnostic>,
}

/// All that the files define, with their participants and signals.
fn prepare<'a>(
    files: &'a [Imported],
    settings: &Settings,
    table: &FieldTable,
) -> Result<(Definitions<'a>, Vec<Participant>), LoadError> {
    let mut definitions = Definitions::new(files)?;
    let mut checker = Checker::new(table, &definitions);
    let participants = participants::declared(&checker, settings)?;
    let signals = signals::declared(&mut checker, &participants, settings)?;
    definitions.set_signals(signals, &participants);
    Ok((definitions, participants))
}

/// `files` ends with the test's own file.
pub(crate) fn scenario(
    name: String,
    files: &[Imported],
    settings: &Settings,
    table: &mut FieldTable,
) -> Result<Scenario, LoadError> {
    protocols::declare(files, table)?;
    let (definitions, participants) = prepare(files, settings, table)?;
    let (own, imports) =
        files.split_last().ok_or_else(|| Diagnostic::general("there is no file to read"))?;
    let new_resolver = || Resolver::new(Checker::new(table, &definitions), participants.clone());

    let mut resolver = new_resolver();
    let outline = resolver.body(&own.file.body);
    let mut trial = new_resolver();
    trial.try_definitions(files);
    resolver.mistakes.absorb(trial.mistakes.or(()));

    for import in imports.iter().filter(|import| !import.file.body.is_empty()) {
        let text = format!(
            "the steps in {} are not run: an import gives only definitions",
            import.file.source.name
        );
        resolver.warnings.push(Diagnostic::warning(import.file.body[0].site(), text));
    }
    let properties =
        definitions.all(Namespace::Property).filter_map(|definition| match &definition.meaning {
            Meaning::Property(formula) => {
                Some(Property { name: definition.name.clone(), formula: formula.clone() })
            }
            _ => None,
        });
    Ok(Scenario {
        imports: imports.iter().map(|import| import.file.source.clone()).collect(),
        properties: properties.collect(),
        unlocked: settings.unlocked.clone(),
        ..resolver.finish(name, &Span::whole(&own.file.source), outline)?
    })
}

impl<'a> Resolver<'a> {
    fn new(checker: Checker<'a>, participants: Vec<Participant>) -> Self {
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
            takes_any_participant: false,
            mistakes: Mistakes::default(),
            warnings: Vec::new(),
        }
    }

    /// Finds the mistakes in what the test does not use, too.
    fn try_definitions(&mut self, files: &'a [Imported]) {
        let is_tried = |file: &&Imported| {
            !file.file.source.is_builtin() || std::ptr::eq(*file, &files[files.len() - 1])
        };
        for definition in files.iter().filter(is_tried).flat_map(|file| &file.file.definitions) {
            if self.mistakes.is_full() {
                return;
            }
            let checked = self.checker.definition(definition);
            self.mistakes.keep(checked);
        }
        // A sequence in a library may name participants that only its tests declare.
        self.takes_any_participant = files.last().is_some_and(|own| own.file.body.is_empty());
        for definition in files.last().iter().flat_map(|own| &own.file.definitions) {
            if let Meaning::Sequence { parameters, body } = &definition.meaning {
                self.calls.push((
                    definition,
                    parameters.iter().map(|name| (name.text(), None)).collect(),
                ));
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
                self.mistakes.add(Diagnostic::error(
                    &step.site,
                    "a filter reads this label, but a `when` has no frame",
                ));
            }
        }
        self.mistakes.or(())?;
        let mut signals = self.checker.definitions.signals.clone();
        let (mut affected_traffic, mut observed_traffic) = (Carriers::none(), Carriers::none());
        for step in &self.steps {
            step.signals.iter().for_each(|&signal| signals[signal].is_used = true);
            observed_traffic =
                observed_traffic.union(&step.traffic_classes(step.message_terms, table));
            if step.changes_traffic() {
                affected_traffic =
                    affected_traffic.union(&step.traffic_classes(step.terms.len(), table));
            }
        }
        if let Some(Block::Step(last)) = outline.last()
            && matches!(self.steps[last.index()].kind, StepKind::Force { .. })
        {
            let useless = Diagnostic::warning(
                &self.steps[last.index()].site,
                "the test ends here, and that releases the signal at once",
            );
            self.warnings
                .push(useless.help("add what is to happen while it is forced, or a `wait`"));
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

impl ast::Item {
    fn site(&self) -> &Span {
        match self {
            Self::Step(step) => &step.site,
            Self::When(when) => &when.site,
            Self::Force { site, .. }
            | Self::Release { site, .. }
            | Self::Wait { site, .. }
            | Self::Call { site, .. }
            | Self::Fragment { site, .. } => site,
        }
    }

    fn label(&self) -> Option<&Span> {
        match self {
            Self::Step(step) => step.label.as_ref(),
            Self::When(when) => when.label.as_ref(),
            _ => None,
        }
    }
}
