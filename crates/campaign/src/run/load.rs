//! Compiles the good scenarios and the generated ones, and maps each error back to its table cell.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use petriwire_scenario::{Diagnostic, LoadError, Loader, Scenario, Span, Suite};

use super::RowTest;
use super::generate::LineOrigin;
use super::schedule::ScheduledRow;
use crate::table::{Column, Table};

const MAX_FAULTY_ROWS: usize = 10;

/// Each distinct scenario that the rows name, with its canonical path.
pub(super) fn good_scenarios(
    entries: &[ScheduledRow],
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

/// Compiles the scenarios of all rows. On failure, reports the first error of each faulty row.
pub(super) fn tests(
    tests: &[RowTest],
    table: &Table,
    loader: &dyn Fn() -> Loader,
) -> anyhow::Result<Suite> {
    let error = match compile(tests, loader())? {
        Ok(suite) => return Ok(suite),
        Err(error) => error,
    };
    // An error can be located in an imported file, so each row is compiled alone to find its cause.
    let mut diagnostics = Vec::new();
    for test in tests {
        let failure = compile(std::slice::from_ref(test), loader())?.err();
        let mut errors = failure.into_iter().flat_map(|error| error.diagnostics);
        // A guard only repeats text that another line has from the same cell.
        let is_guard = |site: &Span| {
            site.file.name == test.file_name()
                && matches!(
                    test.generated.origin(site.line()),
                    LineOrigin::InitialStateGuard(_) | LineOrigin::ValueGuard(_)
                )
        };
        let first = errors.find(|error| error.site.as_ref().is_some_and(|site| !is_guard(site)));
        diagnostics.extend(first.map(|error| locate_in_table(error, test, table)));
        if diagnostics.len() == MAX_FAULTY_ROWS {
            break;
        }
    }
    Err(if diagnostics.is_empty() { error } else { LoadError { diagnostics } }.into())
}

fn compile(tests: &[RowTest], mut loader: Loader) -> anyhow::Result<Result<Suite, LoadError>> {
    // Generated text has no folder, and imports are resolved only against folders.
    loader.include("/");
    for test in tests {
        let good = crate::canonical(&test.good)?;
        loader.add_text(&test.file_name(), &test.generated.text(&good.to_string_lossy()));
    }
    Ok(loader.finish())
}

fn locate_in_table(mut error: Diagnostic, test: &RowTest, table: &Table) -> Diagnostic {
    let (row, cause) = (test.row.number, &error.message);
    let Some(site) = error.site.take_if(|site| site.file.name == test.file_name()) else {
        error.message = format!("{}, row {row}: {cause}", table.path().display());
        return error.help("a message is written with its stations, as in `Alarm(Device->*)`");
    };
    let column = match test.generated.origin(site.line()) {
        LineOrigin::Cell(column)
        | LineOrigin::InitialStateGuard(column)
        | LineOrigin::ValueGuard(column) => column,
        LineOrigin::Structure => Column::Scenario,
    };
    error.message =
        format!("{}: {cause}, in `{}`", table.location(row, column), test.row.get(column));
    error
}
