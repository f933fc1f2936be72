//! Planning: derives the rows of a table from a good scenario.

mod constraint;
mod cycle;
mod merge;
mod operators;

use std::path::{Path, PathBuf};

use anyhow::Context;
use itertools::Itertools;
pub use merge::TableChanges;
pub(crate) use merge::{PlanHashes, is_outdated, match_rows};
use operators::{Fault, is_input};
use petriwire_scenario::{LoadError, Scenario, Signal, SignalSource};

use self::cycle::AnalysedStep;
use crate::table::{Column, Table};

/// One step of the good cycle, as a report shows it.
pub struct CycleStep {
    /// The line in the source file, counted from 1.
    pub line: usize,
    /// The step and any `wait` after it, in the notation of a table cell.
    pub text: String,
    /// Its options as text, such as "within 2.1s".
    pub limits: Vec<String>,
    /// The participant that sends its first signal. `*` if that is no cyclic signal.
    pub sender: String,
    /// The participant that receives that signal.
    pub receiver: String,
}

impl CycleStep {
    /// The name that stands for the controller, because a signal names only its device.
    pub const CONTROLLER: &str = "Controller";
}

/// Every fault that applies to a scenario, in the order of its steps.
#[derive(Default)]
pub(crate) struct FaultPlan {
    pub faults: Vec<Fault>,
    steps: Vec<AnalysedStep>,
}

impl FaultPlan {
    pub fn new(good: &Scenario) -> Result<Self, LoadError> {
        let steps = cycle::analyse(good)?;
        Ok(Self { faults: operators::faults(good, &steps), steps })
    }

    pub fn steps(&self, good: &Scenario) -> Vec<CycleStep> {
        let step = |step: &AnalysedStep| {
            let mut signals =
                step.constraints().map(|it| it.signal).chain(step.compound_signals.clone());
            let signal = signals.next().map(|first| &good.signals[first]);
            let device = match signal {
                Some(Signal { source: SignalSource::Cyclic { device, .. }, .. }) => {
                    &good.participants[device.0].name
                }
                _ => "*",
            };
            let (mut sender, mut receiver) = (device.to_owned(), CycleStep::CONTROLLER.to_owned());
            if device != "*" && !signal.is_some_and(is_input) {
                std::mem::swap(&mut sender, &mut receiver);
            }
            let names = ["after", "within", "lasts at least", "lasts at most"].into_iter();
            let limits = names.zip([&step.after, &step.within, &step.lasts_min, &step.lasts_max]);
            let limits =
                limits.filter_map(|(name, it)| Some(format!("{name} {}", it.as_ref()?.text)));
            let limits = limits.chain(step.is_together.then(|| "together".into())).collect();
            CycleStep { line: step.line, text: step.items.join(" then "), limits, sender, receiver }
        };
        self.steps.iter().map(step).collect()
    }

    /// The index of the first step that equals the first item of `cell`.
    pub fn first_step_of(&self, cell: &str) -> Option<usize> {
        let first = cell.split(" then ").next();
        self.steps.iter().position(|step| step.items.first().map(String::as_str) == first)
    }

    /// Messages that explain missing or imprecise rows.
    fn notes(&self, good: &Scenario) -> Vec<String> {
        let mut notes = Vec::new();
        for (index, signal) in good.signals.iter().enumerate().filter(|(_, it)| is_input(it)) {
            let name = &signal.name;
            if signal.is_locked && self.steps.iter().any(|step| step.mentions(index)) {
                notes.push(format!("{name} is locked, and gets rows only with `--unlock {name}`"));
            }
            for step in self.steps.iter().filter(|step| step.compound_signals.contains(&index)) {
                let cause = "it is not compared with a constant on its own";
                notes.push(format!("{}: {name} gets no rows here, as {cause}", step.location));
            }
        }
        let is_timed = |fault: &&Fault| !["spurious", "out_of_range"].contains(&fault.operator);
        let is_unanchored = |fault: &Fault| fault.precondition.is_empty() || fault.step == 0;
        if self.faults.iter().filter(is_timed).any(is_unanchored) {
            notes.push(format!(
                "{}: the first rows are timed from the state after `init`; for exact timing, begin \
                 with one step for the idle machine and one for the start of its cycle",
                self.steps[0].location
            ));
        }
        if self.faults.is_empty() {
            let rule =
                "faults go into inputs (`from=`), where a step gives a limit such as `within`";
            notes.push(format!("no fault applies: {rule}"));
        }
        notes
    }
}

/// Adds the scenario's faults to the table and updates its existing rows, keeping the user's edits.
/// The caller must then call [`Table::save`]. `good` must have been loaded from a file.
pub fn plan(good: &Scenario, table: &mut Table) -> anyhow::Result<TableChanges> {
    let plan = FaultPlan::new(good)?;
    let path = good.source.path.as_deref().context(
        "a table must name a file; save the scenario with `petriwire library NAME > good.seq`",
    )?;
    let name = crate::relative(path, crate::folder_of(table.path()))?;
    for row in &table.rows {
        PlanHashes::read(row).with_context(|| table.location(row.number, Column::Planned))?;
    }
    let is_own = own_rows(table, path);
    let mut changes = merge::merge(&mut table.rows, &plan.faults, &name, &is_own);
    changes.notes.extend(plan.notes(good));
    Ok(changes)
}

/// Whether each row belongs to this scenario. If no row names it, it takes over the rows of a file
/// that is missing, because it was probably moved or renamed.
fn own_rows(table: &Table, good: &Path) -> Vec<bool> {
    let named: Vec<Option<PathBuf>> = table.rows.iter().map(|row| table.scenario_of(row)).collect();
    let files = named.iter().flatten().unique();
    let (present, missing): (Vec<_>, Vec<_>) = files.partition(|file| file.exists());
    let is_good = |file: &&PathBuf| file.canonicalize().ok() == good.canonicalize().ok();
    let mut own: Vec<_> = present.into_iter().filter(is_good).collect();
    if own.is_empty() {
        let is_only_one = missing.len() == 1;
        own.extend(
            missing.into_iter().filter(|it| is_only_one || it.file_name() == good.file_name()),
        );
    }
    named.iter().map(|file| file.as_ref().is_none_or(|file| own.contains(&file))).collect()
}
