//! Finding, saving and protecting the user's files.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use petriwire_engine::Verdict;

/// Fails if `output`, which the user gave with `flag`, is one of the command's `inputs`.
pub fn refuse_overwrite(flag: &str, output: &Path, inputs: &[&Path]) -> Result<()> {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    for input in inputs {
        let is_same = input.canonicalize().is_ok_and(|input| input == target);
        ensure!(!is_same, "{flag} would overwrite {}, which is an input", input.display());
    }
    Ok(())
}

/// Checks the file of `--record`. In `--record test.seq`, the user has forgotten the file name.
pub fn check_recording(path: Option<&Path>, inputs: &[&Path]) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    ensure!(
        !has_extension(path, &["seq"]),
        "--record would overwrite the scenario {}; give it a file such as run.pcapng",
        path.display()
    );
    refuse_overwrite("--record", path, inputs)
}

/// Writes a text file. The error names it.
pub fn save(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// Ignores upper and lower case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let own = path.extension().unwrap_or_default();
    extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension))
}

/// The files in a folder that have one of these extensions, sorted by name. Leaves out hidden
/// files and subfolders.
pub fn files_in(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.with_context(|| folder.display().to_string())?;
    paths.retain(|path| {
        let is_hidden = path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".");
        has_extension(path, extensions) && !is_hidden && !path.is_dir()
    });
    paths.sort();
    Ok(paths)
}

/// The file name of a witness capture, such as `lost_connect.witness-1.pass.pcapng`.
pub struct WitnessName<'a> {
    pub scenario: &'a str,
    pub number: u32,
    /// The verdict that the scenario must give for this capture.
    pub verdict: Verdict,
}

impl<'a> WitnessName<'a> {
    /// `None` if the file is not named like a witness.
    pub fn parse(path: &'a Path) -> Option<Self> {
        let (rest, word) = path.file_name()?.to_str()?.strip_suffix(".pcapng")?.rsplit_once('.')?;
        let (scenario, number) = rest.rsplit_once(".witness-")?;
        let verdicts = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive];
        let verdict = verdicts.into_iter().find(|verdict| verdict.to_string() == word)?;
        Some(Self { scenario, number: number.parse().ok()?, verdict })
    }
}

impl fmt::Display for WitnessName<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.witness-{}.{}.pcapng", self.scenario, self.number, self.verdict)
    }
}
