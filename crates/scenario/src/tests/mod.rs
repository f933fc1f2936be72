//! Tests of the loader and its diagnostics.

mod diagnostics;
mod files;
mod limits;
mod signals;
mod syntax_hints;

use tempfile::TempDir;

use crate::{LoadError, Loader, Suite};

const HEAD: &str = "#import profinet\nparticipant Controller, Device\n";
const CONNECT: &str = "ConnectReq(Controller->Device)";

/// A temporary folder with these files.
fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

/// Loads the bytes from a file named `test.seq`.
fn load(content: impl AsRef<[u8]>) -> Result<Suite, LoadError> {
    let folder = folder(&[("test.seq", content.as_ref())]);
    Loader::new().add_path(&folder.path().join("test.seq")).finish()
}

/// Asserts that loading failed with a text that contains all `parts`, and returns that text.
#[track_caller]
fn assert_error(result: Result<Suite, LoadError>, parts: &[&str]) -> String {
    let error = result.err().expect("loading should fail").to_string();
    for part in parts {
        assert!(error.contains(part), "no `{part}` in:\n{error}");
    }
    error
}

/// Each case is what follows [`HEAD`], with `STEP` for a correct step, and a part of its error.
#[track_caller]
fn assert_errors(cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(lines, part)| {
        let text = format!("{HEAD}{}", lines.replace("STEP", CONNECT));
        let error = Loader::new().add_text("test.seq", &text).finish().err();
        let error = error.map_or("no error".into(), |error| error.to_string());
        (!error.contains(part) || !error.contains("test.seq:"))
            .then(|| format!("{lines}\nshould give: {part}\n{error}\n"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
