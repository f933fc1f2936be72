//! Care for the user's files.

use std::path::Path;

/// Refuses to write to a file that the command also reads.
pub fn refuse_overwrite<'a>(
    flag: &str,
    output: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> anyhow::Result<()> {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    match inputs.into_iter().find(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        Some(input) => {
            anyhow::bail!("{flag} would overwrite {}, which is an input", input.display())
        }
        None => Ok(()),
    }
}

/// Every file that a suite was read from.
pub fn sources(suite: &petriwire_scenario::Suite) -> impl Iterator<Item = &Path> {
    let scenarios = suite.tests().iter().chain(suite.libraries());
    let tables = scenarios.clone().flat_map(|scenario| &scenario.signals);
    let mut tables: Vec<_> = tables.filter_map(|signal| signal.file.as_deref()).collect();
    tables.dedup();
    let files = scenarios.flat_map(|scenario| scenario.imports.iter().chain([&scenario.source]));
    files.filter_map(|file| file.path.as_deref()).chain(tables)
}
