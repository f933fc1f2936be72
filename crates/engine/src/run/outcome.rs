//! The result of one test. Every report is made from it.

use std::fmt;
use std::sync::Arc;

use petriwire_petri::{Marking, StepId, Time};
use petriwire_scenario::{Scenario, Span};
use petriwire_wire::FieldTable;

use super::trace::Trace;
use crate::intake::Mac;
use crate::signals::SignalChange;

/// The result of a test in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The traffic was as the scenario describes.
    Pass,
    /// The traffic broke the scenario, or an awaited message never came.
    Fail,
    /// We cannot tell. [`Outcome::reason`] says why.
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// The verdict of one test run, with all that explains it. Frames are numbered from 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The test's name.
    pub name: String,
    /// Inconclusive in a snapshot of a running test.
    pub verdict: Verdict,
    /// One sentence. It may contain text from the scenario and from the wire, so escape it.
    pub reason: String,
    /// The scenario that step IDs and signal positions refer to.
    pub scenario: Arc<Scenario>,
    /// The table that field IDs refer to.
    pub fields: Arc<FieldTable>,
    /// When the test started, in nanoseconds since the Unix epoch.
    pub started: Time,
    /// When it got its verdict; for a running test, the latest time.
    pub ended: Time,
    /// The firings that led to the verdict. Of a long loop, only the first and last hundred.
    pub steps: Vec<FiredStep>,
    /// How many firings `steps` leaves out.
    pub steps_omitted: u64,
    /// By step, how often it fired. This includes the omitted firings.
    pub fired: Vec<u64>,
    /// Each change of a signal that the scenario uses. Empty unless the engine keeps traces.
    pub signals: Vec<SignalChange>,
    /// The statement that the reason is about.
    pub culprit: Option<Span>,
    /// The steps that could have fired next.
    pub awaited: Vec<StepId>,
    /// The frame that came closest to the missed step.
    pub near_miss: Option<NearMiss>,
    /// Other frames that may explain a failure, in the same form.
    pub clues: Vec<NearMiss>,
    /// The numbers of the frames that caused a failure, in ascending order.
    pub evidence: Vec<u64>,
    /// The net's final marking.
    pub marking: Marking,
    /// By participant: its station, if that is known.
    pub stations: Vec<Option<Mac>>,
    /// Sentences about other things that matter for the verdict.
    pub notes: Vec<String>,
    /// Set if [`Engine::keep_trace`](crate::Engine::keep_trace) was on.
    pub trace: Option<Trace>,
    /// The engine leaves this `None`. A live run fills it in.
    pub bridge: Option<BridgeCounters>,
}

impl Outcome {
    /// Changes the verdict to inconclusive, for a problem of the capture or the bridge. The
    /// explanation of a failure is removed.
    pub fn mark_inconclusive(&mut self, reason: impl Into<String>) {
        self.verdict = Verdict::Inconclusive;
        self.reason = reason.into();
        (self.culprit, self.near_miss) = (None, None);
        self.clues.clear();
    }
}

/// One firing of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FiredStep {
    /// The step in [`Outcome::scenario`].
    pub step: StepId,
    /// How many firings came before it, omitted ones included.
    pub position: u64,
    /// The frame that fired it. For a step without a message, the latest frame before it.
    pub frame: u64,
    /// Nanoseconds since the Unix epoch.
    pub time: Time,
}

/// A frame that almost fired a missed step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NearMiss {
    /// The frame's number.
    pub frame: u64,
    /// Nanoseconds since the Unix epoch.
    pub time: Time,
    /// The step that it is about.
    pub step: StepId,
    /// What was wrong with it: "pn_io.error_code is 0xdb; Connect refused, no AR resources".
    pub text: String,
    /// The filter term that was false, as the scenario has it.
    pub term: Option<String>,
}

/// What the bridge counted while a test ran.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BridgeCounters {
    /// The name of the forwarding back end.
    pub backend: String,
    /// Frames that came in on the first port.
    pub a_to_b: u64,
    /// Frames that came in on the second port.
    pub b_to_a: u64,
    /// Frames that were lost on this computer.
    pub lost: u64,
    /// Frames that were forwarded through user space.
    pub diverted: u64,
    /// The median delay of the diverted frames in microseconds. `None` if there were none.
    pub delay_median_us: Option<f64>,
    /// Their 99th percentile.
    pub delay_p99_us: Option<f64>,
    /// Their longest delay.
    pub delay_max_us: Option<f64>,
}
