//! `--serve`: the report's page, live, on loopback.
//!
//! The forwarder knows nothing of it. A [`Follower`] plays the frames on an engine of its own, as
//! one of a session's observers, and posts how things stand. The server only reads that notice, so
//! no browser can hold anything up.

#[path = "../../runner/src/live/preview.rs"]
mod follower;
#[cfg(feature = "serve")]
mod server;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use petriwire_engine::{Engine, Outcome};
use petriwire_report::html::live::{Port, Run, Test};
use petriwire_scenario::Suite;

use self::follower::Follower;
use crate::commands::bridge::{Line, Observer};
use crate::levels::Wires;

/// How long the end of a run waits for an open page to fetch the last verdict.
const LAST_CALL: Duration = Duration::from_secs(1);
/// Time for an answer to get out.
const SENDING: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct ServeArgs {
    /// Show the run live at http://127.0.0.1:PORT/; 0 picks a free port
    #[arg(long, value_name = "PORT")]
    serve: Option<u16>,
}

#[derive(Default)]
struct Notice {
    run: Run,
    /// The version that a page was last given, and when.
    fetched: Option<(u64, Instant)>,
}

/// Its lock is held only to copy a few numbers and pointers.
#[derive(Clone)]
struct Board(Arc<Mutex<Notice>>);

pub struct Page {
    board: Board,
    /// For the follower, until there is one.
    engine: Option<(Engine, Wires)>,
}

impl ServeArgs {
    /// Starts the server, if it was asked for. `engine` makes an engine like the one that judges.
    pub fn start(
        &self,
        suite: &Suite,
        engine: impl FnOnce() -> anyhow::Result<Engine>,
    ) -> anyhow::Result<Option<Page>> {
        let Some(port) = self.serve else { return Ok(None) };
        let engine = Some((engine()?, Wires::used_by(suite)));
        let tests =
            suite.tests().iter().map(|test| Test { name: test.name().into(), ..Test::default() });
        let run = Run { version: 1, ports: Vec::new(), tests: tests.collect() };
        let board = Board(Arc::new(Mutex::new(Notice { run, fetched: None })));
        server::start(port, board.clone())?;
        Ok(Some(Page { board, engine }))
    }
}

impl Board {
    fn notice(&self) -> MutexGuard<'_, Notice> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post_ports(&self, ports: &[Port]) {
        let run = &mut self.notice().run;
        if run.ports != ports {
            (run.version, run.ports) = (run.version + 1, ports.to_vec());
        }
    }

    /// A verdict is never replaced.
    fn post_test(&self, test: usize, outcome: Outcome, has_ended: bool) {
        let run = &mut self.notice().run;
        run.version += 1;
        if let Some(test) = run.tests.get_mut(test).filter(|test| !test.has_ended) {
            (test.version, test.outcome, test.has_ended) =
                (run.version, Some(outcome.into()), has_ended);
        }
    }
}

impl Page {
    /// What feeds the page. There is only one.
    pub fn observer(&mut self, line: &Line) -> Option<Box<dyn Observer>> {
        let (engine, wires) = self.engine.take()?;
        let ports = line
            .interfaces()
            .iter()
            .map(|port| Port { name: port.name.clone(), ..Port::default() });
        Some(Box::new(Follower::new(engine, wires, self.board.clone(), ports.collect())))
    }

    /// Verdicts come from here alone: the follower's engine knows nothing of lost frames.
    pub fn show(&self, test: usize, outcome: &Outcome) {
        self.board.post_test(test, outcome.clone(), true);
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        let is_up_to_date = |notice: &Notice| {
            notice.fetched.is_none_or(|(version, at)| {
                at.elapsed() > if version < notice.run.version { LAST_CALL } else { SENDING }
            })
        };
        let start = Instant::now();
        while start.elapsed() < LAST_CALL && !is_up_to_date(&self.board.notice()) {
            std::thread::sleep(SENDING / 5);
        }
    }
}

#[cfg(not(feature = "serve"))]
mod server {
    pub(super) fn start(_: u16, _: super::Board) -> anyhow::Result<()> {
        anyhow::bail!("--serve needs a build with the feature `serve`")
    }
}
