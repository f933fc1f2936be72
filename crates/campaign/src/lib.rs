//! Fault-injection campaigns.
//!
//! [`plan`] fills a [`Table`] with the faults that apply to a scenario of good behaviour. A
//! [`Campaign`] turns the rows of a table into ordinary scenarios, and their outcomes into
//! [`RowResult`]s, which a [`ResultLog`] keeps. Running the scenarios is up to the caller.

mod deprecated;
mod plan;
mod run;
mod table;

use std::path::{Path, PathBuf};

use anyhow::Context;
#[allow(deprecated)]
pub use deprecated::*;
pub use plan::{CycleStep, TableChanges, plan};
pub use run::*;
pub use table::Table;

/// Nanoseconds as a scenario has them, with nothing rounded away.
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

/// The way from a folder to a file, so that the two can be moved together.
fn relative(file: &Path, folder: &Path) -> anyhow::Result<String> {
    let (file, folder) = (canonical(file)?, canonical(folder)?);
    let shared = file.iter().zip(&folder).take_while(|(one, other)| one == other).count();
    let up = folder.iter().skip(shared).map(|_| "..".as_ref());
    let way = if shared > 1 { up.chain(file.iter().skip(shared)).collect() } else { file.clone() };
    let way = way.to_str().with_context(|| format!("{}: its name is not UTF-8", file.display()))?;
    Ok(way.to_owned())
}
