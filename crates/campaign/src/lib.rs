//! Fault-injection campaigns.
//!
//! [`plan()`] fills a [`Table`] with the faults that apply to a *good scenario*, which describes
//! one correct machine cycle. A [`Campaign`] turns each row of the table into an ordinary scenario.
//! The caller runs those, converts each outcome to a [`RowResult`], and saves it in a
//! [`ResultLog`].

mod deprecated;
mod plan;
mod run;
mod table;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use anyhow::Context;
#[allow(deprecated)]
pub use deprecated::*;
pub use plan::{CycleStep, TableChanges, plan};
pub use run::*;
pub use table::Table;

/// Formats nanoseconds in the scenario language's notation, without rounding.
fn duration(time: i64) -> String {
    let short = petriwire_scenario::format_duration(time);
    if petriwire_scenario::parse_duration(&short) == Ok(time) { short } else { format!("{time}ns") }
}

/// FNV-1a. These hashes are stored, so the function must never change.
fn fingerprint(text: &str) -> u64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let hash = text.bytes().fold(0xcbf2_9ce4_8422_2325, mix);
    hash ^ hash >> 32
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn canonical(path: &Path) -> anyhow::Result<PathBuf> {
    path.canonicalize().with_context(|| path.display().to_string())
}

/// The path from `folder` to `file`, so that both can be moved together. It is absolute if they
/// share only the root.
fn relative(file: &Path, folder: &Path) -> anyhow::Result<String> {
    let (file, folder) = (canonical(file)?, canonical(folder)?);
    let shared = file.iter().zip(&folder).take_while(|(one, other)| one == other).count();
    let up = folder.iter().skip(shared).map(|_| "..".as_ref());
    let path = if shared > 1 { up.chain(file.iter().skip(shared)).collect() } else { file.clone() };
    let path =
        path.to_str().with_context(|| format!("{}: its name is not UTF-8", file.display()))?;
    Ok(path.to_owned())
}
