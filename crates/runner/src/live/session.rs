//! A live run, as the commands drive it. Frames flow from its start to its close, whatever the
//! caller does in between.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Barrier, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::anyhow;
use petriwire_engine::{Engine, Outcome};
use petriwire_ports::live::{self, Backend, Cable, Interface, Ports, Split, interrupt};
use petriwire_scenario::Suite;

use super::clerk::{Clerk, Observer};
use super::forwarder::{Forwarder, Order, Request};
use super::irt::IrtWarning;
use super::journal::{Entry, Journal};
use super::judge::{Judge, unjudged};
use super::pace::Crowding;
use crate::levels::{Inputs, Wires};

const POLL: Duration = Duration::from_millis(20);
/// While a test runs, each wake-up may take the processor from a frame.
const POLL_IN_TEST: Duration = Duration::from_millis(100);

/// Open ports. From here on, SIGINT and SIGTERM only ask for an orderly stop.
pub struct Line {
    cable: Cable,
    ports: Ports,
    /// `None` on ports that only listen.
    split: Option<Split>,
}

impl Line {
    pub fn bridge(names: [&str; 2], backend: Option<Backend>) -> anyhow::Result<Self> {
        interrupt::catch();
        let (cable, ports, split) = Cable::bridge(names, backend)?;
        Ok(Self { cable, ports, split: Some(split) })
    }

    pub fn listen(names: &[String]) -> anyhow::Result<Self> {
        interrupt::catch();
        let (cable, ports) = Cable::listen(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        Ok(Self { cable, ports, split: None })
    }

    pub fn interfaces(&self) -> &[Interface] {
        self.ports.interfaces()
    }

    fn ready_line(&self) -> String {
        let describe = |port: &Interface| {
            let now = Interface::named(&port.name).unwrap_or_else(|_| port.clone());
            format!("{} ({})", port.name, now.state())
        };
        let ports = self.interfaces().iter().map(describe).collect::<Vec<_>>().join(" and ");
        match (&self.split, self.cable.backend()) {
            (None, _) => format!("ready: listening on {ports}"),
            (_, backend) => {
                format!("ready: forwarding between {ports}, back end {}", backend.name())
            }
        }
    }
}

/// What the three threads have in common.
pub(super) struct Shared {
    pub suite: Arc<Suite>,
    pub ports: Ports,
    /// `None` on ports that only listen.
    pub backend: Option<Backend>,
    pub journal: Journal,
    pub crowding: Crowding,
    /// Why the session cannot go on.
    pub fault: OnceLock<String>,
    /// The last test has ended, but the rest of a message that it erased is yet to come.
    pub is_still_erasing: AtomicBool,
}

/// What a session does besides forwarding and judging.
#[derive(Default)]
pub struct Setup {
    /// One for the suite that knows more than a new one, such as a layout.
    pub engine: Option<Engine>,
    /// These get every frame.
    pub observers: Vec<Box<dyn Observer>>,
    /// For reports that show a test's frames.
    pub keeps_trace: bool,
}

pub struct Session {
    shared: Arc<Shared>,
    split: Split,
    orders: Sender<Order>,
    outcomes: Receiver<Outcome>,
    forwarder: JoinHandle<()>,
    clerk: JoinHandle<anyhow::Result<()>>,
    ready_line: Option<String>,
}

impl Session {
    /// Starts to forward, with no test running.
    pub fn start(line: Line, suite: Arc<Suite>, setup: Setup) -> anyhow::Result<Self> {
        let Setup { engine, mut observers, keeps_trace } = setup;
        let inputs = Inputs::open(Wires::used_by(&suite))?;
        let ready_line = Some(line.ready_line());
        let Line { cable, ports, split } = line;
        let judge = Judge::new(suite.clone(), engine, !observers.is_empty(), keeps_trace);
        let backend = split.is_some().then(|| cable.backend());
        if backend.is_some() {
            observers.push(Box::new(IrtWarning::new(suite.fields())));
        }
        let (journal, crowding, fault, is_still_erasing) = Default::default();
        let shared =
            Arc::new(Shared { suite, ports, backend, journal, crowding, fault, is_still_erasing });
        let ((orders, to_obey), (finished, outcomes)) = (mpsc::channel(), mpsc::channel());

        let clerk = Clerk::new(shared.clone(), observers, finished)?;
        let clerk = thread::Builder::new().name("clerk".into()).spawn(|| clerk.run())?;
        let forwarding =
            Forwarder::new(cable, inputs, judge, shared.clone(), to_obey, clerk.thread().clone());
        let started = Arc::new(Barrier::new(2));
        let signal = started.clone();
        let forwarder = thread::Builder::new().name("forwarder".into());
        let forwarder = forwarder.spawn(move || forwarding.run(&signal))?;
        started.wait();
        let split = split.unwrap_or_default();
        Ok(Self { shared, split, orders, outcomes, forwarder, clerk, ready_line })
    }

