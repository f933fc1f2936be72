//! Tests of planning and compiling, on a scenario and a table in a temporary folder.

mod planning;
mod results;
mod rows;

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use petriwire_scenario::Loader;

use crate::table::Column;
use crate::{Campaign, Limits, Table, TableChanges};

const SIGNALS: &str = "participant Device [name=\"dev1\"]
signal A [from=Device, slot=1, byte=0, bit=0]
signal B [from=Device, slot=1, byte=0, bit=1]
signal C [from=Device, slot=1, byte=0, bit=2]
signal P [from=Device, slot=2, byte=0, type=int16, scale=0.01, unit=bar]
signal Valve [to=Device, slot=3, byte=0, bit=0]
signal Code [to=Device, slot=3, byte=1]
";

/// A good scenario and its table.
struct Fixture {
    folder: tempfile::TempDir,
    good: PathBuf,
    table: PathBuf,
}

impl Fixture {
    fn new(steps: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [good, table] = ["good.seq", "t.csv"].map(|name| folder.path().join(name));
        let fixture = Self { folder, good, table };
        fixture.write_scenario(steps);
        fixture
    }

    /// A table as Excel saves it, in which each row blocks A once the valve opens.
    fn with_rows(header: &str, rows: &[&str]) -> Self {
        let fixture = Self::new("");
        let header = format!("\u{feff}{header};injection_time;injection;time_limit;scenario\r\n");
        let rows = rows.iter().map(|row| format!("{row};Valve;A = false;2,1s;good.seq\r\n"));
        fs::write(&fixture.table, header + &rows.collect::<String>()).unwrap();
        fixture
    }

    fn write_scenario(&self, steps: &str) {
        fs::write(&self.good, [SIGNALS, steps].concat()).unwrap();
    }

    fn plan(&self) -> TableChanges {
        self.plan_from(&self.good)
    }

    fn plan_from(&self, scenario: &Path) -> TableChanges {
        let suite = Loader::new().add_path(scenario).finish().unwrap();
        let good = suite.tests().iter().chain(suite.libraries()).next().unwrap();
        let mut table = Table::read_or_new(&self.table, b',').unwrap();
        let changes = crate::plan(good, &mut table).unwrap();
        table.save().unwrap();
        changes
    }

    fn compile(&self) -> anyhow::Result<Campaign> {
        let limits = Limits { timeout: 60_000_000_000, tolerance: 250_000_000 };
        Campaign::new(&Table::read(&self.table)?, limits, Loader::new)
    }

    fn text(&self) -> String {
        fs::read_to_string(&self.table).unwrap().replace('\u{feff}', "")
    }

    /// These cells of each row, joined by ` | `.
    fn columns(&self, columns: &[Column]) -> Vec<String> {
        let rows = Table::read(&self.table).unwrap().rows;
        rows.iter().map(|row| columns.iter().map(|&column| row.get(column)).join(" | ")).collect()
    }

    fn edit(&self, id: &str, column: Column, text: &str) {
        let mut table = Table::read(&self.table).unwrap();
        table.rows.iter_mut().find(|row| row.get(Column::Id) == id).expect(id).set(column, text);
        table.save().unwrap();
    }
}
