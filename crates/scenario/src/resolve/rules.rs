//! Compiles rules: scenarios of which diagnosis starts an instance on each match of the first step.

mod clauses;
mod model;
mod structure;

use std::collections::HashSet;
use std::sync::Arc;

pub use model::{
    Clause, FrameLookup, Guard, Operand, ParticipantAttribute, Rule, Severity, TemplatePart,
};
use petriwire_wire::FieldTable;
pub use structure::{PlannedPort, PlannedStation, PlannedStructure};

use super::options::{Options, require_constant};
use super::{Overrides, Resolver, prepare};
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, ErrorList, LoadError};
use crate::filter::function::Query;
use crate::filter::{Expr, LabelScope, Type, TypeChecker, TypedExpr};
use crate::imports::ImportedFile;
use crate::model::{Block, Fragment, Scenario, Step, StepKind};
use crate::participant::Participant;
use crate::source::Span;
use crate::syntax::ast::{BodyItem, DefinitionKind, RuleLine, Setting};

const OPTIONS: &[&str] = &[
    "severity", "text", "advice", "station", "reports", "overdue", "lifetime", "must_end",
    "resumes",
];

/// Compiles the rules of the last of `files` and of its imports, and adds their `station` and
/// `cable` lines to `structure`. `file` is its compiled scenario, needed only if it has signals.
pub(crate) fn rules(
    file: Option<&Arc<Scenario>>,
    files: &[ImportedFile],
    overrides: &Overrides,
    table: &FieldTable,
    structure: &mut PlannedStructure,
) -> Result<Vec<Rule>, LoadError> {
    let lines = files.iter().flat_map(|imported| &imported.file.structure);
    let mut written = files.iter().flat_map(|imported| &imported.file.definitions);
    let has_rules = written.any(|one| matches!(one.kind, DefinitionKind::Rule { .. }));
    if !has_rules && lines.clone().next().is_none() {
        return Ok(Vec::new());
    }
    let (definitions, declared) = prepare(files, overrides, table)?;
    let mut errors = ErrorList::default();
    structure.add(lines, &mut TypeChecker::new(table, &definitions), &mut errors);
    let (mut rules, mut nets) = (Vec::new(), HashSet::new());
    for definition in definitions.all(Namespace::Rule) {
        let DefinitionKind::Rule { options, body, lines } = &definition.kind else { continue };
        let checker = TypeChecker::new(table, &definitions);
        let resolver = Resolver::new(checker, participants_of(body, lines, &declared));
        let rule = resolver.rule(&definition.name, options, body, lines).map(|mut rule| {
            let reads_signals = !rule.scenario.signals.is_empty();
            rule.signals_from = file.filter(|_| reads_signals).cloned();
            // Equal nets are shared, so that a thousand rules still fit the CPU cache.
            if let Some(Scenario { net, .. }) = Arc::get_mut(&mut rule.scenario) {
                *net = nets.get(net).unwrap_or(net).clone();
                nets.insert(net.clone());
            }
            rule
        });
        rules.extend(errors.record_all(rule));
        if errors.is_full() {
            break;
        }
    }
    errors.into_result(rules)
}

/// The participants that a rule names; all of them if it uses a sequence, which may name more. In a
/// file that declares none, each name declares one.
fn participants_of(
    body: &[BodyItem],
    lines: &[RuleLine],
    declared: &[Participant],
) -> Vec<Participant> {
    fn collect_names<'a>(item: &'a BodyItem, names: &mut Vec<&'a Span>, has_call: &mut bool) {
        match item {
            BodyItem::Step(step) => names.extend([&step.sender, &step.receiver]),
            BodyItem::Call { arguments, .. } => {
                names.extend(arguments);
                *has_call = true;
            }
            BodyItem::Fragment { branches, .. } => {
                branches.iter().flatten().for_each(|item| collect_names(item, names, has_call))
            }
            _ => {}
        }
    }
    let (mut names, mut has_call) = (Vec::new(), false);
    body.iter()
        .chain(recalls_in(lines))
        .for_each(|item| collect_names(item, &mut names, &mut has_call));
    let mut participants: Vec<Participant> = Vec::new();
    for site in names.into_iter().filter(|site| site.text() != "*") {
        let name = site.text();
        match declared.iter().find(|known| known.name == name) {
            _ if participants.iter().any(|known| known.name == name) => {}
            None if declared.is_empty() => {
                participants.push(Participant {
                    name: name.into(),
                    site: site.clone(),
                    selectors: Vec::new(),
                });
            }
            Some(known) if !has_call => participants.push(known.clone()),
            // A sequence may need any of them, and so does the hint for a misspelt name.
            _ => return declared.to_vec(),
        }
    }
    participants
}

fn recalls_in(lines: &[RuleLine]) -> impl Iterator<Item = &BodyItem> {
    lines
        .iter()
        .filter_map(|line| if let RuleLine::Recall(item) = line { Some(item) } else { None })
}

/// Whether every path through the blocks starts with a step that has no time limits.
fn starts_with_step(blocks: &[Block], scenario_steps: &[Step]) -> bool {
    match blocks.first() {
        Some(Block::Step(id)) => {
            let step = &scenario_steps[id.index()];
            step.within.is_none() && step.after.is_none()
        }
        Some(Block::Fragment(
            _,
            Fragment::Alt | Fragment::Ref | Fragment::Given | Fragment::Strict,
            branches,
        )) => branches.iter().all(|branch| starts_with_step(branch, scenario_steps)),
        _ => false,
    }
}

