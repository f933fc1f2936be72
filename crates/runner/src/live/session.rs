//! The caller's side of a live session: starts the threads, runs single tests, and waits.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use petriwire_engine::{Engine, Outcome};
use petriwire_ports::live::{DivertFilter, interrupt};
use petriwire_scenario::Suite;

use super::Observer;
use super::busy_poll::CpuLoad;
use super::forwarder::{self, Command};
use super::ports::{LivePorts, PortSet, Transport};
use super::queue::{EventQueue, QueuedEvent};
use super::recorder::Recorder;
use super::worker::BackgroundWorker;
use crate::digital::{GpioInputs, LineSignals};
use crate::inconclusive::Reason;

const POLL: Duration = Duration::from_millis(20);
/// Longer, because while a test runs each wake-up may take the CPU from the forwarder.
const POLL_IN_TEST: Duration = Duration::from_millis(100);

/// The state that the three threads share.
pub struct Shared {
    pub suite: Arc<Suite>,
    pub ports: PortSet,
    pub queue: EventQueue,
    pub cpu_load: CpuLoad,
    /// Why the session cannot continue.
    pub fatal: OnceLock<Reason>,
    /// The last test has ended, but the rest of a message that it erased is yet to come.
    pub is_erasing: AtomicBool,
}

/// The configuration of a [`Session`].
pub struct SessionSetup {
    /// These get every frame and mark.
    pub observers: Vec<Box<dyn Observer>>,
    /// Where to save the session as pcapng, with the marks that a replay needs.
    pub record: Option<PathBuf>,
    suite: Arc<Suite>,
    engine: Engine,
    on_ready: fn(&str),
}

impl SessionSetup {
    /// `engine` must have been made for `suite`.
    ///
    /// `on_ready` is called once, with a description of the ports: when the first test has started,
    /// or earlier if the session has to wait for something else.
    pub fn new(suite: Arc<Suite>, engine: Engine, on_ready: fn(&str)) -> Self {
        Self { observers: Vec::new(), record: None, suite, engine, on_ready }
    }
}

/// A live run. Frames flow from [`Session::start`] to [`Session::close`], whatever the caller does
/// in between. All methods return early after SIGINT, SIGTERM or a fatal error of the ports.
pub struct Session {
    pub(super) shared: Arc<Shared>,
    filter: DivertFilter,
    commands: Sender<(i64, Command)>,
    outcomes: Receiver<Outcome>,
    forwarder: JoinHandle<()>,
    worker: JoinHandle<Result<()>>,
    on_ready: Option<fn(&str)>,
}

impl Session {
    /// Starts to forward or listen, with no test running. Opens the GPIO lines that the tests use.
    pub fn start(ports: LivePorts, setup: SessionSetup) -> Result<Self> {
        Ok(Self { filter: ports.filter, ..Self::start_on(ports.cable, ports.ports, setup)? })
    }

    pub(super) fn start_on<T: Transport>(
        cable: T,
        ports: PortSet,
        setup: SessionSetup,
    ) -> Result<Self> {
        let SessionSetup { mut observers, record, suite, mut engine, on_ready } = setup;
        if let Some(path) = record {
            observers.insert(0, Box::new(Recorder::create(&path, &ports, &suite)?));
        }
        engine.keep_notes(!observers.is_empty());
        let gpio = GpioInputs::open(LineSignals::used_by(&suite))?;
        let (queue, cpu_load, fatal, is_erasing) = Default::default();
        let shared = Arc::new(Shared { suite, ports, queue, cpu_load, fatal, is_erasing });
        let (commands, command_receiver) = mpsc::channel();
        let (outcome_sender, outcomes) = mpsc::channel();

        let worker = BackgroundWorker::spawn(shared.clone(), observers, outcome_sender)?;
        let forwarder =
            forwarder::spawn(cable, gpio, engine, &shared, command_receiver, worker.thread())?;
        let (filter, on_ready) = (DivertFilter::default(), Some(on_ready));
        Ok(Self { shared, filter, commands, outcomes, forwarder, worker, on_ready })
    }

    /// Lets frames flow for this long, with no test running. `Duration::MAX` waits for a signal.
    pub fn wait(&mut self, duration: Duration) {
        self.announce_ready();
        self.wait_until(duration, || false);
    }