    /// Prints the `ready` line, the first time. Starting a test does so too.
    pub fn announce(&mut self) {
        if let Some(line) = self.ready_line.take() {
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }

    /// Runs one test of the suite, from now to its verdict.
    pub fn run_test(&mut self, test: usize, timeout: Duration) -> Outcome {
        if let Some(reason) = self.why_stop() {
            return self.skip_test(test, format!("not run: {reason}"));
        }
        let scenario = self.shared.suite.tests()[test].clone();
        let touched = scenario.touched();
        if touched.is_any() {
            self.split.divert_all();
        }
        touched.iter().for_each(|class| self.split.divert(class.ether_type, class.selector));
        let health = self.shared.ports.health().unwrap_or_default();
        self.order(Request::Start { test, timeout, health });
        self.announce();
        tracing::info!("running {}", scenario.name());
        let outcome = self.await_outcome();
        if !self.shared.is_still_erasing.load(Ordering::Relaxed) {
            self.split.clear();
        }
        outcome.unwrap_or_else(|| self.skip_test(test, self.why_stop().unwrap_or_default()))
    }

    /// Gives a test the verdict `inconclusive` without running it.
    pub fn skip_test(&self, test: usize, reason: String) -> Outcome {
        self.shared.journal.add(Entry::Skipped { test, reason: reason.clone() });
        unjudged(&self.shared.suite, test, reason)
    }

    /// Why no more tests should run: a signal, or a fault of the line.
    pub fn why_stop(&self) -> Option<String> {
        let interrupted = interrupt::is_requested().then(|| "interrupted by a signal".to_owned());
        self.shared.fault.get().cloned().or(interrupted)
    }

    pub fn has_links(&self) -> bool {
        self.shared.ports.health().is_ok_and(|ports| ports.iter().all(|port| port.has_link))
    }

    /// Waits until `is_done`, and says whether it is. Gives up after `limit`, or when it must stop.
    pub fn wait(&self, limit: Duration, mut is_done: impl FnMut() -> bool) -> bool {
        let start = Instant::now();
        while !is_done() {
            let left = limit.saturating_sub(start.elapsed());
            if left.is_zero() || self.why_stop().is_some() {
                return false;
            }
            // Alert at first, as what is awaited is mostly quick, and at rest later.
            thread::sleep((start.elapsed() / 100).clamp(POLL / 50, POLL).min(left));
        }
        true
    }

    /// Stops forwarding, finishes the observers, and puts the ports back.
    pub fn close(self) -> anyhow::Result<()> {
        self.order(Request::Close);
        let forwarded = self.forwarder.join();
        let recorded = self.clerk.join();
        match (self.shared.fault.get(), forwarded, recorded) {
            (Some(fault), ..) => Err(anyhow!("{fault}")),
            (None, Ok(()), Ok(recorded)) => recorded,
            _ => Err(anyhow!("an internal error ended the run")),
        }
    }

    fn await_outcome(&self) -> Option<Outcome> {
        loop {
            match (self.outcomes.recv_timeout(POLL_IN_TEST), self.why_stop()) {
                (Ok(outcome), _) => return Some(outcome),
                (Err(RecvTimeoutError::Disconnected), _) => return None,
                (_, Some(reason)) => self.order(Request::Abandon(reason)),
                (_, None) => {}
            }
        }
    }

    /// A forwarder that is gone has left its reason in `fault`.
    fn order(&self, request: Request) {
        let _ = self.orders.send(Order { time: live::now(), request });
    }
}
