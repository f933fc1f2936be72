//! Whole sessions, with all three threads, on a cable in memory. They need no root.

mod cable;
mod downgrades;
mod forwarding;
mod panics;
mod suites;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use petriwire_engine::{Engine, Outcome, Verdict};
use petriwire_ports::capture::{Mark, MarkEvent};
use petriwire_ports::live::Backend;
use petriwire_scenario::{Loader, Suite};

use self::cable::{MemoryCable, Sent};
use super::{MILLISECOND, Observer, Session, SessionEvent, SessionSetup};

/// The real time after which a test stops waiting for something that must happen.
const WAIT_LIMIT: Duration = Duration::from_secs(60);
/// The virtual time at which each session starts, and the virtual time limit of each test.
const START: i64 = 1_000_000 * MILLISECOND;
const TIMEOUT: Duration = Duration::from_secs(10);

/// The frame IDs of the messages `A`, `B` and `C`.
const A: u16 = 0x8001;
const B: u16 = 0x8002;
const C: u16 = 0x8003;
const MESSAGES: &str = "\
message A = pn_rt.frame_id == 0x8001
message B = pn_rt.frame_id == 0x8002
message C = pn_rt.frame_id == 0x8003
";

/// A cyclic frame with a serial number in its data.
fn cyclic(id: u16, serial: u8) -> Vec<u8> {
    let mut frame = vec![2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x88, 0x92];
    frame.extend(id.to_be_bytes());
    frame.extend([serial; 40]);
    frame.extend([0, 0, 0x35, 0]);
    frame
}

/// The frame at which the engine panics in a test build.
fn panic_trigger() -> Vec<u8> {
    cyclic(0x8bad, 0)
}

/// `PanicGuard` calls this for each frame, in a test build only.
pub fn panic_on_trigger(frame: &[u8]) {
    assert!(frame != panic_trigger(), "this frame makes the engine panic");
}

/// The tests are named `t0`, `t1` and so on.
fn suite(tests: &[&str]) -> Arc<Suite> {
    let mut loader = Loader::new();
    for (index, steps) in tests.iter().enumerate() {
        loader.add_text(&format!("t{index}"), &format!("{MESSAGES}{steps}\n"));
    }
    Arc::new(loader.finish().unwrap())
}

impl Observer for Sender<Mark> {
    fn handle(&mut self, event: SessionEvent) -> Result<()> {
        if let SessionEvent::Mark(mark) = event {
            self.send(mark.clone())?;
        }
        Ok(())
    }
}

/// The configuration of a [`Bench`], to be changed before it starts.
struct BenchSetup {
    cable: MemoryCable,
    session: SessionSetup,
    backend: Option<Backend>,
    reset: Option<&'static str>,
}

impl BenchSetup {
    fn new(tests: &[&str]) -> Self {
        Self::with_engine(tests, |_| {})
    }

    fn with_engine(tests: &[&str], configure: impl FnOnce(&mut Engine)) -> Self {
        let suite = suite(tests);
        let mut engine = Engine::new(&suite);
        configure(&mut engine);
        let (cable, session) = (MemoryCable::new(START), SessionSetup::new(suite, engine, |_| {}));
        Self { cable, session, backend: Some(Backend::Packet), reset: None }
    }

    /// Starts the suite, and waits for the start of its first test.
    fn start(mut self) -> Bench {
        let (mark_sender, marks) = mpsc::channel();
        self.session.observers.push(Box::new(mark_sender));
        let (transport, ports) = self.cable.open(self.backend);
        let mut session = Session::start_on(transport, ports, self.session).unwrap();
        let (outcome_sender, outcomes) = mpsc::channel();
        let caller = thread::spawn(move || {
            let on_outcome = |_, outcome: &Outcome| drop(outcome_sender.send(outcome.clone()));
            session.run_suite(TIMEOUT, Duration::ZERO, self.reset, on_outcome);
            session
        });
        let bench = Bench { cable: self.cable, marks, outcomes, caller };
        bench.wait_for_start();
        bench
    }
}

/// A running session, whose two stations and clock the test controls.
struct Bench {
    cable: MemoryCable,
    marks: Receiver<Mark>,
    outcomes: Receiver<Outcome>,
    caller: JoinHandle<Session>,
}

impl Bench {
    fn start(tests: &[&str]) -> Self {
        BenchSetup::new(tests).start()
    }

    fn next_mark(&self) -> Mark {
        self.marks.recv_timeout(WAIT_LIMIT).expect("a mark should come")
    }

    fn wait_for_start(&self) {
        while !matches!(self.next_mark().event, MarkEvent::Start { .. }) {}
    }

    /// A frame arrives on port 0, and the bridge handles it without delay.
    fn receive(&self, frame: &[u8]) {
        self.cable.change(|cable| cable.push(0, frame, true));
    }

    fn advance(&self, millis: i64) {
        self.cable.change(|cable| cable.now += millis * MILLISECOND);
    }

    /// The frames that the bridge has sent since the last call.
    fn take_sent(&self) -> Vec<Vec<u8>> {
        self.cable.state().sent.drain(..).map(|sent| sent.bytes).collect()
    }

    fn outcome(&self) -> Outcome {
        self.outcomes.recv_timeout(WAIT_LIMIT).expect("an outcome should come")
    }

    #[track_caller]
    fn expect(&self, verdict: Verdict, reason: &str) -> Outcome {
        let outcome = self.outcome();
        let is_expected = outcome.verdict == verdict && outcome.reason.contains(reason);
        assert!(is_expected, "{}: {}", outcome.verdict, outcome.reason);
        outcome
    }

    /// Call it after the last outcome.
    fn close(self) -> Result<()> {
        self.caller.join().unwrap().close()
    }
}
