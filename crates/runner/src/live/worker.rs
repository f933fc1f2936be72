//! The thread that does what is too slow for the forwarder: it feeds the observers, reports on the
//! links, and decides whether a verdict can be trusted.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use petriwire_engine::{BridgeCounters, Outcome, Verdict};
use petriwire_ports::capture::{Ending, Event, Mark, Record};
use petriwire_ports::live::{self, Health};

use super::doubt::Stalls;
use super::journal::{Ended, Entry, Page};
use super::judge::unjudged;
use super::session::Shared;

/// With few processors, each round may hold up a frame.
const ROUND: Duration = Duration::from_millis(50);
const LINK_CHECK: Duration = Duration::from_millis(200);

/// Gets every frame of a session, in order, a little later and away from the forwarding thread.
/// After an error it is dropped, and the session's close returns that error.
pub trait Observer: Send {
    /// `notes` are the steps and actions that the frame caused.
    fn frame(&mut self, record: &Record, notes: &[String]) -> anyhow::Result<()>;

    /// A test starts or ends here.
    fn mark(&mut self, _mark: &Mark) -> anyhow::Result<()> {
        Ok(())
    }

    /// So many frames are missing, because this machine fell behind. Where their place is not
    /// known, this comes before it, and again with 0 before each frame that they may precede.
    fn gap(&mut self, _frames: u64) -> anyhow::Result<()> {
        Ok(())
    }

    /// All frames so far have been given. Comes 20 times a second, and last of all.
    fn caught_up(&mut self) -> anyhow::Result<()> {
        Ok(())
    }
}

pub struct Clerk {
    shared: Arc<Shared>,
    observers: Vec<Box<dyn Observer>>,
    outcomes: Sender<Outcome>,
    health_at_start: Vec<Health>,
    health: Vec<Health>,
    checked: Instant,
    stalls: Stalls,
    failure: Option<anyhow::Error>,
}

impl Clerk {
    pub(super) fn new(
        shared: Arc<Shared>,
        observers: Vec<Box<dyn Observer>>,
        outcomes: Sender<Outcome>,
    ) -> anyhow::Result<Self> {
        let health = shared.ports.health()?;
        let (health_at_start, checked) = (health.clone(), Instant::now());
        let stalls = Stalls::new(shared.suite.fields());
        Ok(Self {
            shared,
            observers,
            outcomes,
            health_at_start,
            health,
            checked,
            stalls,
            failure: None,
        })
    }

    pub fn run(mut self) -> anyhow::Result<()> {
        let (mut page, mut is_closed) = (Page::default(), false);
        while !is_closed {
            std::thread::park_timeout(ROUND);
            self.shared.journal.turn(&mut page);
            for entry in page.entries.drain(..) {
                is_closed |= matches!(entry, Entry::Closed { .. });
                self.handle(entry, &page.bytes);
            }
            self.tell(|observer| observer.caught_up());
            self.shared.crowding.look();
            if self.checked.elapsed() >= LINK_CHECK {
                self.check_links();
            }
        }
        self.failure.map_or(Ok(()), Err)
    }

    fn handle(&mut self, entry: Entry, page: &[u8]) {
        match entry {
            Entry::Frame { record, bytes, notes } => {
                let record = Record { bytes: &page[bytes], ..record };
                self.stalls.see(record);
                self.tell(|observer| observer.frame(&record, &notes));
            }
            Entry::Gap(frames) => self.tell(|observer| observer.gap(frames)),
            Entry::Held(hold) => self.stalls.note(hold),
            Entry::Mark(mark) => self.tell(|observer| observer.mark(&mark)),
            Entry::Started { test, time } => {
                self.stalls.start_test();
                self.mark_start(test, time);
            }
            Entry::Ended(ended) => self.conclude(*ended),
            Entry::Skipped { test, reason } => {
                let time = live::now();
                self.mark_start(test, time);
                self.mark_end(test, time, Ending::Inconclusive(reason));
            }
            Entry::Warning(text) => tracing::warn!("{text}"),
            Entry::Closed { frames, lost } => self.sum_up(&frames, lost),
        }
    }

