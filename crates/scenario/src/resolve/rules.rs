//! Rules: scenarios that diagnosis starts anew on each match of their first step.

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

use super::options::{Options, demand};
use super::{Resolver, Settings, prepare};
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, Diagnostic, LoadError, Mistakes};
use crate::filter::function::Query;
use crate::filter::{Checker, Expr, Labels, Type, Typed};
use crate::imports::Imported;
use crate::model::{Block, Fragment, Scenario};
use crate::participant::{Participant, ParticipantId};
use crate::source::Span;
use crate::syntax::ast::{self, Item, Meaning, RuleLine, Setting};

const OPTIONS: &[&str] = &[
    "severity", "text", "advice", "station", "reports", "overdue", "lifetime", "must_end",
    "resumes",
];

/// The rules in force in a file, which `files` ends with; its structure is added to `structure`.
/// `file` is what `scenario` made of it, and can be left out if it has no signals.
pub(crate) fn rules(
    file: Option<&Arc<Scenario>>,
    files: &[Imported],
    settings: &Settings,
    table: &FieldTable,
    structure: &mut PlannedStructure,
) -> Result<Vec<Rule>, LoadError> {
    let is_rule = |definition: &ast::Definition| matches!(definition.meaning, Meaning::Rule { .. });
    if !files
        .iter()
        .any(|one| one.file.definitions.iter().any(is_rule) || !one.file.structure.is_empty())
    {
        return Ok(Vec::new());
    }
    let (definitions, declared) = prepare(files, settings, table)?;
    let mut mistakes = Mistakes::default();
    let lines = files.iter().flat_map(|one| &one.file.structure);
    structure.add(lines, &mut Checker::new(table, &definitions), &mut mistakes);
    let (mut rules, mut nets) = (Vec::new(), HashSet::new());
    for definition in definitions.all(Namespace::Rule) {
        let Meaning::Rule { options, body, lines } = &definition.meaning else { continue };
        let checker = Checker::new(table, &definitions);
        let resolver = Resolver::new(checker, participants_of(body, lines, &declared));
        let rule = resolver.rule(&definition.name, options, body, lines).map(|mut rule| {
            let reads_signals = !rule.scenario.signals.is_empty();
            rule.signals_from = file.filter(|_| reads_signals).cloned();
            // Rules of one form share a net, so that a thousand still fit the processor's cache.
            if let Some(Scenario { net, .. }) = Arc::get_mut(&mut rule.scenario) {
                *net = nets.get(net).unwrap_or(net).clone();
                nets.insert(net.clone());
            }
            rule
        });
        rules.extend(mistakes.absorb(rule));
        if mistakes.is_full() {
            break;
        }
    }
    mistakes.or(rules)
}

/// Those that a rule names, and all if it uses a sequence, which may name more. In a file that
/// declares none, each name is a participant of its own.
fn participants_of(
    body: &[Item],
    lines: &[RuleLine],
    declared: &[Participant],
) -> Vec<Participant> {
    fn gather<'a>(item: &'a Item, names: &mut Vec<&'a Span>, has_call: &mut bool) {
        match item {
            Item::Step(step) => names.extend([&step.sender, &step.receiver]),
            Item::Call { arguments, .. } => {
                names.extend(arguments);
                *has_call = true;
            }
            Item::Fragment { branches, .. } => {
                branches.iter().flatten().for_each(|item| gather(item, names, has_call))
            }
            _ => {}
        }
    }
    let (mut names, mut has_call) = (Vec::new(), false);
    body.iter().chain(recalls_in(lines)).for_each(|item| gather(item, &mut names, &mut has_call));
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
            // All of them, for the sequence or for the hint at what was meant.
            _ => return declared.to_vec(),
        }
    }
    participants
}

fn recalls_in(lines: &[RuleLine]) -> impl Iterator<Item = &Item> {
    lines
        .iter()
        .filter_map(|line| if let RuleLine::Recall(item) = line { Some(item) } else { None })
}

