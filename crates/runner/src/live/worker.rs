//! The thread that does what is too slow for the forwarder: it calls the observers, monitors the
//! links, and decides whether a verdict can be trusted.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use petriwire_engine::{BridgeCounters, Outcome};
use petriwire_ports::capture::{EndReason, Mark, MarkEvent, Record};
use petriwire_ports::live::PortStatus;

use super::forwarding_delay::DelayMonitor;
use super::queue::{Batch, EndedTest, QueuedEvent};
use super::session::Shared;
use super::value_detector::ValueDetector;
use super::{Observer, SessionEvent};
use crate::inconclusive::Reason;

/// Not shorter, because on a machine with few CPUs each wake-up may delay a frame.
const BATCH_INTERVAL: Duration = Duration::from_millis(50);
const LINK_CHECK_INTERVAL: Duration = Duration::from_millis(200);
const IRT_CLASS: i128 = 3;

/// Consumes the forwarder's queue, and sends each final outcome to the caller's thread.
pub struct BackgroundWorker {
    shared: Arc<Shared>,
    observers: Vec<Box<dyn Observer>>,
    outcomes: Sender<Outcome>,
    status_at_start: Vec<PortStatus>,
    status: Vec<PortStatus>,
    status_time: Instant,
    delays: DelayMonitor,
    /// Finds the first Connect that asks a bridge for IRT.
    irt_requests: Option<ValueDetector>,
    observer_error: Option<anyhow::Error>,
}

impl BackgroundWorker {
    /// Starts the thread. Fails if the status of the ports cannot be read.
    pub fn spawn(
        shared: Arc<Shared>,
        observers: Vec<Box<dyn Observer>>,
        outcomes: Sender<Outcome>,
    ) -> Result<JoinHandle<Result<()>>> {
        let (status, fields) = ((shared.ports.status)()?, shared.suite.fields());
        let irt_requests = ValueDetector::new(fields, "pn_io.iocr_properties.rtclass", IRT_CLASS);
        let worker = Self {
            observers,
            outcomes,
            status_at_start: status.clone(),
            status,
            status_time: Instant::now(),
            delays: DelayMonitor::new(fields),
            irt_requests: irt_requests.filter(|_| shared.ports.backend.is_some()),
            observer_error: None,
            shared,
        };
        Ok(thread::Builder::new().name("worker".into()).spawn(|| worker.run())?)
    }

    /// Runs until the forwarder has ended. Returns the first error of an observer.
    fn run(mut self) -> Result<()> {
        let (mut batch, mut is_closed) = (Batch::default(), false);
        while !is_closed {
            thread::park_timeout(BATCH_INTERVAL);
            self.shared.queue.swap(&mut batch);
            for event in batch.events.drain(..) {
                is_closed |= matches!(event, QueuedEvent::Closed(..));
                self.handle(event, &batch.bytes);
            }
            self.notify(SessionEvent::CaughtUp((self.shared.ports.now)()));
            self.shared.cpu_load.sample();
            if self.status_time.elapsed() >= LINK_CHECK_INTERVAL {
                self.check_links();
            }
        }
        self.observer_error.map_or(Ok(()), Err)
    }

    fn handle(&mut self, event: QueuedEvent, bytes: &[u8]) {
        match event {
            QueuedEvent::Frame(record, range, notes) => {
                let record = Record { bytes: &bytes[range], ..record };
                self.delays.handle_frame(record);
                self.notify(SessionEvent::Frame(record, &notes));
                self.warn_of_irt(record);
            }
            QueuedEvent::Gap(frames) => self.notify(SessionEvent::Gap(frames)),
            QueuedEvent::Delay(delay) => self.delays.handle_delay(delay),
            QueuedEvent::Level(mark) => self.notify(SessionEvent::Mark(&mark)),
            QueuedEvent::Started(test, time) => {
                self.delays.start_test();
                self.mark(test, time, |test| MarkEvent::Start { test });
            }
            QueuedEvent::Ended(ended) => self.finish_test(*ended),
            QueuedEvent::Skipped(test, ending) => {
                let time = (self.shared.ports.now)();
                self.mark(test, time, |test| MarkEvent::Start { test });
                self.mark(test, time, |test| MarkEvent::End { test, ending });
            }
            QueuedEvent::Warning(text) => tracing::warn!("{text}"),
            QueuedEvent::Closed(frames, lost) => self.log_totals(&frames, lost),
        }
    }

    fn warn_of_irt(&mut self, record: Record) {
        if self.irt_requests.take_if(|detector| detector.matches(record)).is_some() {
            tracing::warn!(
                "the Connect in frame {} asks for IRT (RT class 3), which no software bridge can \
                 carry; use RT, or capture with a TAP and judge that with `petriwire replay`",
                record.number
            );
        }
    }

