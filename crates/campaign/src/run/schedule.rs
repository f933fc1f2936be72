//! Parses the rows of a table, and decides which of them run and in which order.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail, ensure};
use petriwire_scenario::{Diagnostic, LoadError, closest_match};

use super::cell::{self, CellItem};
use super::generate::ParsedCells;
use crate::table::{Column, Row, Table};

/// An `init` or `abort` routine: it prepares the machine before a row, or makes it safe afterwards.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Hook {
    /// A shell command.
    Command(String),
    /// An instruction to the operator, who must confirm it.
    Confirm(String),
}

/// A row that does not run.
#[derive(Clone, Debug)]
pub struct SkippedRow {
    /// The row's `id` cell.
    pub id: String,
    /// A clause that completes "skipped, as …".
    pub reason: &'static str,
}

pub(super) struct ScheduledRow {
    /// Includes the reaction and the alarm that it inherits from its fault class.
    pub row: Row,
    pub cells: ParsedCells,
    pub scenario: PathBuf,
    priority: Option<f64>,
    pub risk: Option<f64>,
}

impl Hook {
    pub(super) fn parse(cell: &str) -> Option<Self> {
        match cell.split_once(':') {
            Some((word, text)) if word.trim().eq_ignore_ascii_case("confirm") => {
                Some(Self::Confirm(text.trim().to_owned()))
            }
            _ => (!cell.is_empty()).then(|| Self::Command(cell.to_owned())),
        }
    }
}

/// The name of a row's scenario and file: its ID without characters that are unsafe in a file name.
pub(super) fn test_name(id: &str) -> String {
    let name = id.replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "_");
    if name.starts_with(['.', '-']) { format!("_{name}") } else { name }
}

/// The rows to run, in order, and the skipped rows. Reports the errors of all rows together.
pub(super) fn schedule(table: &Table) -> anyhow::Result<(Vec<ScheduledRow>, Vec<SkippedRow>)> {
    let (mut entries, mut skipped, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    let mut ids = HashMap::new();
    // Any other row is a comment or the definition of a fault class.
    let is_test = |row: &&Row| {
        [Column::Injection, Column::Operator].iter().any(|column| !row.get(*column).is_empty())
    };
    for row in table.rows.iter().filter(is_test) {
        let id = row.get(Column::Id);
        let parser = RowParser { table, row };
        let entry = match ids.insert(test_name(id).to_lowercase(), row.number) {
            _ if id.is_empty() => Err(anyhow!("{}: it is empty", parser.location(Column::Id))),
            Some(other) => {
                Err(anyhow!("{}: row {other} has this id too", parser.location(Column::Id)))
            }
            None => parser.entry(),
        };
        match entry {
            Ok(Ok(entry)) => entries.push(entry),
            Ok(Err(reason)) => skipped.push(SkippedRow { id: id.to_owned(), reason }),
            Err(error) => errors.push(Diagnostic::general(format!("{error:#}"))),
        }
    }
    if !errors.is_empty() {
        return Err(LoadError { diagnostics: errors }.into());
    }
    entries.sort_by(|a, b| {
        let priority = |entry: &ScheduledRow| entry.priority.unwrap_or(f64::INFINITY);
        let risk = |entry: &ScheduledRow| entry.risk.unwrap_or(f64::NEG_INFINITY);
        priority(a).total_cmp(&priority(b)).then(risk(b).total_cmp(&risk(a)))
    });
    Ok((entries, skipped))
}

struct RowParser<'a> {
    table: &'a Table,
    row: &'a Row,
}

