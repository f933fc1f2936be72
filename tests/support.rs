//! What the end-to-end tests share.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use petriwire_ports::capture::Reader;

pub const PETRIWIRE: &str = env!("CARGO_BIN_EXE_petriwire");

/// A path inside the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A path inside the outside corpus.
pub fn corpus(path: &str) -> PathBuf {
    let root =
        std::env::var_os("PETRIWIRE_CORPUS").expect("set PETRIWIRE_CORPUS to the corpus folder");
    Path::new(&root).join(path)
}

/// Every frame's time and bytes.
pub fn frames_of(capture: &Path) -> Vec<(i64, Vec<u8>)> {
    let mut reader = Reader::open(capture).unwrap();
    let next = || reader.next_record().unwrap().map(|record| (record.time, record.bytes.to_vec()));
    std::iter::from_fn(next).collect()
}

/// A command that has ended.
#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    Ran {
        status: output.status.code().unwrap_or_else(|| panic!("{command:?}: {output:?}")),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// Runs `petriwire` in the project's root.
pub fn petriwire(args: &[&dyn AsRef<OsStr>]) -> Ran {
    run(Command::new(PETRIWIRE).current_dir(project("")).args(args))
}

/// A folder that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }
}
