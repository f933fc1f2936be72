//! The results file, in JSON Lines. Each result is one line, so a crash loses at most the last one.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::Serialize;
use serde_json::Value;

use super::{RowResult, RowTest};
use crate::table::replace_file;

const FORMAT: u64 = 1;

/// The first line of the file.
#[derive(Serialize)]
struct Header {
    format: u64,
}

/// An open results file, and the results in it.
pub struct ResultLog {
    path: PathBuf,
    file: File,
    /// A later result for the same row replaces an earlier one.
    results: Vec<RowResult>,
}

impl ResultLog {
    /// The results file for a table, unless the user names another: `t.csv` gives
    /// `t.results.jsonl`.
    pub fn default_path(table: &Path) -> PathBuf {
        table.with_extension("results.jsonl")
    }

    /// Opens or creates the file. With `resumes`, earlier results are kept; otherwise they are
    /// moved to a file that ends in `.old`. Fails if the file holds anything but results.
    pub fn open(path: &Path, resumes: bool) -> anyhow::Result<Self> {
        let open = || -> anyhow::Result<Self> {
            let mut results = read(path)?;
            if !resumes && !results.is_empty() {
                std::fs::rename(path, path.with_added_extension("old"))?;
                results.clear();
            }
            let mut text = json_line(&Header { format: FORMAT });
            text.extend(results.iter().map(json_line));
            replace_file(path, text.as_bytes())?;
            let file = File::options().append(true).open(path)?;
            Ok(Self { path: path.to_owned(), file, results })
        };
        open().with_context(|| path.display().to_string())
    }

    /// The latest result of this row. `None` if there is none, or the row or its scenario has
    /// changed.
    pub fn result(&self, test: &RowTest) -> Option<&RowResult> {
        let latest = self.results.iter().rfind(|result| result.id == test.id);
        latest.filter(|result| result.fingerprint == test.fingerprint)
    }

    /// Appends a result and syncs the file. On an error, the result is still kept in memory.
    pub fn add(&mut self, result: RowResult) -> anyhow::Result<()> {
        let line = json_line(&result);
        self.results.push(result);
        let saved = self.file.write_all(line.as_bytes()).and_then(|()| self.file.sync_data());
        saved.with_context(|| format!("cannot save the result in {}", self.path.display()))
    }
}

fn json_line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("all keys are strings") + "\n"
}

fn read(path: &Path) -> anyhow::Result<Vec<RowResult>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        other => other?,
    };
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let Some(head) = lines.next() else { return Ok(Vec::new()) };
    let header: Value = serde_json::from_slice(head).unwrap_or_default();
    let format = header["format"].as_u64();
    let format =
        format.context("this is no file of campaign results; name another with --results")?;
    ensure!(format == FORMAT, "it has format {format}, and we read {FORMAT}");
    // A line without a line feed was cut off by a crash.
    let complete_lines = lines.filter(|line| line.ends_with(b"\n")).zip(2..);
    let parse =
        |(line, n)| serde_json::from_slice(line).with_context(|| format!("line {n} is damaged"));
    complete_lines.map(parse).collect()
}
