//! The files to verify, and which of them have changed.

use std::path::{Path, PathBuf};

use petriwire_scenario::{Scenario, Suite};
use petriwire_verify::{Component, Composition};

use crate::args::SuiteArgs;
use crate::files::{files_in, has_extension};

const NET_EXTENSIONS: &[&str] = &["pnml", "xml"];

/// The scenarios and the PNML nets that the user named.
pub struct Inputs {
    pub suite: Suite,
    pub components: Vec<Component>,
}

impl Inputs {
    /// A folder with PNML files means those files and the scenarios in the same folder. Any other
    /// folder means all scenarios below it, as in the other commands.
    pub fn read(paths: &[PathBuf], suite: &SuiteArgs) -> anyhow::Result<Self> {
        let (mut nets, mut scenarios) = (Vec::new(), Vec::new());
        for path in paths {
            let inside = if path.is_dir() { files_in(path, &["pnml"])? } else { Vec::new() };
            if !inside.is_empty() {
                nets.extend(inside);
                scenarios.extend(files_in(path, &["seq"])?);
            } else if has_extension(path, NET_EXTENSIONS) {
                nets.push(path.clone());
            } else {
                scenarios.push(path.clone());
            }
        }
        let mut components = Vec::new();
        let mut read = std::collections::HashSet::new();
        for path in nets.iter().filter(|path| read.insert(canonical(path))) {
            components.extend(Component::read(path)?);
        }
        let suite =
            if components.is_empty() { suite.load(&scenarios) } else { suite.load_any(&scenarios) };
        Ok(Self { suite: suite?, components })
    }
}

fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The files of `--changed`.
pub struct ChangedFiles<'a>(&'a [PathBuf]);

impl<'a> ChangedFiles<'a> {
    /// Fails if a file does not exist: a misspelt name would look like a change without effect.
    pub fn new(paths: &'a [PathBuf]) -> anyhow::Result<Self> {
        match paths.iter().find(|path| !path.is_file()) {
            Some(path) => anyhow::bail!(
                "--changed {}: there is no such file. Name the nets before --changed; after a \
                 file was removed, verify them without it",
                path.display()
            ),
            None => Ok(Self(paths)),
        }
    }

    pub fn any(&self) -> bool {
        !self.0.is_empty()
    }

    /// The folders that contain the files.
    pub fn folders(&self) -> Vec<PathBuf> {
        let parents = self.0.iter().filter_map(|path| path.parent());
        let named = |folder: &Path| if folder == "" { ".".into() } else { folder.to_owned() };
        let mut folders: Vec<PathBuf> = parents.map(named).collect();
        folders.sort();
        folders.dedup();
        folders
    }

    fn contains(&self, path: &Path) -> bool {
        self.0.iter().any(|changed| canonical(changed) == canonical(path))
    }

    /// Returns a test for whether a file has changed. Warns of changed nets that are not in the system.
    pub fn predicate_for(&self, system: &Composition) -> impl Fn(&Path) -> bool {
        for changed in self.0.iter().filter(|path| has_extension(path, &["pnml"])) {
            if !system.files().any(|file| canonical(file) == canonical(changed)) {
                tracing::warn!("{} is not among the nets to verify", changed.display());
            }
        }
        |path| self.contains(path)
    }

    /// Whether the scenario must be verified again. Always true without `--changed`.
    pub fn affect(&self, scenario: &Scenario) -> bool {
        let sources = scenario.imports.iter().chain([&scenario.source]);
        let is_source = |path: &PathBuf| has_extension(path, &["seq", "pnml"]);
        // It is not known which device description a signal came from, so any may matter.
        let reads_others = scenario.signals.iter().any(|signal| !signal.is_declared);
        !self.any()
            || reads_others && !self.0.iter().all(is_source)
            || sources.filter_map(|file| file.path.as_deref()).any(|path| self.contains(path))
    }
}
