//! From the rows of a table to scenarios, and from their outcomes to results.

mod cell;
mod load;
mod log;
mod result;
mod schedule;
mod script;
mod trace;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
pub use log::ResultLog;
use petriwire_scenario::{Loader, Scenario, Suite};
pub use result::{ResultKind, RowResult};
pub use schedule::{Hook, SkippedRow};
pub use script::Limits;
pub use trace::{SignalRecording, SignalSeries};

use self::schedule::{Entry, schedule, test_name};
use self::script::{GENERATED, Script};
use crate::plan::{CycleStep, Plan, is_outdated, pair_up};
use crate::table::{Column, Row, Table, replace_file};

/// A table that is ready to run.
pub struct Campaign {
    /// In the order in which they run, which is also that of the suite's tests.
    pub tests: Vec<RowTest>,
    pub suite: Arc<Suite>,
    pub skipped: Vec<SkippedRow>,
    /// The scenarios of good behaviour that the rows name.
    pub cycles: Vec<MachineCycle>,
    pub warnings: Vec<String>,
}

pub struct MachineCycle {
    pub scenario: Arc<Scenario>,
    /// Its steps in the order in which a campaign follows them.
    pub steps: Vec<CycleStep>,
}

/// One row.
pub struct RowTest {
    pub id: String,
    pub init: Option<Hook>,
    pub abort: Option<Hook>,
    /// Severity times occurrence times detection.
    pub risk: Option<f64>,
    /// A position in [`Campaign::cycles`].
    pub cycle: usize,
    /// The position in [`MachineCycle::steps`] of the step that it is about.
    pub step: Option<usize>,
    row: Row,
    good: PathBuf,
    script: Script,
    /// Of all that its result depends on.
    fingerprint: String,
}

impl RowTest {
    /// The cells that say what it does, by their columns' names. Empty ones are left out.
    pub fn cells(&self) -> impl Iterator<Item = (&'static str, &str)> {
        use Column::*;
        let columns = [Operator, Signal, FaultClass, Priority].into_iter().chain(Self::DECISIVE);
        let cells = columns.map(|column| (column.name(), self.row.get(column)));
        cells.filter(|(_, text)| !text.is_empty())
    }

    pub fn cell(&self, column: &str) -> &str {
        self.cells().find(|cell| cell.0 == column).map_or("", |cell| cell.1)
    }

    const DECISIVE: [Column; 8] = {
        use Column::*;
        [
            Init,
            Precondition,
            InjectionTime,
            Injection,
            TimeLimit,
            ExpectedReaction,
            ExpectedAlarm,
            Abort,
        ]
    };

    fn new(entry: Entry, cycle: usize, good: &Scenario, limits: Limits) -> Self {
        let Entry { row, recipe, scenario, risk, .. } = entry;
        let files = good.imports.iter().chain([&good.source]).filter(|file| file.path.is_some());
        let inputs: Vec<&str> = files.map(|file| &*file.text).collect();
        let inputs = [&inputs[..], &Self::DECISIVE.map(|column| row.get(column))].concat();
        Self {
            id: row.get(Column::Id).to_owned(),
            init: Hook::parse(row.get(Column::Init)),
            abort: Hook::parse(row.get(Column::Abort)),
            risk,
            cycle,
            step: None,
            good: scenario,
            script: Script::new(&recipe, limits),
            fingerprint: format!("{:016x}", crate::fingerprint(&inputs.join("\0"))),
            row,
        }
    }

    fn file_name(&self) -> String {
        format!("{}.seq", test_name(&self.id))
    }
}

impl Campaign {
    /// Checks every row that is to run. `loader` gives a loader that knows the command line.
    pub fn new(table: &Table, limits: Limits, loader: impl Fn() -> Loader) -> anyhow::Result<Self> {
        let (entries, skipped) = schedule(table)?;
        ensure!(
            !entries.is_empty(),
            "{}: there is no row to run; a row needs an `expected_reaction` or an \
             `expected_alarm`, and a priority other than -1",
            table.path().display()
        );
        let (mut cycles, mut tests) = (Vec::<MachineCycle>::new(), Vec::new());
        let goods = load::goods(&entries, loader())?;
        for entry in entries {
            let path = crate::canonical(&entry.scenario)?;
            let cycle = goods.iter().position(|good| good.0 == path).context("it has moved")?;
            tests.push(RowTest::new(entry, cycle, &goods[cycle].1, limits));
        }
        let mut warnings = Vec::new();
        for (index, (_, scenario)) in goods.into_iter().enumerate() {
            // Rows that were written by hand need only its signals.
            let plan = Plan::new(&scenario).unwrap_or_default();
            let mut own: Vec<_> = tests.iter_mut().filter(|test| test.cycle == index).collect();
            let outdated = place(&mut own, &plan);
            if outdated > 0 {
                warnings.push(format!(
                    "{} has changed since {outdated} of these rows were planned; they run as the \
                     table has them, until you plan again",
                    scenario.source.name
                ));
            }
            cycles.push(MachineCycle { steps: plan.steps(&scenario), scenario });
        }
        let suite = Arc::new(load::tests(&tests, table, &loader)?);
        Ok(Self { tests, suite, skipped, cycles, warnings })
    }

    /// Saves each row's scenario. It replaces no file but one that it wrote itself.
    pub fn emit(&self, folder: &Path) -> anyhow::Result<()> {
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        for test in &self.tests {
            let path = folder.join(test.file_name());
            ensure!(
                !std::fs::read(&path).is_ok_and(|old| !old.starts_with(GENERATED.as_bytes())),
                "{}: --emit would overwrite a file that it did not write",
                path.display()
            );
            replace_file(
                &path,
                test.script.text(&crate::relative(&test.good, folder)?).as_bytes(),
            )?;
        }
        Ok(())
    }
}

/// Finds each test's step, and counts the tests that the plan has outdated.
fn place(tests: &mut [&mut RowTest], plan: &Plan) -> usize {
    let pairs = pair_up(&tests.iter().map(|test| &test.row).collect::<Vec<_>>(), &plan.faults);
    let mut outdated = 0;
    for (test, fault) in tests.iter_mut().zip(pairs) {
        let fault = fault.map(|fault| &plan.faults[fault]);
        let by_hand = || plan.step_that_begins(test.row.get(Column::InjectionTime));
        test.step = fault.map(|fault| fault.stage).or_else(by_hand);
        outdated += usize::from(is_outdated(&test.row, fault));
    }
    outdated
}
