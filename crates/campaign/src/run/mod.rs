//! Turns the rows of a table into scenarios, and their outcomes into results.

mod cell;
mod generate;
mod load;
mod log;
mod recording;
mod result;
mod schedule;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
pub use generate::Limits;
use itertools::{Itertools, chain};
pub use log::ResultLog;
use petriwire_scenario::{Loader, Scenario, Suite};
pub use recording::{SignalRecording, SignalSeries};
pub use result::{ResultKind, RowResult};
pub use schedule::{Hook, SkippedRow};

use self::generate::{GENERATED, GeneratedScenario};
use self::schedule::{ScheduledRow, schedule, test_name};
use crate::plan::{CycleStep, FaultPlan, is_outdated, match_rows};
use crate::table::{Column, Row, Table, replace_file};

/// The cells that a row's fingerprint covers. Fingerprints are stored, so the order must not
/// change.
const DEFINING_COLUMNS: [Column; 8] = [
    Column::Init,
    Column::Precondition,
    Column::InjectionTime,
    Column::Injection,
    Column::TimeLimit,
    Column::ExpectedReaction,
    Column::ExpectedAlarm,
    Column::Abort,
];

/// A table whose rows are checked and compiled, ready to run.
pub struct Campaign {
    /// In run order: by priority, then by falling risk, then in table order.
    pub tests: Vec<RowTest>,
    /// The generated scenarios. Test `i` of the suite belongs to `tests[i]`.
    pub suite: Arc<Suite>,
    /// The rows that do not run, in table order.
    pub skipped: Vec<SkippedRow>,
    /// The good scenarios that the rows name.
    pub cycles: Vec<MachineCycle>,
    /// Messages for the user, such as a scenario that changed after planning.
    pub warnings: Vec<String>,
}

/// A good scenario: one correct cycle of the machine.
pub struct MachineCycle {
    /// The compiled scenario, which declares the signals.
    pub scenario: Arc<Scenario>,
    /// Its steps in order. Empty if no plan can be made from it; rows that the user wrote still
    /// run.
    pub steps: Vec<CycleStep>,
}

/// One row of the table that will run.
pub struct RowTest {
    /// The `id` cell, unique in the table.
    pub id: String,
    /// The caller runs it before the row's scenario.
    pub init: Option<Hook>,
    /// The caller runs it after the row, whatever the result.
    pub abort: Option<Hook>,
    /// Severity × occurrence × detection. `None` if one of these cells is empty.
    pub risk: Option<f64>,
    /// An index into [`Campaign::cycles`].
    pub cycle: usize,
    /// The index in [`MachineCycle::steps`] of the step that the fault is about, if that is known.
    pub step: Option<usize>,
    row: Row,
    good: PathBuf,
    generated: GeneratedScenario,
    /// A hash of everything that the result depends on. It is stored with the result.
    fingerprint: String,
}

impl RowTest {
    /// The column name and text of each cell that describes the test. Empty cells are left out.
    pub fn cells(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let labels = [Column::Operator, Column::Signal, Column::FaultClass, Column::Priority];
        let cells =
            chain!(labels, DEFINING_COLUMNS).map(|column| (column.name(), self.row.get(column)));
        cells.filter(|(_, text)| !text.is_empty())
    }

    /// The text of one of [`Self::cells`], or `""`.
    pub fn cell(&self, column: &str) -> &str {
        self.cells().find(|cell| cell.0 == column).map_or("", |cell| cell.1)
    }

    fn new(entry: ScheduledRow, cycle: usize, good: &Scenario, limits: Limits) -> Self {
        let ScheduledRow { row, cells, scenario, risk, .. } = entry;
        let files = good.imports.iter().chain([&good.source]).filter(|file| file.path.is_some());
        let cell_texts = DEFINING_COLUMNS.map(|column| row.get(column));
        let inputs = files.map(|file| &*file.text).chain(cell_texts).join("\0");
        let fingerprint = format!("{:016x}", crate::fingerprint(&inputs));
        Self {
            id: row.get(Column::Id).to_owned(),
            init: Hook::parse(row.get(Column::Init)),
            abort: Hook::parse(row.get(Column::Abort)),
            risk,
            cycle,
            step: None,
            good: scenario,
            generated: GeneratedScenario::new(&cells, limits),
            fingerprint,
            row,
        }
    }

    fn file_name(&self) -> String {
        format!("{}.seq", test_name(&self.id))
    }
}

impl Campaign {
    /// Checks and compiles every row that is to run, and fails if there is none. `loader` must
    /// return a new loader with the user's include folders, bindings and unlocked signals.
    pub fn new(table: &Table, limits: Limits, loader: impl Fn() -> Loader) -> anyhow::Result<Self> {
        let (entries, skipped) = schedule(table)?;
        ensure!(
            !entries.is_empty(),
            "{}: there is no row to run; a row needs an `expected_reaction` or an \
             `expected_alarm`, and a priority other than -1",
            table.path().display()
        );
        let (mut cycles, mut tests) = (Vec::<MachineCycle>::new(), Vec::new());
        let good_scenarios = load::good_scenarios(&entries, loader())?;
        for entry in entries {
            let path = crate::canonical(&entry.scenario)?;
            let cycle =
                good_scenarios.iter().position(|good| good.0 == path).context("it has moved")?;
            tests.push(RowTest::new(entry, cycle, &good_scenarios[cycle].1, limits));
        }
        let mut warnings = Vec::new();
        for (index, (_, scenario)) in good_scenarios.into_iter().enumerate() {
            // Rows that were written by hand need only its signals.
            let plan = FaultPlan::new(&scenario).unwrap_or_default();
            let mut own: Vec<_> = tests.iter_mut().filter(|test| test.cycle == index).collect();
            let outdated = assign_steps(&mut own, &plan);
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

    /// Saves each row's scenario in `folder`. Fails rather than overwrite a file that is not
    /// generated.
    pub fn emit(&self, folder: &Path) -> anyhow::Result<()> {
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        for test in &self.tests {
            let path = folder.join(test.file_name());
            ensure!(
                !std::fs::read(&path).is_ok_and(|old| !old.starts_with(GENERATED.as_bytes())),
                "{}: --emit would overwrite a file that it did not write",
                path.display()
            );
            let text = test.generated.text(&crate::relative(&test.good, folder)?);
            replace_file(&path, text.as_bytes())?;
        }
        Ok(())
    }
}

/// Sets each test's `step`. Returns the number of rows that planning again would change.
fn assign_steps(tests: &mut [&mut RowTest], plan: &FaultPlan) -> usize {
    let pairs = match_rows(&tests.iter().map(|test| &test.row).collect::<Vec<_>>(), &plan.faults);
    let mut outdated = 0;
    for (test, fault) in tests.iter_mut().zip(pairs) {
        let fault = fault.map(|fault| &plan.faults[fault]);
        let user_written = || plan.first_step_of(test.row.get(Column::InjectionTime));
        test.step = fault.map(|fault| fault.step).or_else(user_written);
        outdated += usize::from(is_outdated(&test.row, fault));
    }
    outdated
}