    /// Stops forwarding, finishes the observers, and restores the ports. Returns the error that
    /// ended the session, or else the first error of an observer.
    pub fn close(self) -> Result<()> {
        self.send(Command::Close);
        match (self.forwarder.join(), self.worker.join(), self.shared.fatal.get()) {
            (.., Some(reason)) => Err(reason.clone().into()),
            (Ok(()), Ok(result), None) => result,
            _ => Err(Reason::ThreadPanic.into()),
        }
    }

    /// Calls `on_ready`, the first time.
    pub(super) fn announce_ready(&mut self) {
        let Some(on_ready) = self.on_ready.take() else { return };
        let PortSet { info, backend, .. } = &self.shared.ports;
        let ports: Vec<_> = info.iter().map(|it| format!("{} ({})", it.name, it.state)).collect();
        let ports = ports.join(" and ");
        on_ready(&match backend {
            None => format!("listening on {ports}"),
            Some(backend) => format!("forwarding between {ports}, back end {}", backend.name()),
        });
    }

    /// Runs one test of the suite, from now to its verdict.
    pub(super) fn run_test(&mut self, test: usize, timeout: Duration) -> Outcome {
        if let Some(reason) = self.stop_cause() {
            return self.skip_test(test, Reason::NotRun(reason.into()));
        }
        let scenario = self.shared.suite.tests()[test].clone();
        let affected = scenario.affected_traffic();
        if affected.is_any() {
            self.filter.divert_all();
        }
        affected.iter().for_each(|class| self.filter.divert(class.ether_type, class.selector));
        let status = (self.shared.ports.status)().unwrap_or_default();
        self.send(Command::Start(test, timeout, status));
        self.announce_ready();
        tracing::info!("running {}", scenario.name());
        let outcome = self.receive_outcome();
        if !self.shared.is_erasing.load(Ordering::Relaxed) {
            self.filter.clear();
        }
        outcome.unwrap_or_else(|reason| self.skip_test(test, reason))
    }

    /// Gives a test the verdict `inconclusive` without running it.
    pub(super) fn skip_test(&self, test: usize, reason: Reason) -> Outcome {
        self.shared.queue.push(QueuedEvent::Skipped(test, reason.ending()));
        reason.outcome(&self.shared.suite, test)
    }

    /// Why no more tests should run: a fatal error, or a signal.
    pub(super) fn stop_cause(&self) -> Option<Reason> {
        let interrupted = interrupt::is_requested().then_some(Reason::Interrupted);
        self.shared.fatal.get().cloned().or(interrupted)
    }

    /// Waits until every port has a link, or for `limit`.
    pub(super) fn wait_for_links(&mut self, limit: Duration) {
        let shared = self.shared.clone();
        let are_up = || (shared.ports.status)().is_ok_and(|all| all.iter().all(|it| it.has_link));
        if !are_up() {
            self.announce_ready();
            self.wait_until(limit, are_up);
        }
    }

    /// Polls `is_done`. Returns false after `limit`, or if the session must stop.
    pub(super) fn wait_until(&self, limit: Duration, mut is_done: impl FnMut() -> bool) -> bool {
        let start = Instant::now();
        while !is_done() {
            let left = limit.saturating_sub(start.elapsed());
            if left.is_zero() || self.stop_cause().is_some() {
                return false;
            }
            // Most waits are short, so the interval starts small and grows.
            thread::sleep((start.elapsed() / 100).clamp(POLL / 50, POLL).min(left));
        }
        true
    }

    /// Fails if the other threads have ended.
    fn receive_outcome(&self) -> Result<Outcome, Reason> {
        loop {
            match (self.outcomes.recv_timeout(POLL_IN_TEST), self.stop_cause()) {
                (Ok(outcome), _) => return Ok(outcome),
                (Err(RecvTimeoutError::Disconnected), cause) => {
                    return Err(cause.unwrap_or(Reason::ThreadPanic));
                }
                (_, Some(reason)) => self.send(Command::Abort(reason)),
                (_, None) => {}
            }
        }
    }

    /// A forwarder that has ended has stored its reason in [`Shared::fatal`].
    fn send(&self, command: Command) {
        let _ = self.commands.send(((self.shared.ports.now)(), command));
    }
}
