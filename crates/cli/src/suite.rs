//! The flags of every command that loads scenarios.

use std::path::PathBuf;

use petriwire_scenario::{Loader, Suite};

#[derive(clap::Args, Clone, Default)]
pub struct SuiteArgs {
    /// Also look for imported files in this folder
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Say which station a participant is: a MAC address, an IP address or a station name
    #[arg(long, value_name = "NAME=VALUE")]
    bind: Vec<String>,
}

impl SuiteArgs {
    /// A loader that knows these flags and no file yet.
    pub fn loader(&self) -> Loader {
        let mut loader = Loader::new();
        for folder in &self.include {
            loader.include(folder);
        }
        for binding in &self.bind {
            loader.bind(binding);
        }
        loader
    }

    /// Loads files that may hold only definitions.
    pub fn load_any(&self, paths: &[PathBuf]) -> anyhow::Result<Suite> {
        let mut loader = self.loader();
        for path in paths {
            loader.add_path(path);
        }
        Ok(loader.finish()?)
    }

    /// Loads tests. Naming files without any is a mistake, or a CI job would pass on nothing.
    pub fn load(&self, paths: &[PathBuf]) -> anyhow::Result<Suite> {
        let suite = self.load_any(paths)?;
        if let Some(path) = paths.first().filter(|_| suite.tests().is_empty()) {
            anyhow::bail!(
                "{}: there is no test to run, because no file has a step",
                path.display()
            );
        }
        Ok(suite)
    }
}