    /// Completes the outcome, downgrades it if necessary, and sends it to the caller's thread.
    fn finish_test(&mut self, ended: EndedTest) {
        let EndedTest { test, time, mut ending, outcome, counters, status_at_start } = ended;
        let outcome = outcome.and_then(|build| catch_unwind(AssertUnwindSafe(build)).ok());
        let mut outcome =
            outcome.unwrap_or_else(|| Reason::NoOutcome.outcome(&self.shared.suite, test));
        self.check_links();
        // The ports' drop counters include most of the frames that could not be sent.
        let lost = counters.missed + counters.unsent.max(self.drops_since(&status_at_start));
        let reasons = match &ending {
            EndReason::Inconclusive(text) => vec![Reason::Reported(text.clone())],
            _ => self.reasons(&outcome, lost, &status_at_start),
        };
        if reasons.iter().any(|reason| reason.apply(&mut outcome)) {
            ending = EndReason::Inconclusive(outcome.reason.clone());
        }
        outcome.bridge = Some(BridgeCounters {
            backend: self.shared.ports.backend.map_or("listen", |backend| backend.name()).into(),
            a_to_b: counters.frames[0],
            b_to_a: counters.frames[1],
            lost,
            diverted: counters.diverted,
            delay_median_us: counters.delays.quantile(0.5),
            delay_p99_us: counters.delays.quantile(0.99),
            delay_max_us: counters.delays.quantile(1.0),
        });
        self.mark(test, time, |test| MarkEvent::End { test, ending });
        // The recording must be on disk before anyone sees the verdict.
        self.notify(SessionEvent::CaughtUp((self.shared.ports.now)()));
        let _ = self.outcomes.send(outcome);
    }

    /// What went wrong on this machine during a test, the most serious first.
    fn reasons(&self, outcome: &Outcome, lost: u64, before: &[PortStatus]) -> Vec<Reason> {
        let mut ports = self.shared.ports.info.iter().zip(before).zip(&self.status);
        let down = ports.find(|((_, before), now)| was_down(before, now));
        let down = down.map(|((port, _), _)| Reason::LinkDown(port.name.clone()));
        if lost > 0 {
            let by =
                if self.shared.ports.backend.is_some() { "the bridge" } else { "this machine" };
            return vec![Reason::FramesLost { by, frames: frames(lost), link: down.map(Box::new) }];
        }
        down.into_iter().chain(self.delays.reasons(outcome).into_iter().flatten()).collect()
    }

    fn drops_since(&self, before: &[PortStatus]) -> u64 {
        let ports = before.iter().zip(&self.status);
        ports.map(|(before, now)| now.drops.saturating_sub(before.drops)).sum()
    }

    /// Updates the status of the ports, and logs each change of a link.
    fn check_links(&mut self) {
        self.status_time = Instant::now();
        let status = match (self.shared.ports.status)() {
            Ok(status) => status,
            Err(error) => {
                let _ = self.shared.fatal.set(Reason::PortUnavailable(error.to_string()));
                return;
            }
        };
        for ((port, before), now) in self.shared.ports.info.iter().zip(&self.status).zip(&status) {
            if before.has_link && was_down(before, now) {
                tracing::warn!("the link on {} went down", port.name);
            }
            if now.has_link && was_down(before, now) {
                tracing::info!("the link on {} is up", port.name);
            }
        }
        self.status = status;
    }

    fn log_totals(&mut self, counts: &[u64], lost: u64) {
        self.check_links();
        let lost = lost.max(self.drops_since(&self.status_at_start));
        let ports = self.shared.ports.info.iter().zip(counts);
        let counts: Vec<_> =
            ports.map(|(port, count)| format!("{} from {}", frames(*count), port.name)).collect();
        tracing::info!("in total: {}, {lost} lost", counts.join(", "));
    }

    /// Gives the observers a mark, which `event` makes from the test's name.
    fn mark(&mut self, test: usize, time: i64, event: impl FnOnce(String) -> MarkEvent) {
        let event = event(self.shared.suite.tests()[test].name().into());
        self.notify(SessionEvent::Mark(&Mark { time, event }));
    }

    fn notify(&mut self, event: SessionEvent) {
        self.observers.retain_mut(|observer| {
            let result = catch_unwind(AssertUnwindSafe(|| observer.handle(event)));
            let Err(error) = result.unwrap_or_else(|_| Err(anyhow!("an internal error"))) else {
                return true;
            };
            tracing::warn!("{error:#}; the run continues");
            self.observer_error.get_or_insert(error);
            false
        });
    }
}

/// Whether the link was down at any time from `before` to `now`.
fn was_down(before: &PortStatus, now: &PortStatus) -> bool {
    !before.has_link || !now.has_link || now.times_down != before.times_down
}

fn frames(count: u64) -> String {
    format!("{count} frame{}", if count == 1 { "" } else { "s" })
}
