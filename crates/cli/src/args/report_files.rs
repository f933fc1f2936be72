//! `--junit` and `--html`.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::files::{has_extension, save};

const INPUT_EXTENSIONS: [&str; 9] =
    ["seq", "pcap", "pcapng", "cap", "gz", "vcd", "csv", "xlsx", "pnml"];

/// The files in which a command saves its results.
#[derive(clap::Args)]
pub struct ReportFiles {
    /// Save the results as JUnit XML, for a CI server
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(check_path))]
    pub junit: Option<PathBuf>,
    /// Save the results as one HTML page that works offline
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(check_path))]
    pub html: Option<PathBuf>,
}

impl ReportFiles {
    /// Builds and saves the requested reports. If one cannot be saved, the other still is.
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

/// Finds a wrong path before a long run. If the user forgot the path, the next argument is taken for
/// it, and that input must not be overwritten.
fn check_path(path: PathBuf) -> Result<PathBuf, String> {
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
    let mut start = Vec::new();
    if path.is_file() {
        let _ = std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    }
    // Reports are text. Captures are not, nor is a GSDML file in UTF-16.
    has_extension(path, &INPUT_EXTENSIONS)
        || start.contains(&0)
        || String::from_utf8_lossy(&start).contains("<ISO15745Profile")
}
