//! The campaign table, a CSV file. Unknown columns and rows are preserved.

mod csv_file;

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
pub(crate) use csv_file::replace_file;
use csv_file::{Cells, Dialect};
use petriwire_scenario::closest_match;
use strum::VariantArray;

/// The known columns, in the order of a new table. Their names in snake case are the stored
/// headings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Column {
    Id,
    Precondition,
    Signal,
    Operator,
    Injection,
    InjectionTime,
    TimeLimit,
    Init,
    Abort,
    ExpectedReaction,
    ExpectedAlarm,
    FaultClass,
    Severity,
    Occurrence,
    Detection,
    Priority,
    Status,
    Planned,
    Scenario,
}

/// Starts the `status` cell of a row whose fault the scenario does not yield any more.
pub(crate) const OBSOLETE: &str = "obsolete";

impl Column {
    pub fn name(self) -> &'static str {
        self.into()
    }

    fn of_heading(heading: &str) -> Option<Self> {
        let name = heading.trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_");
        Self::VARIANTS.iter().copied().find(|column| column.name() == name)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Row {
    /// The row number that a spreadsheet shows. 0 for a new row.
    pub number: usize,
    known: [String; Column::VARIANTS.len()],
    /// The cells of unknown columns, indexed like the header. Empty at known columns.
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

/// A campaign table in memory. It remembers the file's CSV dialect and its extra columns.
pub struct Table {
    path: PathBuf,
    dialect: Dialect,
    /// The rows above the header, such as a title.
    preamble: Cells,
    header: Vec<String>,
    pub(crate) rows: Vec<Row>,
}

impl Table {
    /// Reads a CSV file with any common separator and encoding. Cell contents are checked later, by
    /// [`Campaign::new`](crate::Campaign::new).
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let parse = || Self::parse(path, &std::fs::read(path)?);
        parse().with_context(|| path.display().to_string())
    }

    /// Like [`Self::read`], but gives an empty table with this `separator` if the file is missing
    /// or empty.
    pub fn read_or_new(path: &Path, separator: u8) -> anyhow::Result<Self> {
        if path.metadata().is_ok_and(|file| file.len() > 0) {
            return Self::read(path);
        }
        let header = Column::VARIANTS.iter().map(|column| column.name().to_owned()).collect();
        let (dialect, preamble, rows) = (Dialect::new(separator), Vec::new(), Vec::new());
        Ok(Self { path: path.to_owned(), dialect, preamble, header, rows })
    }

    fn parse(path: &Path, bytes: &[u8]) -> anyhow::Result<Self> {
        let is_header = |row: &[String]| {
            let has = |column| row.iter().any(|cell| Column::of_heading(cell) == Some(column));
            has(Column::Id) && has(Column::Injection)
        };
        let Some((dialect, mut preamble)) = csv_file::read(bytes, is_header)? else {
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

    /// Rejects duplicate and misspelt headings. Ignoring a misspelt `abort` would be unsafe for the
    /// machine.
    fn check_header(&self) -> anyhow::Result<()> {
        let count = |column| self.columns().filter(|known| *known == Some(column)).count();
        for &column in Column::VARIANTS {
            ensure!(count(column) < 2, "there are two columns `{}`", column.name());
        }
        for heading in self.header.iter().filter(|name| Column::of_heading(name).is_none()) {
            let missing = self.missing_columns().map(Column::name);
            if let Some(name) = closest_match(heading.trim(), missing) {
                bail!("there is a column `{heading}`, but none named `{name}`; is it misspelt?");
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

    fn missing_columns(&self) -> impl Iterator<Item = Column> + Clone {
        let is_missing = |column: &Column| !self.columns().any(|known| known == Some(*column));
        Column::VARIANTS.iter().copied().filter(is_missing)
    }

    /// The file that the table was read from and is saved to.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Replaces the file atomically. Known columns that the file lacks are added at the end.
    pub fn save(&self) -> anyhow::Result<()> {
        let mut columns: Vec<_> = self.columns().enumerate().collect();
        let ends_in_scenario = matches!(columns.last(), Some((_, Some(Column::Scenario))));
        let at = columns.len() - usize::from(ends_in_scenario);
        columns.splice(at..at, self.missing_columns().map(|column| (usize::MAX, Some(column))));

        let heading = |&(index, column): &(usize, Option<Column>)| {
            let own = self.header.get(index).map(String::as_str);
            own.or(column.map(Column::name)).unwrap_or_default().to_owned()
        };
        let mut cells = self.preamble.clone();
        cells.push(columns.iter().map(heading).collect());
        for row in &self.rows {
            let cell = |&(index, column): &(usize, Option<Column>)| match column {
                Some(column) => row.known[column as usize].clone(),
                None => row.others.get(index).cloned().unwrap_or_default(),
            };
            cells.push(columns.iter().map(cell).collect());
        }
        replace_file(&self.path, &csv_file::encode(&self.dialect, &cells))
    }

    /// The path in a row's `scenario` cell, resolved against the table's folder. `None` if it is
    /// empty.
    pub(crate) fn scenario_of(&self, row: &Row) -> Option<PathBuf> {
        let name = Some(row.get(Column::Scenario)).filter(|name| !name.is_empty())?;
        Some(self.path.with_file_name("").join(name.replace('\\', "/")))
    }

    /// "table.csv, row 5, column `priority`"
    pub(crate) fn location(&self, row: usize, column: Column) -> String {
        format!("{}, row {row}, column `{}`", self.path.display(), column.name())
    }
}
