//! The flags of every command that loads scenarios.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use petriwire_engine::Engine;
use petriwire_scenario::{Loader, Scenario, Suite};
use petriwire_wire::Frame;

use super::hint;
use crate::input::Input;

/// How scenario files are loaded, and what the engine knows at its start.
#[derive(clap::Args, Default)]
pub struct SuiteArgs {
    /// Also look for imported files in this folder
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Assign a station to a participant, by its MAC address, IP address or station name
    #[arg(long, value_name = "NAME=VALUE")]
    bind: Vec<String>,
    /// Allow actions to change this locked signal, or the whole submodule SLOT.SUBSLOT
    #[arg(long, value_name = "NAME")]
    unlock: Vec<String>,
    /// Take the layout of the cyclic data from the Connect in this earlier capture
    #[arg(long, value_name = "CAPTURE")]
    layout: Option<PathBuf>,
}

impl SuiteArgs {
    /// A loader with these flags, and no file yet.
    pub fn loader(&self) -> Loader {
        let mut loader = Loader::new();
        for folder in &self.include {
            loader.include(folder);
        }
        for binding in &self.bind {
            loader.bind(binding);
        }
        for name in &self.unlock {
            loader.unlock(name);
        }
        loader
    }

    /// An engine for the suite that knows the layout from `--layout`.
    pub fn engine(&self, suite: &Suite) -> anyhow::Result<Engine> {
        let mut engine = Engine::new(suite);
        self.read_layout(|frame| engine.learn_layout(frame))?;
        Ok(engine)
    }

    /// Every file that is read for a suite: scenarios, imports, signal tables and `--layout`.
    pub fn inputs<'a>(&'a self, suite: &'a Suite) -> Vec<&'a Path> {
        let signals = all_scenarios(suite).flat_map(|scenario| &scenario.signals);
        let mut tables: Vec<_> = signals.filter_map(|signal| signal.file.as_deref()).collect();
        tables.dedup();
        let files = all_scenarios(suite).flat_map(|it| it.imports.iter().chain([&it.source]));
        let files = files.filter_map(|file| file.path.as_deref());
        files.chain(tables).chain(self.layout.as_deref()).collect()
    }

    /// Calls `learn` with each frame of the `--layout` capture, if there is one.
    pub fn read_layout(&self, mut learn: impl FnMut(Frame)) -> anyhow::Result<()> {
        let Some(path) = &self.layout else { return Ok(()) };
        let mut input = Input::open(path)?;
        while let Some(frame) = input.next_frame()? {
            learn(frame);
        }
        Ok(())
    }

    fn check_unlocked(&self, suite: &Suite) -> anyhow::Result<()> {
        let names = || all_scenarios(suite).flat_map(|it| &it.signals).map(|it| &*it.name);
        for name in &self.unlock {
            let is_number = |text: &str| text.parse::<u16>().is_ok();
            let is_submodule =
                name.split_once('.').is_some_and(|(a, b)| is_number(a) && is_number(b));
            if !is_submodule && !names().any(|known| known == name) {
                anyhow::bail!(
                    "--unlock: no scenario has a signal `{name}`{}",
                    hint(name, names(), "")
                );
            }
        }
        Ok(())
    }

    /// Loads files that may hold only definitions.
    pub fn load_any(&self, paths: &[PathBuf]) -> anyhow::Result<Suite> {
        let mut loader = self.loader();
        for path in paths {
            loader.add_path(path);
        }
        let suite = loader.finish()?;
        self.check_unlocked(&suite)?;
        Ok(suite)
    }

    /// Loads tests. Files without any test are an error, or a CI job would pass without testing.
    pub fn load(&self, paths: &[PathBuf]) -> anyhow::Result<Suite> {
        let suite = self.load_any(paths)?;
        if let Some(path) = paths.first().filter(|_| suite.tests().is_empty()) {
            let why = match suite.rules() {
                [] => "because no file has a step",
                _ => "only rules; those run with `petriwire diagnose CAPTURE RULES`",
            };
            anyhow::bail!("{}: there is no test to run, {why}", path.display());
        }
        Ok(suite)
    }
}

/// The tests of a suite, and then its files that have only definitions.
pub fn all_scenarios(suite: &Suite) -> impl Iterator<Item = &Arc<Scenario>> {
    suite.tests().iter().chain(suite.libraries())
}
