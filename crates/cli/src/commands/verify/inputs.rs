//! The files to verify, and which of them have changed.

use std::path::{Path, PathBuf};

use petriwire_scenario::{Scenario, Suite};
use petriwire_verify::{Component, System};

use crate::coverage::{files_in, has_ending};
use crate::suite::SuiteArgs;

const NET_ENDINGS: &[&str] = &["pnml", "xml"];

pub struct Inputs {
    pub suite: Suite,
    pub components: Vec<Component>,
}

impl Inputs {
    /// A folder with PNML files stands for those and the scenarios beside them; any other, as
    /// everywhere, for all scenarios below it.
    pub fn read(paths: &[PathBuf], suite: &SuiteArgs) -> anyhow::Result<Self> {
        let (mut nets, mut scenarios) = (Vec::new(), Vec::new());
        for path in paths {
            let inside = if path.is_dir() { files_in(path, &["pnml"])? } else { Vec::new() };
            if !inside.is_empty() {
                nets.extend(inside);
                scenarios.extend(files_in(path, &["seq"])?);
            } else if has_ending(path, NET_ENDINGS) {
                nets.push(path.clone());
            } else {
                scenarios.push(path.clone());
            }
        }
        let mut components = Vec::new();
        let mut read = std::collections::HashSet::new();
        for path in nets.iter().filter(|path| read.insert(real(path))) {
            components.extend(Component::read(path)?);
        }
        let suite =
            if components.is_empty() { suite.load(&scenarios) } else { suite.load_any(&scenarios) };
        Ok(Self { suite: suite?, components })
    }
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

pub struct Changes<'a>(&'a [PathBuf]);

impl<'a> Changes<'a> {
    /// A misspelt name must not look like a change that touches nothing.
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

    /// The folders in which they lie.
    pub fn neighbourhood(&self) -> Vec<PathBuf> {
        let parents = self.0.iter().filter_map(|path| path.parent());
        let named = |folder: &Path| if folder == "" { ".".into() } else { folder.to_owned() };
        let mut folders: Vec<PathBuf> = parents.map(named).collect();
        folders.sort();
        folders.dedup();
        folders
    }

    fn hold(&self, path: &Path) -> bool {
        self.0.iter().any(|changed| real(changed) == real(path))
    }

    /// Tells whether a file has changed, and warns of changed nets that are no part of the system.
    pub fn among(&self, system: &System) -> impl Fn(&Path) -> bool {
        for changed in self.0.iter().filter(|path| has_ending(path, &["pnml"])) {
            if !system.files().any(|file| real(file) == real(changed)) {
                tracing::warn!("{} is not among the nets to verify", changed.display());
            }
        }
        |path| self.hold(path)
    }

    /// Without `--changed`, everything counts as touched.
    pub fn touch(&self, scenario: &Scenario) -> bool {
        let sources = scenario.imports.iter().chain([&scenario.source]);
        let is_source = |path: &PathBuf| has_ending(path, &["seq", "pnml"]);
        // Nothing tells which description of a device a signal came from.
        let reads_others = scenario.signals.iter().any(|signal| !signal.is_declared);
        !self.any()
            || reads_others && !self.0.iter().all(is_source)
            || sources.filter_map(|file| file.path.as_deref()).any(|path| self.hold(path))
    }
}
