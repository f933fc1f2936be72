//! Shared test helpers.

use std::path::{Path, PathBuf};

/// A path inside the corpus of other people's files.
pub fn corpus(path: &str) -> PathBuf {
    let root =
        std::env::var_os("PETRIWIRE_CORPUS").expect("set PETRIWIRE_CORPUS to the corpus folder");
    Path::new(&root).join(path)
}