impl RowParser<'_> {
    fn location(&self, column: Column) -> String {
        self.table.location(self.row.number, column)
    }

    fn cell<T>(
        &self,
        column: Column,
        parse: impl FnOnce(&str) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        parse(self.row.get(column)).with_context(|| self.location(column))
    }

    /// The inner error is the reason why the row is skipped.
    fn entry(&self) -> anyhow::Result<Result<ScheduledRow, &'static str>> {
        if self.row.is_obsolete() {
            return Ok(Err("it is obsolete"));
        }
        crate::plan::PlanHashes::read(self.row).with_context(|| self.location(Column::Planned))?;
        let priority = self.cell(Column::Priority, cell::number)?;
        let is_valid = priority.is_none_or(|number| number >= 0.0 || number == -1.0);
        ensure!(is_valid, "{}: it is 0 or more, or -1 to skip", self.location(Column::Priority));
        if priority == Some(-1.0) {
            return Ok(Err("its priority is -1"));
        }
        let mut row = self.row.clone();
        let reaction = self.expectation(Column::ExpectedReaction, &mut row)?;
        let alarm = self.expectation(Column::ExpectedAlarm, &mut row)?;
        if reaction.is_empty() && alarm.is_empty() {
            self.cell(Column::FaultClass, |class| self.check_class(class))?;
            return Ok(Err("it expects no reaction and no alarm yet"));
        }
        let cells = ParsedCells {
            precondition: self.cell(Column::Precondition, cell::items)?,
            injection_time: self.cell(Column::InjectionTime, cell::items)?,
            injection: self.cell(Column::Injection, cell::injection)?,
            time_limit: self.cell(Column::TimeLimit, cell::time)?,
            reaction,
            alarm,
        };
        self.cell(Column::Signal, |listed| {
            let is_listed = |name: &str| listed.split([' ', ',']).any(|word| word == name);
            match cells.injection.forces.iter().find(|(name, _)| !is_listed(name)) {
                Some((name, _)) if !listed.is_empty() => bail!("the injection is into {name}"),
                _ => Ok(()),
            }
        })?;
        let scenario = self.cell(Column::Scenario, |name| {
            let path = self.table.scenario_of(self.row).context("it must name the scenario")?;
            ensure!(path.is_file(), "there is no `{name}`, counted from the table's folder");
            Ok(path)
        })?;
        Ok(Ok(ScheduledRow { row, cells, scenario, priority, risk: self.risk()? }))
    }

    fn risk(&self) -> anyhow::Result<Option<f64>> {
        let mut risk = Some(1.0);
        for column in [Column::Severity, Column::Occurrence, Column::Detection] {
            let rating = self.cell(column, cell::number)?;
            if rating.is_some_and(|rating| rating < 0.0) {
                bail!("{}: it cannot be negative", self.location(column));
            }
            risk = risk.zip(rating).map(|(risk, rating)| risk * rating);
        }
        Ok(risk)
    }

    /// The row's own cell. If that is empty, the value that the other rows of its class agree on,
    /// which is also written to `filled`.
    fn expectation(&self, column: Column, filled: &mut Row) -> anyhow::Result<Vec<CellItem>> {
        let class = self.row.get(Column::FaultClass).to_lowercase();
        if class.is_empty() || !self.row.get(column).is_empty() {
            return self.cell(column, cell::items);
        }
        let is_member = |row: &&Row| row.get(Column::FaultClass).to_lowercase() == class;
        let mut sources: Vec<&Row> = self.table.rows.iter().filter(is_member).collect();
        // A row without an injection defines the class, and overrides its other rows.
        let is_definition = |row: &&Row| row.get(Column::Injection).is_empty();
        if sources.iter().any(is_definition) {
            sources.retain(is_definition);
        }
        sources.retain(|row| !row.get(column).is_empty());
        let Some(&first) = sources.first() else { return Ok(Vec::new()) };
        let items_of = |row| RowParser { row, ..*self }.cell(column, cell::items);
        let items = items_of(first)?;
        for other in sources {
            if items_of(other)? != items {
                let (cell, a, b) = (self.location(column), first.number, other.number);
                bail!("{cell}: it is empty, and rows {a} and {b} of its class differ in it");
            }
        }
        filled.set(column, first.get(column));
        Ok(items)
    }

    /// For a row that expects nothing: fails if it names a class, because that class must be
    /// unknown.
    fn check_class(&self, class: &str) -> anyhow::Result<()> {
        let classes = self.table.rows.iter().map(|row| row.get(Column::FaultClass));
        let similar =
            closest_match(class, classes.filter(|other| *other != class && !other.is_empty()));
        let hint = similar.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
        ensure!(class.is_empty(), "no row of the class `{class}` has a reaction or an alarm{hint}");
        Ok(())
    }
}