/// Whether every way through the blocks starts with a step.
fn starts_with_step(blocks: &[Block], scenario_steps: &[crate::Step]) -> bool {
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
        body: &'a [Item],
        lines: &'a [RuleLine],
    ) -> Result<Rule, LoadError> {
        let options = Options::new(settings, OPTIONS)?;
        let mut labels = Labels::new();
        self.gather_labels(body, &mut labels);
        recalls_in(lines)
            .for_each(|item| self.gather_labels(std::slice::from_ref(item), &mut labels));
        self.checker.labels = labels;
        let mut outline = self.blocks(body);
        let is_invariant = self.invariant(lines, &mut outline)?;
        let step_count = self.steps.len();
        recalls_in(lines).for_each(|item| drop(self.blocks(std::slice::from_ref(item))));
        std::mem::take(&mut self.mistakes).or(())?;
        self.check_steps(name, &outline)?;

        let (mut per, mut fold, mut clauses) = (None, None, Vec::new());
        for (option, clause) in [("text", Clause::Text as fn(_) -> _), ("advice", Clause::Advice)] {
            if let Some(text) = options.value(option)? {
                clauses.push((
                    Guard::Always,
                    clause(self.template(&self.checker.written_out(text).site.clone())?),
                ));
            }
        }
        for line in lines {
            match line {
                RuleLine::Per(keys) => {
                    per = Some(
                        keys.iter().map(|key| self.trigger_operand(key)).collect::<Checked<_>>()?,
                    )
                }
                RuleLine::Fold(keys) => {
                    fold = Some(
                        keys.iter().map(|key| self.finding_operand(key)).collect::<Checked<_>>()?,
                    )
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
        let (overdue, lifetime) =
            (self.fixed_time(&options, "overdue")?, self.fixed_time(&options, "lifetime")?);

        let shown_signals = std::mem::take(&mut self.checker.signals_read);
        let mut scenario = self.finish(name.text().into(), name, outline)?;
        shown_signals.into_iter().for_each(|signal| scenario.signals[signal].is_used = true);
        if !scenario.signals.iter().any(|signal| signal.is_used) {
            scenario.signals = Vec::new();
        }
        let recalls = scenario.steps.split_off(step_count).into_iter().map(|step| {
            let within = step.within.map(|id| &scenario.quantities[id.index()]);
            let within =
                within.map(|time| time.value.as_number().ok_or_else(|| not_constant(&time.site)));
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

    /// `always X` is `when !X`, then `when X` within the time of grace.
    fn invariant(&mut self, lines: &'a [RuleLine], outline: &mut Vec<Block>) -> Checked<bool> {
        let mut is_invariant = false;
        for line in lines {
            let RuleLine::Always { broken, restored, options } = line else { continue };
            if !outline.is_empty() {
                return Err(Diagnostic::error(
                    &broken.site,
                    "an `always` must be the only step of its rule",
                )
                .help("join conditions with `&&`, or give each a rule of its own"));
            }
            let grace = self.option(&Options::new(options, &["grace"])?, "grace", Type::Time)?;
            let none = Typed::constant(petriwire_wire::Value::Time(0));
            let grace = grace.unwrap_or_else(|| self.add_quantity(&broken.site, none));
            outline.extend([self.when(broken)?, self.when(restored)?]);
            self.steps.iter_mut().rev().take(1).for_each(|step| step.within = Some(grace));
            is_invariant = true;
        }
        Ok(is_invariant)
    }

    fn check_steps(&self, name: &Span, outline: &[Block]) -> Checked<()> {
        if !starts_with_step(outline, &self.steps) {
            return Err(Diagnostic::error(name, "a rule must begin with its trigger")
                .help("that is a step without `within` or `after`, or an `alt` of such steps"));
        }
        let needs_finding = |expr: &Expr| expr.query().is_some_and(Query::needs_finding);
        for step in &self.steps {
            if step.changes_traffic() || step.message == "release" && !step.is_message() {
                return Err(Diagnostic::error(
                    &step.site,
                    "a rule only watches, so it can have no action",
                ));
            }
            if let Some(term) = step
                .terms
                .iter()
                .chain(&step.expectations)
                .find(|term| term.condition.any_subexpr(&needs_finding))
            {
                return Err(Diagnostic::error(
                    &term.site,
                    "this calls a function that only a finding can answer",
                )
                .help("use it in a `text`, an `if` or an `unless`"));
            }
        }
        Ok(())
    }

    fn fixed_time(&mut self, options: &Options, name: &str) -> Checked<Option<i64>> {
        let Some(written) = options.value(name)? else { return Ok(None) };
        let value = self.checker.value(written, None)?;
        demand(&written.site, &value, Type::Time)?;
        value.expr.as_number().map(Some).ok_or_else(|| not_constant(&written.site))
    }
}

fn not_constant(site: &Span) -> Diagnostic {
    Diagnostic::error(site, "expected a constant")
}

impl Rule {
    /// Whether a step of its net names this participant.
    pub fn uses_participant(&self, id: ParticipantId) -> bool {
        self.scenario.steps.iter().any(|step| step.sender == Some(id) || step.receiver == Some(id))
    }
}
