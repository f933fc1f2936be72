//! The table of a campaign. Columns and rows that mean nothing to us are kept as they are.

mod sheet;

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use petriwire_scenario::nearest;
pub(crate) use sheet::replace_file;
use sheet::{Cells, Dialect};

macro_rules! columns {
    ($($column:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Column { $($column,)* }

        impl Column {
            const ALL: &[Self] = &[$(Self::$column,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$column => $name,)* }
            }
        }
    };
}

columns! {
    Id = "id",
    Precondition = "precondition",
    Signal = "signal",
    Operator = "operator",
    Injection = "injection",
    InjectionTime = "injection_time",
    TimeLimit = "time_limit",
    Init = "init",
    Abort = "abort",
    ExpectedReaction = "expected_reaction",
    ExpectedAlarm = "expected_alarm",
    FaultClass = "fault_class",
    Severity = "severity",
    Occurrence = "occurrence",
    Detection = "detection",
    Priority = "priority",
    Status = "status",
    Planned = "planned",
    Scenario = "scenario",
}

/// In the `status` column: the scenario no longer gives this row.
pub(crate) const OBSOLETE: &str = "obsolete";

impl Column {
    fn of_heading(heading: &str) -> Option<Self> {
        let name = heading.trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_");
        Self::ALL.iter().copied().find(|column| column.name() == name)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Row {
    /// As a spreadsheet shows it; 0 for a row that is new.
    pub number: usize,
    known: [String; Column::ALL.len()],
    /// By their place in the header; empty at the places of known columns.
    others: Vec<String>,
}

impl Row {
    pub fn get(&self, column: Column) -> &str {
        self.known[column as usize].trim()
    }

    pub fn set(&mut self, column: Column, text: &str) {
        text.clone_into(&mut self.known[column as usize]);
    }

    pub fn is_obsolete(&self) -> bool {
        self.get(Column::Status).to_lowercase().starts_with(OBSOLETE)
    }
}

pub struct Table {
    path: PathBuf,
    dialect: Dialect,
    /// Titles above the header.
    preamble: Cells,
    header: Vec<String>,
    pub(crate) rows: Vec<Row>,
}

impl Table {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let parse = || Self::parse(path, &std::fs::read(path)?);
        parse().with_context(|| path.display().to_string())
    }

    /// An empty table, if there is no file yet or an empty one.
    pub fn read_or_new(path: &Path, separator: u8) -> anyhow::Result<Self> {
        if path.metadata().is_ok_and(|file| file.len() > 0) {
            return Self::read(path);
        }
        let header = Column::ALL.iter().map(|column| column.name().to_owned()).collect();
        let (dialect, preamble, rows) = (Dialect::new(separator), Vec::new(), Vec::new());
        Ok(Self { path: path.to_owned(), dialect, preamble, header, rows })
    }

    fn parse(path: &Path, bytes: &[u8]) -> anyhow::Result<Self> {
        let is_header = |row: &[String]| {
            let has = |column| row.iter().any(|cell| Column::of_heading(cell) == Some(column));
            has(Column::Id) && has(Column::Injection)
        };
        let Some((dialect, mut preamble)) = sheet::read(bytes, is_header)? else {
            bail!("this is no campaign table: no row names the columns `id` and `injection`");
        };
        let body =
            preamble.split_off(preamble.iter().take_while(|row| !is_header(row)).count() + 1);
        let header = preamble.pop().unwrap_or_default();
        let mut table = Self { path: path.to_owned(), dialect, preamble, header, rows: Vec::new() };
        table.check_header()?;
        for (index, cells) in body.into_iter().enumerate() {
            table.add_row(table.preamble.len() + 2 + index, cells)?;
        }
        Ok(table)
    }

    /// A column that goes unnoticed could leave a machine without its abort routine.
    fn check_header(&self) -> anyhow::Result<()> {
        let count = |column| self.columns().filter(|known| *known == Some(column)).count();
        for &column in Column::ALL {
            ensure!(count(column) < 2, "there are two columns `{}`", column.name());
        }
        let missing = Column::ALL.iter().filter(|column| count(**column) == 0);
        let strangers = self.header.iter().filter(|name| Column::of_heading(name).is_none());
        for heading in strangers {
            if let Some(meant) = nearest(heading.trim(), missing.clone().map(|one| one.name())) {
                bail!("there is a column `{heading}`, but none named `{meant}`; is it misspelt?");
            }
        }
        Ok(())
    }

    fn add_row(&mut self, number: usize, mut others: Vec<String>) -> anyhow::Result<()> {
        let mut row = Row { number, ..Row::default() };
        for (cell, column) in others.iter_mut().zip(self.columns()) {
            if let Some(column) = column {
                row.known[column as usize] = std::mem::take(cell);
            }
        }
        let has_surplus = others.iter().skip(self.header.len()).any(|cell| !cell.trim().is_empty());
        ensure!(
            !has_surplus,
            "row {number} has more cells than the header; put a cell that holds `{}` in \
             quotation marks, and give every column a heading",
            char::from(self.dialect.separator)
        );
        self.rows.push(Row { others, ..row });
        Ok(())
    }

    fn columns(&self) -> impl Iterator<Item = Option<Column>> {
        self.header.iter().map(|heading| Column::of_heading(heading))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Replaces the file in one step. Columns that were deleted come back at the end.
    pub fn save(&self) -> anyhow::Result<()> {
        let is_missing = |column: &&Column| !self.columns().any(|known| known == Some(**column));
        let missing: Vec<Column> = Column::ALL.iter().filter(is_missing).copied().collect();
        let mut columns: Vec<_> = self.columns().enumerate().collect();
        let ends_in_scenario = matches!(columns.last(), Some((_, Some(Column::Scenario))));
        let at = columns.len() - usize::from(ends_in_scenario);
        columns.splice(at..at, missing.into_iter().map(|column| (usize::MAX, Some(column))));

        let heading = |&(place, column): &(usize, Option<Column>)| {
            let own = self.header.get(place).map(String::as_str);
            own.or(column.map(Column::name)).unwrap_or_default().to_owned()
        };
        let mut cells = self.preamble.clone();
        cells.push(columns.iter().map(heading).collect());
        for row in &self.rows {
            let cell = |&(place, column): &(usize, Option<Column>)| match column {
                Some(column) => row.known[column as usize].clone(),
                None => row.others.get(place).cloned().unwrap_or_default(),
            };
            cells.push(columns.iter().map(cell).collect());
        }
        replace_file(&self.path, &sheet::encode(&self.dialect, &cells))
    }

    /// The file in a row's `scenario` cell, which counts from the table.
    pub(crate) fn scenario_of(&self, row: &Row) -> Option<PathBuf> {
        let name = Some(row.get(Column::Scenario)).filter(|name| !name.is_empty())?;
        Some(self.path.with_file_name("").join(name.replace('\\', "/")))
    }

    /// "table.csv, row 5, column `priority`"
    pub(crate) fn place(&self, row: usize, column: Column) -> String {
        format!("{}, row {row}, column `{}`", self.path.display(), column.name())
    }
}
