//! Whether a verdict may be due to the time that the bridge itself took over a frame.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use petriwire_engine::{Outcome, Verdict};
use petriwire_ports::Record;
use petriwire_wire::{Decoder, FieldId, FieldTable, Value};

use crate::input::frame_of;

const MILLISECOND: i64 = 1_000_000;
/// After we held a frame this long, any failure may be our doing.
const LONG_HOLD: i64 = 250;
const ALARM_KIND: &str = "pn_io.pdu_type.type";
const ABORT: Value = Value::Int(4);

/// A diverted frame that went on late.
#[derive(Clone, Copy, Default)]
pub struct Hold {
    pub port: usize,
    pub arrived: i64,
    pub sent: i64,
}

impl Hold {
    fn millis(self) -> i64 {
        (self.sent - self.arrived) / MILLISECOND
    }

    /// A watchdog that the hold tripped runs out during it, and a station is given as long again
    /// to say so.
    fn felt_until(self) -> i64 {
        self.sent + (self.sent - self.arrived)
    }
}

pub struct Stalls {
    alarms: Option<(Decoder, FieldId)>,
    /// By the port where the frame came in: the hold that is felt the longest.
    latest: [Hold; 2],
    /// The test's holds that no later one outlasts, so the longest since any time is among them.
    longest: Vec<Hold>,
    /// The test's first abort that a hold may have caused, by its frame.
    abort: Option<(u64, Hold)>,
    last_frame_time: i64,
}

impl Stalls {
    pub fn new(fields: &Arc<FieldTable>) -> Self {
        let alarms =
            fields.find(ALARM_KIND).map(|kind| (Decoder::new(fields.clone(), [kind]), kind));
        Self {
            alarms,
            latest: Default::default(),
            longest: Vec::new(),
            abort: None,
            last_frame_time: 0,
        }
    }

    pub fn start_test(&mut self) {
        self.longest.clear();
        self.abort = None;
    }

    pub fn note(&mut self, hold: Hold) {
        let latest = &mut self.latest[hold.port];
        *latest = std::cmp::max_by_key(*latest, hold, |hold| hold.felt_until());
        self.longest.truncate(self.longest.partition_point(|it| it.millis() > hold.millis()));
        self.longest.push(hold);
    }

    pub fn see(&mut self, record: Record) {
        self.last_frame_time = record.time;
        let towards_sender = self.latest[usize::from(record.interface == 0)];
        if record.time <= towards_sender.felt_until() && self.is_abort(record) {
            self.abort.get_or_insert((record.number, towards_sender));
            tracing::warn!("{}", abort_in_words(record.number, towards_sender));
        }
    }

    /// What we did that may have brought this verdict about.
    pub fn doubt(&self, outcome: &Outcome) -> Option<String> {
        let has_failed = outcome.verdict == Verdict::Fail;
        let has_fired = |frame| outcome.steps.iter().any(|step| step.frame == frame);
        if let Some((frame, hold)) = self.abort.filter(|abort| has_failed || has_fired(abort.0)) {
            return Some(abort_in_words(frame, hold));
        }
        let long = self.longest.first().filter(|hold| hold.millis() >= LONG_HOLD);
        let hold = long.or_else(|| self.within_deadline(outcome)).filter(|_| has_failed)?;
        Some(format!("the bridge held a frame for {} ms", hold.millis()))
    }

    /// A hold that took half or more of the time which a step with a deadline was given.
    fn within_deadline(&self, outcome: &Outcome) -> Option<&Hold> {
        let net = &outcome.scenario.net;
        let has_deadline = outcome.awaited.iter().any(|&step| net.step(step).within.is_some());
        let since = outcome.steps.last().map_or(outcome.started, |step| step.time);
        let hold = self.longest.iter().find(|hold| hold.sent > since)?;
        let taken = hold.sent - hold.arrived.max(since);
        let ran_out = has_deadline && outcome.ended != self.last_frame_time;
        (ran_out && 2 * taken >= outcome.ended - since).then_some(hold)
    }

    fn is_abort(&mut self, record: Record) -> bool {
        let Some((decoder, kind)) = &mut self.alarms else { return false };
        // The forwarder reports a decoder that panics.
        let decode = || decoder.decode(frame_of(record)).first(*kind) == Some(ABORT);
        catch_unwind(AssertUnwindSafe(decode)).unwrap_or(false)
    }
}

fn abort_in_words(frame: u64, hold: Hold) -> String {
    format!(
        "a station aborted in frame {frame} as the bridge held a frame to it for {} ms",
        hold.millis()
    )
}
