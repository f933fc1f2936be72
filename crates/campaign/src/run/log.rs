//! The results so far, on disk: a line of JSON for each, so that a crash costs at most the last.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::{RowResult, RowTest};
use crate::table::replace_file;

const FORMAT: u64 = 1;

pub struct ResultLog {
    path: PathBuf,
    file: File,
    /// A later one for the same row replaces an earlier one.
    results: Vec<RowResult>,
}

impl ResultLog {
    /// Where the results of a table are kept, unless the user says otherwise.
    pub fn default_path(table: &Path) -> PathBuf {
        table.with_extension("results.jsonl")
    }

    /// Unless it `resumes`, the results of the last run are moved to a file that ends in `.old`.
    pub fn open(path: &Path, resumes: bool) -> anyhow::Result<Self> {
        let open = || -> anyhow::Result<Self> {
            let mut results = read(path)?;
            if !resumes && !results.is_empty() {
                std::fs::rename(path, path.with_added_extension("old"))?;
                results.clear();
            }
            let lines = results.iter().map(|result| format!("{}\n", json!(result)));
            let text = format!("{}\n{}", json!({"format": FORMAT}), lines.collect::<String>());
            replace_file(path, text.as_bytes())?;
            let file = File::options().append(true).open(path)?;
            Ok(Self { path: path.to_owned(), file, results })
        };
        open().with_context(|| path.display().to_string())
    }

    /// Only if neither the row nor its scenario has changed since.
    pub fn result(&self, test: &RowTest) -> Option<&RowResult> {
        let latest = self.results.iter().rfind(|result| result.id == test.id);
        latest.filter(|result| result.fingerprint == test.fingerprint)
    }

    /// The result is on the disk when this returns well, and in memory in any case.
    pub fn add(&mut self, result: RowResult) -> anyhow::Result<()> {
        let line = format!("{}\n", json!(result));
        self.results.push(result);
        let saved = self.file.write_all(line.as_bytes()).and_then(|()| self.file.sync_data());
        saved.with_context(|| format!("cannot save the result in {}", self.path.display()))
    }
}

fn read(path: &Path) -> anyhow::Result<Vec<RowResult>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        other => other?,
    };
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let Some(head) = lines.next() else { return Ok(Vec::new()) };
    let format =
        serde_json::from_slice::<Value>(head).ok().and_then(|head| head["format"].as_u64());
    let format =
        format.context("this is no file of campaign results; name another with --results")?;
    ensure!(format == FORMAT, "it has format {format}, and we read {FORMAT}");
    // A line without its end was cut off by a crash.
    let whole = lines.filter(|line| line.ends_with(b"\n")).enumerate();
    let parse = |(index, line)| {
        serde_json::from_slice(line).with_context(|| format!("line {} is damaged", index + 2))
    };
    whole.map(parse).collect()
}
