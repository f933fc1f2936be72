//! `--junit` and `--html`.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::builder::{PathBufValueParser, TypedValueParser};

const INPUT_ENDINGS: [&str; 9] =
    ["seq", "pcap", "pcapng", "cap", "gz", "vcd", "csv", "xlsx", "pnml"];

#[derive(clap::Args, Default)]
pub struct ReportFiles {
    /// Save the results as JUnit XML, for a CI server
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(usable))]
    pub junit: Option<PathBuf>,
    /// Save the results as one page that needs no network
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(usable))]
    pub html: Option<PathBuf>,
}

impl ReportFiles {
    /// Makes and saves those that were asked for. One that fails does not cost the other.
    pub fn save(
        &self,
        junit: impl FnOnce() -> String,
        html: impl FnOnce() -> String,
    ) -> anyhow::Result<()> {
        let junit = self.junit.as_ref().map_or(Ok(()), |path| save(path, &junit()));
        if let Some(path) = self.html.as_ref().filter(|path| Some(*path) == self.junit.as_ref()) {
            anyhow::bail!("--junit and --html both name {}; it holds the XML", path.display());
        }
        junit.and(self.html.as_ref().map_or(Ok(()), |path| save(path, &html())))
    }
}

pub fn save(path: &Path, text: &str) -> anyhow::Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// A wrong path must show before a long run, and a forgotten one must not cost the next argument.
fn usable(path: PathBuf) -> Result<PathBuf, String> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    if let Some(folder) = folder.filter(|folder| !folder.is_dir()) {
        return Err(format!("there is no folder {}", folder.display()));
    }
    if path.is_dir() {
        return Err("this is a folder; name a file".into());
    }
    if is_input(&path) || path.canonicalize().is_ok_and(|target| is_input(&target)) {
        return Err(
            "the report would overwrite an input; name a file such as report.html or junit.xml"
                .into(),
        );
    }
    Ok(path)
}

fn is_input(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    let mut start = Vec::new();
    if path.is_file() {
        let _ = std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    }
    // Reports are text. Captures are not, nor is a GSDML file in UTF-16.
    INPUT_ENDINGS.iter().any(|input| ending.eq_ignore_ascii_case(input))
        || start.contains(&0)
        || String::from_utf8_lossy(&start).contains("<ISO15745Profile")
}
