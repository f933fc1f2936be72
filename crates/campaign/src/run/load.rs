//! Compiles what a table names and generates, and traces each mistake back to its cell.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use petriwire_scenario::{Diagnostic, LoadError, Loader, Scenario, Suite};

use super::RowTest;
use super::schedule::Entry;
use super::script::Purpose;
use crate::table::{Column, Table};

const MAX_FAULTY_ROWS: usize = 10;

/// Each scenario that the rows name, once, with its real path.
pub(super) fn goods(
    entries: &[Entry],
    mut loader: Loader,
) -> anyhow::Result<Vec<(PathBuf, Arc<Scenario>)>> {
    let mut paths = Vec::new();
    for entry in entries {
        let path = crate::canonical(&entry.scenario)?;
        if !paths.contains(&path) {
            loader.add_path(&entry.scenario);
            paths.push(path);
        }
    }
    let suite = loader.finish()?;
    let with_path = |scenario: &Arc<Scenario>| {
        let path = scenario.source.path.as_deref().context("a scenario must be a file")?;
        Ok((crate::canonical(path)?, scenario.clone()))
    };
    suite.tests().iter().chain(suite.libraries()).map(with_path).collect()
}

pub(super) fn tests(
    tests: &[RowTest],
    table: &Table,
    loader: &dyn Fn() -> Loader,
) -> anyhow::Result<Suite> {
    let error = match compile(tests, loader())? {
        Ok(suite) => return Ok(suite),
        Err(error) => error,
    };
    // A mistake may show in an imported file, so only a row on its own tells whose it is.
    let mut diagnostics = Vec::new();
    for test in tests {
        let mistakes = compile(std::slice::from_ref(test), loader())?.err();
        let mut mistakes = mistakes.into_iter().flat_map(|error| error.diagnostics);
        // A guard only repeats what another line has from the cell.
        let is_own = |mistake: &Diagnostic| {
            let line =
                mistake.site.as_ref().map(|site| (site.file.name == test.file_name(), site.line()));
            line.is_some_and(|(is_generated, line)| {
                !is_generated
                    || !matches!(
                        test.script.purpose(line),
                        Purpose::Absence(_) | Purpose::Presence(_)
                    )
            })
        };
        diagnostics.extend(mistakes.find(is_own).map(|it| in_table(it, test, table)));
        if diagnostics.len() == MAX_FAULTY_ROWS {
            break;
        }
    }
    Err(if diagnostics.is_empty() { error } else { LoadError { diagnostics } }.into())
}

fn compile(tests: &[RowTest], mut loader: Loader) -> anyhow::Result<Result<Suite, LoadError>> {
    // Text has no folder of its own, and an import is looked for only in folders.
    loader.include("/");
    for test in tests {
        let good = crate::canonical(&test.good)?;
        loader.add_text(&test.file_name(), &test.script.text(&good.to_string_lossy()));
    }
    Ok(loader.finish())
}

fn in_table(mut mistake: Diagnostic, test: &RowTest, table: &Table) -> Diagnostic {
    let (row, cause) = (test.row.number, &mistake.message);
    let Some(site) = mistake.site.take_if(|site| site.file.name == test.file_name()) else {
        mistake.message = format!("{}, row {row}: {cause}", table.path().display());
        return mistake.help("a message is written with its stations, as in `Alarm(Device->*)`");
    };
    let column = match test.script.purpose(site.line()) {
        Purpose::Cell(column) | Purpose::Absence(column) | Purpose::Presence(column) => column,
        Purpose::Frame => Column::Scenario,
    };
    mistake.message =
        format!("{}: {cause}, in `{}`", table.place(row, column), test.row.get(column));
    mistake
}
