//! From a scenario of good behaviour to the rows of a table.

mod cycle;
mod demand;
mod merge;
mod operators;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Context;
pub use merge::TableChanges;
pub(crate) use merge::{Stamp, is_outdated, pair_up};
use operators::{Fault, Planner, is_input};
use petriwire_scenario::{LoadError, Scenario, Signal, Source};

use self::cycle::Stage;
use crate::table::{Column, Table};

/// A step of the good cycle, for a picture.
pub struct CycleStep {
    pub line: usize,
    pub text: String,
    /// Such as "within 2.1s".
    pub limits: Vec<String>,
    /// Those of its first signal. `*` is anyone.
    pub sender: String,
    pub receiver: String,
}

impl CycleStep {
    /// A signal names only its device.
    pub const CONTROLLER: &str = "Controller";
}

/// Every fault that applies to a scenario, in the order of its steps.
#[derive(Default)]
pub(crate) struct Plan {
    pub faults: Vec<Fault>,
    stages: Vec<Stage>,
}

impl Plan {
    pub fn new(good: &Scenario) -> Result<Self, LoadError> {
        let stages = cycle::stages(good)?;
        Ok(Self { faults: Planner::faults(good, &stages), stages })
    }

    pub fn steps(&self, good: &Scenario) -> Vec<CycleStep> {
        let step = |stage: &Stage| {
            let mut signals = stage.demands().map(|it| it.signal).chain(stage.entangled.clone());
            let (sender, receiver) = match signals.next().map(|first| &good.signals[first]) {
                Some(signal @ Signal { source: Source::Cyclic { device, .. }, .. }) => {
                    let device = &*good.participants[device.0].name;
                    if is_input(signal) {
                        (device, CycleStep::CONTROLLER)
                    } else {
                        (CycleStep::CONTROLLER, device)
                    }
                }
                _ => ("*", CycleStep::CONTROLLER),
            };
            let limits = [
                ("after", &stage.after),
                ("within", &stage.within),
                ("lasts at least", &stage.lasts_min),
                ("lasts at most", &stage.lasts_max),
            ];
            let limits = limits
                .iter()
                .filter_map(|(name, limit)| Some(format!("{name} {}", limit.as_ref()?.text)));
            CycleStep {
                line: stage.site.line(),
                text: stage.items.join(" then "),
                limits: limits.chain(stage.is_together.then(|| "together".into())).collect(),
                sender: sender.into(),
                receiver: receiver.into(),
            }
        };
        self.stages.iter().map(step).collect()
    }

    /// The first step that a cell such as an injection time begins with.
    pub fn step_that_begins(&self, cell: &str) -> Option<usize> {
        let first = cell.split(" then ").next();
        self.stages.iter().position(|stage| stage.items.first().map(String::as_str) == first)
    }

    /// Why there are fewer rows than one might think.
    fn notes(&self, good: &Scenario) -> Vec<String> {
        let mut notes = Vec::new();
        for (index, signal) in good.signals.iter().enumerate().filter(|(_, one)| is_input(one)) {
            let name = &signal.name;
            if signal.is_locked && self.stages.iter().any(|stage| stage.mentions(index)) {
                notes.push(format!("{name} is locked, and gets rows only with `--unlock {name}`"));
            }
            for stage in self.stages.iter().filter(|stage| stage.entangled.contains(&index)) {
                notes.push(format!(
                    "{}: {name} gets no rows here, as it is not compared with a constant on its own",
                    stage.site
                ));
            }
        }
        let is_timed = |fault: &&Fault| !["spurious", "out_of_range"].contains(&fault.operator);
        let is_adrift = |fault: &Fault| fault.precondition.is_empty() || fault.stage == 0;
        if self.faults.iter().filter(is_timed).any(is_adrift) {
            notes.push(format!(
                "{}: the first rows take their time from wherever `init` leaves the machine; to \
                 be exact, begin with a step for its rest and one for the start of its cycle",
                self.stages[0].site
            ));
        }
        if self.faults.is_empty() {
            notes.push(
                "no fault applies: faults go into inputs (`from=`), where a step gives a limit \
                 such as `within`"
                    .into(),
            );
        }
        notes
    }
}

/// Adds the scenario's faults to the table, and brings the rows that it has up to date.
pub fn plan(good: &Scenario, table: &mut Table) -> anyhow::Result<TableChanges> {
    let plan = Plan::new(good)?;
    let path = good.source.path.as_deref().context(
        "a table must name a file; save the scenario with `petriwire library NAME > good.seq`",
    )?;
    let name = crate::relative(path, crate::folder_of(table.path()))?;
    for row in &table.rows {
        Stamp::read(row).with_context(|| table.place(row.number, Column::Planned))?;
    }
    let is_own = own_rows(table, path);
    let mut changes = merge::merge(&mut table.rows, &plan.faults, &name, &is_own);
    changes.notes.extend(plan.notes(good));
    Ok(changes)
}

/// Which rows are those of this scenario. They go with it when it is moved or renamed.
fn own_rows(table: &Table, good: &Path) -> Vec<bool> {
    let named: Vec<Option<PathBuf>> = table.rows.iter().map(|row| table.scenario_of(row)).collect();
    let files: BTreeSet<&PathBuf> = named.iter().flatten().collect();
    let (present, missing): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| file.exists());
    let is_good = |file: &&PathBuf| file.canonicalize().ok() == good.canonicalize().ok();
    let mut own: Vec<_> = present.into_iter().filter(is_good).collect();
    if own.is_empty() {
        let is_sole = missing.len() == 1;
        own.extend(missing.into_iter().filter(|it| is_sole || it.file_name() == good.file_name()));
    }
    named.iter().map(|file| file.as_ref().is_none_or(|file| own.contains(&file))).collect()
}
