//! `--serve`: the HTML report as a live page, on loopback.
//!
//! Observers of the session publish the state of the run. The HTTP server only reads that state, so
//! no browser can delay the forwarder.

#[cfg(feature = "serve")]
mod server;
mod traffic;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use petriwire_engine::{Engine, Outcome};
use petriwire_report::html::live::{RunState, TestState};
use petriwire_runner::{Preview, SessionSetup};
use petriwire_scenario::Suite;

pub use self::traffic::TrafficCounter;

/// How long the end of a run waits for an open page to fetch the last verdict.
const FINAL_FETCH_LIMIT: Duration = Duration::from_secs(1);
/// The time for a response to be sent.
const RESPONSE_TIME: Duration = Duration::from_millis(50);

struct PageState {
    run: RunState,
    /// The version that a browser last fetched, and when.
    fetched: Option<(u64, Instant)>,
}

/// Its lock is held only to copy a few numbers and pointers.
#[derive(Clone)]
struct SharedState(Arc<Mutex<PageState>>);

impl SharedState {
    fn lock(&self) -> MutexGuard<'_, PageState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A final verdict is never replaced.
    fn set_test(&self, test: usize, outcome: Outcome, has_ended: bool) {
        let run = &mut self.lock().run;
        run.version += 1;
        if let Some(test) = run.tests.get_mut(test).filter(|test| !test.has_ended) {
            (test.version, test.has_ended) = (run.version, has_ended);
            test.outcome = Some(outcome.into());
        }
    }
}

/// A running server. Dropping it waits briefly, so that an open page gets the last verdict.
pub struct LivePage(SharedState);

impl LivePage {
    /// Starts the server, and adds the observer that shows the running test to `setup`. `engine`
    /// must be configured like the session's.
    pub fn start(
        port: u16,
        suite: &Suite,
        engine: Engine,
        setup: &mut SessionSetup,
    ) -> Result<Self> {
        let tests = suite.tests().iter();
        let tests = tests.map(|test| TestState { name: test.name().into(), ..Default::default() });
        let run = RunState { version: 1, ports: Vec::new(), tests: tests.collect() };
        let state = SharedState(Arc::new(Mutex::new(PageState { run, fetched: None })));
        server::start(port, state.clone())?;
        let page = Self(state.clone());
        let show = move |test, outcome| state.set_test(test, outcome, false);
        setup.observers.push(Box::new(Preview::new(suite, engine, show)?));
        Ok(page)
    }

    /// Verdicts come only from here, because the preview's engine does not know of lost frames.
    pub fn show_verdict(&self, test: usize, outcome: &Outcome) {
        self.0.set_test(test, outcome.clone(), true);
    }
}

impl Drop for LivePage {
    fn drop(&mut self) {
        let is_delivered = |PageState { run, fetched }: &PageState| {
            fetched.is_none_or(|(version, at)| {
                at.elapsed() > if version < run.version { FINAL_FETCH_LIMIT } else { RESPONSE_TIME }
            })
        };
        let start = Instant::now();
        while start.elapsed() < FINAL_FETCH_LIMIT && !is_delivered(&self.0.lock()) {
            std::thread::sleep(RESPONSE_TIME / 5);
        }
    }
}

#[cfg(not(feature = "serve"))]
mod server {
    //! Replaces the HTTP server in a build without it.

    pub(super) fn start(_: u16, _: super::SharedState) -> anyhow::Result<()> {
        anyhow::bail!("--serve needs a build with the feature `serve`")
    }
}
