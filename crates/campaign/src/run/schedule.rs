//! Which rows of a table run, in which order, and with what in their cells.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail, ensure};
use petriwire_scenario::{Diagnostic, LoadError, nearest};

use super::cell::{self, Item};
use super::script::Recipe;
use crate::table::{Column, Row, Table};

/// What brings the machine to its start before a row, or to safety after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Hook {
    Command(String),
    /// Text for the operator, who answers with a key.
    Confirm(String),
}

/// A row that does not run.
#[derive(Clone, Debug)]
pub struct SkippedRow {
    pub id: String,
    pub reason: &'static str,
}

pub(super) struct Entry {
    /// With the reaction and the alarm of its class filled in.
    pub row: Row,
    pub recipe: Recipe,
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

/// Also the name of a row's file, so it holds nothing that a file system could mind.
pub(super) fn test_name(id: &str) -> String {
    let name = id.replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "_");
    if name.starts_with(['.', '-']) { format!("_{name}") } else { name }
}

/// Names all mistakes at once, before anything runs.
pub(super) fn schedule(table: &Table) -> anyhow::Result<(Vec<Entry>, Vec<SkippedRow>)> {
    let (mut entries, mut skipped, mut mistakes) = (Vec::new(), Vec::new(), Vec::new());
    let mut ids = HashMap::new();
    // Any other row is a remark, or only says what a class means.
    let is_test = |row: &&Row| {
        [Column::Injection, Column::Operator].iter().any(|column| !row.get(*column).is_empty())
    };
    for row in table.rows.iter().filter(is_test) {
        let id = row.get(Column::Id);
        let reader = Reader { table, row };
        let entry = match ids.insert(test_name(id).to_lowercase(), row.number) {
            _ if id.is_empty() => Err(anyhow!("{}: it is empty", reader.place(Column::Id))),
            Some(other) => {
                Err(anyhow!("{}: row {other} has this id too", reader.place(Column::Id)))
            }
            None => reader.entry(),
        };
        match entry {
            Ok(Ok(entry)) => entries.push(entry),
            Ok(Err(reason)) => skipped.push(SkippedRow { id: id.to_owned(), reason }),
            Err(mistake) => mistakes.push(Diagnostic::general(format!("{mistake:#}"))),
        }
    }
    if !mistakes.is_empty() {
        return Err(LoadError { diagnostics: mistakes }.into());
    }
    entries.sort_by(|a, b| {
        let priority = |entry: &Entry| entry.priority.unwrap_or(f64::INFINITY);
        let risk = |entry: &Entry| entry.risk.unwrap_or(f64::NEG_INFINITY);
        priority(a).total_cmp(&priority(b)).then(risk(b).total_cmp(&risk(a)))
    });
    Ok((entries, skipped))
}

struct Reader<'a> {
    table: &'a Table,
    row: &'a Row,
}

impl Reader<'_> {
    fn place(&self, column: Column) -> String {
        self.table.place(self.row.number, column)
    }

    fn cell<T>(
        &self,
        column: Column,
        parse: impl FnOnce(&str) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        parse(self.row.get(column)).with_context(|| self.place(column))
    }

    /// The entry, or why the row is skipped.
    fn entry(&self) -> anyhow::Result<Result<Entry, &'static str>> {
        if self.row.is_obsolete() {
            return Ok(Err("it is obsolete"));
        }
        crate::plan::Stamp::read(self.row).with_context(|| self.place(Column::Planned))?;
        let priority = self.cell(Column::Priority, |text| match cell::number(text)? {
            Some(number) if number < 0.0 && number != -1.0 => {
                bail!("it is 0 or more, or -1 to skip")
            }
            priority => Ok(priority),
        })?;
        if priority == Some(-1.0) {
            return Ok(Err("its priority is -1"));
        }
        let mut row = self.row.clone();
        let (reaction, alarm) = (
            self.expectation(Column::ExpectedReaction, &mut row)?,
            self.expectation(Column::ExpectedAlarm, &mut row)?,
        );
        if reaction.is_empty() && alarm.is_empty() {
            self.cell(Column::FaultClass, |class| self.refuse_class(class))?;
            return Ok(Err("it expects no reaction and no alarm yet"));
        }
        let recipe = Recipe {
            precondition: self.cell(Column::Precondition, cell::items)?,
            injection_time: self.cell(Column::InjectionTime, cell::items)?,
            injection: self.cell(Column::Injection, cell::injection)?,
            time_limit: self.cell(Column::TimeLimit, cell::time)?,
            reaction,
            alarm,
        };
        self.cell(Column::Signal, |listed| {
            let is_listed = |name: &str| listed.split([' ', ',']).any(|word| word == name);
            match recipe.injection.forces.iter().find(|(name, _)| !is_listed(name)) {
                Some((name, _)) if !listed.is_empty() => bail!("the injection is into {name}"),
                _ => Ok(()),
            }
        })?;
        let scenario = self.cell(Column::Scenario, |name| {
            let path = self.table.scenario_of(self.row).context("it must name the scenario")?;
            ensure!(path.is_file(), "there is no `{name}`, counted from the table's folder");
            Ok(path)
        })?;
        Ok(Ok(Entry { row, recipe, scenario, priority, risk: self.risk()? }))
    }

    fn risk(&self) -> anyhow::Result<Option<f64>> {
        let rating = |column| {
            self.cell(column, |text| match cell::number(text)? {
                Some(..0.0) => bail!("it cannot be negative"),
                rating => Ok(rating),
            })
        };
        let ratings = [Column::Severity, Column::Occurrence, Column::Detection].map(rating);
        Ok(ratings.into_iter().collect::<anyhow::Result<Vec<_>>>()?.into_iter().product())
    }

    /// The row's own, else what the other rows of its class agree on.
    fn expectation(&self, column: Column, filled: &mut Row) -> anyhow::Result<Vec<Item>> {
        let class = self.row.get(Column::FaultClass).to_lowercase();
        if class.is_empty() || !self.row.get(column).is_empty() {
            return self.cell(column, cell::items);
        }
        let says = |row: &&Row| {
            row.get(Column::FaultClass).to_lowercase() == class && !row.get(column).is_empty()
        };
        let mut givers: Vec<&Row> = self.table.rows.iter().filter(says).collect();
        // A row that is there only for the class has the last word.
        let is_definition = |row: &&Row| row.get(Column::Injection).is_empty();
        if self
            .table
            .rows
            .iter()
            .filter(is_definition)
            .any(|row| row.get(Column::FaultClass).to_lowercase() == class)
        {
            givers.retain(is_definition);
        }
        let Some(&first) = givers.first() else { return Ok(Vec::new()) };
        let items_of = |row| Reader { row, ..*self }.cell(column, cell::items);
        let items = items_of(first)?;
        for other in givers {
            ensure!(
                items_of(other)? == items,
                "{}: it is empty, and rows {} and {} of its class differ in it",
                self.place(column),
                first.number,
                other.number
            );
        }
        filled.set(column, first.get(column));
        Ok(items)
    }

    fn refuse_class(&self, class: &str) -> anyhow::Result<()> {
        let classes = self.table.rows.iter().map(|row| row.get(Column::FaultClass));
        let similar = nearest(class, classes.filter(|other| *other != class && !other.is_empty()));
        let hint = similar.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
        ensure!(class.is_empty(), "no row of the class `{class}` has a reaction or an alarm{hint}");
        Ok(())
    }
}
