//! The flags of every command that loads scenarios.

use std::path::PathBuf;

use petriwire_engine::Engine;
use petriwire_scenario::{Loader, Suite, nearest};
use petriwire_wire::Frame;

use crate::input::Input;

#[derive(clap::Args, Clone, Default)]
pub struct SuiteArgs {
    /// Also look for imported files in this folder
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Say which station a participant is: a MAC address, an IP address or a station name
    #[arg(long, value_name = "NAME=VALUE")]
    bind: Vec<String>,
    /// Allow actions to change this locked signal, or all of the submodule SLOT.SUBSLOT
    #[arg(long, value_name = "NAME")]
    unlock: Vec<String>,
    /// Take the layout of the cyclic data from the Connect in this earlier capture
    #[arg(long, value_name = "CAPTURE")]
    layout: Option<PathBuf>,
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
        for name in &self.unlock {
            loader.unlock(name);
        }
        loader
    }

    /// An engine for the suite that knows what `--layout` tells.
    pub fn engine(&self, suite: &Suite) -> anyhow::Result<Engine> {
        let mut engine = Engine::new(suite);
        self.read_layout(|frame| engine.learn_layout(frame))?;
        Ok(engine)
    }

    pub fn layout(&self) -> Option<&std::path::Path> {
        self.layout.as_deref()
    }

    /// Shows `learn` each frame of the `--layout` capture, if there is one.
    pub fn read_layout(&self, mut learn: impl FnMut(Frame)) -> anyhow::Result<()> {
        let Some(path) = &self.layout else { return Ok(()) };
        let mut input = Input::open(path)?;
        while let Some(frame) = input.next_frame()? {
            learn(frame);
        }
        Ok(())
    }

    fn check_unlocked(&self, suite: &Suite) -> anyhow::Result<()> {
        let scenarios = || suite.tests().iter().chain(suite.libraries());
        let signals = || scenarios().flat_map(|scenario| &scenario.signals);
        for name in &self.unlock {
            let is_number = |text: &str| text.parse::<u16>().is_ok();
            let is_submodule = name
                .split_once('.')
                .is_some_and(|(slot, subslot)| is_number(slot) && is_number(subslot));
            if !is_submodule && !signals().any(|signal| signal.name == *name) {
                let similar = nearest(name, signals().map(|signal| &*signal.name));
                let hint =
                    similar.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
                anyhow::bail!("--unlock: no scenario has a signal `{name}`{hint}");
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

    /// Loads tests. Naming files without any is a mistake, or a CI job would pass on nothing.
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
