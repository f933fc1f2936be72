//! `replay --coverage`: which steps a set of captures has fired.

use std::path::{Path, PathBuf};

use anyhow::Context;

pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let own = path.extension().unwrap_or_default();
    endings.iter().any(|ending| own.eq_ignore_ascii_case(ending))
}

/// Those right in a folder that have one of these endings and are not hidden, by name.
pub fn files_in(folder: &Path, endings: &[&str]) -> anyhow::Result<Vec<PathBuf>> {
    let entries = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.with_context(|| folder.display().to_string())?;
    paths.retain(|path| {
        let is_hidden = path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".");
        has_ending(path, endings) && !is_hidden && !path.is_dir()
    });
    paths.sort();
    Ok(paths)
}