impl<'a> Resolver<'a> {
    fn rule(
        mut self,
        name: &Span,
        settings: &'a [Setting],
        body: &'a [BodyItem],
        lines: &'a [RuleLine],
    ) -> Result<Rule, LoadError> {
        let options = Options::new(settings, OPTIONS)?;
        let mut labels = LabelScope::new();
        self.collect_labels(body, &mut labels);
        recalls_in(lines)
            .for_each(|item| self.collect_labels(std::slice::from_ref(item), &mut labels));
        self.checker.labels = labels;
        let mut outline = self.blocks(body);
        let is_invariant = self.invariant(lines, &mut outline)?;
        let step_count = self.steps.len();
        for recall in recalls_in(lines) {
            self.blocks(std::slice::from_ref(recall));
        }
        std::mem::take(&mut self.errors).into_result(())?;
        self.check_steps(name, &outline)?;

        let (mut per, mut fold, mut clauses) = (None, None, Vec::new());
        for (option, clause) in [("text", Clause::Text as fn(_) -> _), ("advice", Clause::Advice)] {
            if let Some(text) = options.value(option)? {
                let text = self.checker.inline_constant(text).site.clone();
                clauses.push((Guard::Always, clause(self.template(&text)?)));
            }
        }
        for line in lines {
            match line {
                RuleLine::Per(keys) => {
                    let keys = keys.iter().map(|key| self.trigger_operand(key));
                    per = Some(keys.collect::<Checked<_>>()?);
                }
                RuleLine::Fold(keys) => {
                    let keys = keys.iter().map(|key| self.finding_operand(key));
                    fold = Some(keys.collect::<Checked<_>>()?);
                }
                RuleLine::Clause(guard, clause) => {
                    clauses.push((self.guard(guard)?, self.clause(clause)?))
                }
                RuleLine::Recall(_) | RuleLine::Always { .. } => {}
            }
        }
        let station =
            options.value("station")?.map(|station| self.finding_operand(station)).transpose()?;
        let severity = options.text("severity", &self.checker)?;
        let severity =
            severity.map_or(Ok(Severity::Error), |(site, text)| clauses::severity(site, &text))?;
        let reports = options
            .text("reports", &self.checker)?
            .map_or_else(|| name.text().into(), |(_, text)| text);
        let overdue = options.duration("overdue", &mut self.checker)?;
        let lifetime = options.duration("lifetime", &mut self.checker)?;

        let signals_in_texts = std::mem::take(&mut self.checker.signals_read);
        let mut scenario = self.finish(name.text().into(), name, outline)?;
        signals_in_texts.into_iter().for_each(|signal| scenario.signals[signal].is_used = true);
        if !scenario.signals.iter().any(|signal| signal.is_used) {
            scenario.signals = Vec::new();
        }
        let recalls = scenario.steps.split_off(step_count).into_iter().map(|step| {
            let within = step.within.map(|id| &scenario.quantities[id.index()]);
            let within = within.map(|time| require_constant(&time.site, &time.value));
            clauses::recall(step, within.transpose()?)
        });
        let recalls = recalls.collect::<Checked<_>>()?;
        Ok(Rule {
            name: name.clone(),
            reports,
            scenario: Arc::new(scenario),
            signals_from: None,
            severity,
            station,
            overdue,
            lifetime,
            must_end: options.flag("must_end")?,
            resumes: options.flag("resumes")?,
            is_invariant,
            per,
            fold,
            recalls,
            clauses,
        })
    }

    /// Expands `always X` to `when !X`, followed by `when X` within the grace time.
    fn invariant(&mut self, lines: &'a [RuleLine], outline: &mut Vec<Block>) -> Checked<bool> {
        let mut is_invariant = false;
        for line in lines {
            let RuleLine::Always { broken, restored, options } = line else { continue };
            if !outline.is_empty() {
                let error = broken.site.error("an `always` must be the only step of its rule");
                return Err(error.help("join conditions with `&&`, or give each a rule of its own"));
            }
            let grace = self.option(&Options::new(options, &["grace"])?, "grace", Type::Time)?;
            let zero = TypedExpr::constant(petriwire_wire::Value::Time(0));
            let grace = grace.unwrap_or_else(|| self.add_quantity(&broken.site, zero));
            outline.extend([self.when(broken)?, self.when(restored)?]);
            if let Some(restored) = self.steps.last_mut() {
                restored.within = Some(grace);
            }
            is_invariant = true;
        }
        Ok(is_invariant)
    }

    fn check_steps(&self, name: &Span, outline: &[Block]) -> Checked<()> {
        if !starts_with_step(outline, &self.steps) {
            let error = name.error("a rule must begin with its trigger");
            return Err(
                error.help("that is a step without `within` or `after`, or an `alt` of such steps")
            );
        }
        let needs_finding = |expr: &Expr| expr.query().is_some_and(Query::needs_finding);
        for step in &self.steps {
            if step.changes_traffic() || matches!(step.kind, StepKind::Release { .. }) {
                return Err(step.site.error("a rule only watches, so it can have no action"));
            }
            let mut terms = step.terms.iter().chain(&step.expectations);
            if let Some(term) = terms.find(|term| term.condition.any_subexpr(&needs_finding)) {
                let error = term.site.error("only a finding can use this function");
                return Err(error.help("use it in a `text`, an `if` or an `unless`"));
            }
        }
        Ok(())
    }
}
