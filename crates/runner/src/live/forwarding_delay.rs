//! Detects verdicts that the bridge's own forwarding delay may have caused.

use std::sync::Arc;

use petriwire_engine::Outcome;
use petriwire_ports::Record;
use petriwire_wire::FieldTable;

use super::MILLISECOND;
use super::value_detector::ValueDetector;
use crate::inconclusive::Reason;

/// After a delay of so many milliseconds, the bridge may have caused any failure.
const LONG_DELAY: i64 = 250;
/// The PDU type of a PROFINET alarm frame that aborts the connection.
const ERROR_PDU: i128 = 4;

/// The time that one diverted frame spent in the bridge.
#[derive(Clone, Copy, Default)]
pub struct ForwardingDelay {
    /// Where the frame arrived.
    pub port: usize,
    pub arrived: i64,
    pub sent: i64,
}

impl ForwardingDelay {
    fn millis(self) -> i64 {
        (self.sent - self.arrived) / MILLISECOND
    }

    /// A watchdog that expires because of the delay does so during the delay. The station then gets
    /// the same time again to send its abort.
    fn effect_ends(self) -> i64 {
        self.sent + (self.sent - self.arrived)
    }
}

/// Relates forwarding delays to the aborts and missed deadlines of a test.
#[derive(Default)]
pub struct DelayMonitor {
    aborts: Option<ValueDetector>,
    /// For each arrival port, the delay whose effect ends last.
    latest: [ForwardingDelay; 2],
    /// The test's delays that are longer than all later ones. So it has the longest since any time.
    longest: Vec<ForwardingDelay>,
    /// The test's first abort that a delay may have caused.
    abort: Option<Reason>,
    last_frame_time: i64,
}

impl DelayMonitor {
    pub fn new(fields: &Arc<FieldTable>) -> Self {
        let aborts = ValueDetector::new(fields, "pn_io.pdu_type.type", ERROR_PDU);
        Self { aborts, ..Self::default() }
    }

    /// Forgets the previous test.
    pub fn start_test(&mut self) {
        self.longest.clear();
        self.abort = None;
    }

    /// Call it before [`Self::handle_frame`] gets the delayed frame.
    pub fn handle_delay(&mut self, delay: ForwardingDelay) {
        let latest = &mut self.latest[delay.port];
        *latest = std::cmp::max_by_key(*latest, delay, |delay| delay.effect_ends());
        self.longest.truncate(self.longest.partition_point(|it| it.millis() > delay.millis()));
        self.longest.push(delay);
    }

    /// Call it for every frame. Logs an abort that a delay may have caused.
    pub fn handle_frame(&mut self, record: Record) {
        self.last_frame_time = record.time;
        let to_sender = self.latest[usize::from(record.interface == 0)];
        if record.time <= to_sender.effect_ends()
            && self.aborts.as_mut().is_some_and(|aborts| aborts.matches(record))
        {
            let reason =
                Reason::AbortDuringDelay { frame: record.number, millis: to_sender.millis() };
            tracing::warn!("{reason}");
            self.abort.get_or_insert(reason);
        }
    }

    /// The delays that may have caused this outcome, the more specific first.
    pub fn reasons(&self, outcome: &Outcome) -> [Option<Reason>; 2] {
        let long = self.longest.first().filter(|delay| delay.millis() >= LONG_DELAY);
        let delay = long.or_else(|| self.delay_before_deadline(outcome));
        [self.abort.clone(), delay.map(|delay| Reason::LongDelay(delay.millis()))]
    }

    /// A delay that took half or more of the time up to a missed deadline.
    fn delay_before_deadline(&self, outcome: &Outcome) -> Option<&ForwardingDelay> {
        let net = &outcome.scenario.net;
        let has_deadline = outcome.awaited.iter().any(|&step| net.step(step).within.is_some());
        let since = outcome.steps.last().map_or(outcome.started, |step| step.time);
        let delay = self.longest.iter().find(|delay| delay.sent > since)?;
        let taken = delay.sent - delay.arrived.max(since);
        let has_expired = has_deadline && outcome.ended != self.last_frame_time;
        (has_expired && 2 * taken >= outcome.ended - since).then_some(delay)
    }
}