    fn conclude(&mut self, ended: Ended) {
        let Ended { test, time, mut ending, outcome, tally, health_at_start } = ended;
        let outcome = outcome.and_then(|work_out| catch_unwind(AssertUnwindSafe(work_out)).ok());
        let mut outcome = outcome
            .unwrap_or_else(|| unjudged(&self.shared.suite, test, "an internal error".into()));
        self.check_links();
        // The ports count most of what we could not send, too.
        let lost = tally.missed + tally.unsent.max(self.drops_since(&health_at_start));
        let counters = BridgeCounters {
            backend: self.shared.backend.map_or("listen", |backend| backend.name()).into(),
            a_to_b: tally.frames[0],
            b_to_a: tally.frames[1],
            lost,
            diverted: tally.diverted,
            delay_median_us: tally.delays.micros_at(0.5),
            delay_p99_us: tally.delays.micros_at(0.99),
            delay_max_us: tally.delays.micros_at(1.0),
        };
        if !matches!(ending, Ending::Inconclusive(_))
            && let Some(doubt) = self.doubt(&outcome, &counters, &health_at_start)
        {
            ending = Ending::Inconclusive(doubt);
        }
        if let Ending::Inconclusive(reason) = &ending {
            outcome.spoil(reason.clone());
        }
        outcome.bridge = Some(counters);
        self.mark_end(test, time, ending);
        // Whoever has seen a verdict may rely on the recording of it.
        self.tell(|observer| observer.caught_up());
        let _ = self.outcomes.send(outcome);
    }

    /// Why the engine's verdict may be our fault, and not the device's.
    fn doubt(
        &self,
        outcome: &Outcome,
        counters: &BridgeCounters,
        before: &[Health],
    ) -> Option<String> {
        let mut ports = self.shared.ports.interfaces().iter().zip(before).zip(&self.health);
        let down = ports.find(|((_, before), now)| !before.has_link || went_down(before, now));
        let down = down.map(|((port, _), _)| format!("the link on {} was down", port.name));
        if counters.lost > 0 {
            let who = if self.shared.backend.is_some() { "the bridge" } else { "this machine" };
            let cause = down.map(|down| format!(", and {down}")).unwrap_or_default();
            return Some(format!("{who} lost {}{cause}", frames(counters.lost)));
        }
        // A dead cable also satisfies a `neg` or a `strict`.
        let forbids = !outcome.scenario.net.watches().is_empty();
        let down = down.filter(|_| {
            outcome.verdict == Verdict::Fail || forbids && outcome.verdict == Verdict::Pass
        });
        let cause = down.or_else(|| self.stalls.doubt(outcome))?;
        Some(format!("{cause}, which may be why: {}", outcome.reason))
    }

    fn drops_since(&self, before: &[Health]) -> u64 {
        before
            .iter()
            .zip(&self.health)
            .map(|(before, now)| now.drops.saturating_sub(before.drops))
            .sum()
    }

    fn check_links(&mut self) {
        self.checked = Instant::now();
        let health = match self.shared.ports.health() {
            Ok(health) => health,
            Err(error) => return drop(self.shared.fault.set(error.to_string())),
        };
        for ((port, before), now) in
            self.shared.ports.interfaces().iter().zip(&self.health).zip(&health)
        {
            if went_down(before, now) {
                tracing::warn!("the link on {} went down", port.name);
            }
            if now.has_link && (!before.has_link || went_down(before, now)) {
                tracing::info!("the link on {} is up", port.name);
            }
        }
        self.health = health;
    }

    fn sum_up(&mut self, counts: &[u64], lost: u64) {
        self.check_links();
        let lost = lost.max(self.drops_since(&self.health_at_start));
        let ports = self.shared.ports.interfaces().iter().zip(counts);
        let counts: Vec<_> =
            ports.map(|(port, count)| format!("{} from {}", frames(*count), port.name)).collect();
        tracing::info!("in all: {}, {lost} lost", counts.join(", "));
    }

    fn mark_start(&mut self, test: usize, time: i64) {
        let mark = Mark { time, event: Event::Start { test: self.name(test) } };
        self.tell(|observer| observer.mark(&mark));
    }

    fn mark_end(&mut self, test: usize, time: i64, ending: Ending) {
        let mark = Mark { time, event: Event::End { test: self.name(test), ending } };
        self.tell(|observer| observer.mark(&mark));
    }

    fn name(&self, test: usize) -> String {
        self.shared.suite.tests()[test].name().to_owned()
    }

    fn tell(&mut self, news: impl Fn(&mut dyn Observer) -> anyhow::Result<()>) {
        self.observers.retain_mut(|observer| {
            let told = catch_unwind(AssertUnwindSafe(|| news(observer.as_mut())));
            let Err(error) = told.unwrap_or_else(|_| Err(anyhow!("an internal error"))) else {
                return true;
            };
            tracing::warn!("{error:#}; the run goes on");
            self.failure.get_or_insert(error);
            false
        });
    }
}

fn went_down(before: &Health, now: &Health) -> bool {
    before.has_link && (!now.has_link || now.times_down != before.times_down)
}

fn frames(count: u64) -> String {
    format!("{count} frame{}", if count == 1 { "" } else { "s" })
}
