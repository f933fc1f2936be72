//! The result of one test. Every report is made from it.

use std::fmt;
use std::sync::Arc;

use petriwire_petri::{Marking, StepId, Time};
use petriwire_scenario::{Scenario, Span};
use petriwire_wire::FieldTable;

use super::trace::Trace;
use crate::intake::Mac;
use crate::signals::SignalChange;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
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

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    pub name: String,
    pub verdict: Verdict,
    /// One sentence. It may hold text from the scenario and from the wire.
    pub reason: String,
    pub scenario: Arc<Scenario>,
    pub fields: Arc<FieldTable>,
    pub started: Time,
    pub ended: Time,
    /// The firings of the reading that decided the verdict; of a long loop, the first and last hundred.
    pub steps: Vec<FiredStep>,
    pub steps_omitted: u64,
    /// By step, how often that reading fired it.
    pub fired: Vec<u64>,
    /// Each change of a signal that the scenario uses, if the engine was told to keep the trace.
    pub signals: Vec<SignalChange>,
    /// The statement that the reason is about.
    pub culprit: Option<Span>,
    /// The steps that could have fired next.
    pub awaited: Vec<StepId>,
    pub near_miss: Option<NearMiss>,
    /// Other frames that may explain a failure, in the same form.
    pub clues: Vec<NearMiss>,
    /// The frames that brought a failure about.
    pub evidence: Vec<u64>,
    pub marking: Marking,
    /// The station of each participant, where it is known.
    pub stations: Vec<Option<Mac>>,
    /// What else bears on the verdict, in sentences.
    pub notes: Vec<String>,
    /// Only if the engine was told to keep it.
    pub trace: Option<Trace>,
    pub bridge: Option<BridgeCounters>,
}

impl Outcome {
    /// Makes it inconclusive, for a fault of ours that came to light later.
    pub fn mark_inconclusive(&mut self, reason: impl Into<String>) {
        self.verdict = Verdict::Inconclusive;
        self.reason = reason.into();
        (self.culprit, self.near_miss) = (None, None);
        self.clues.clear();
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FiredStep {
    pub step: StepId,
    /// How many firings came before it, omitted ones included.
    pub position: u64,
    pub frame: u64,
    pub time: Time,
}

/// The frame that almost was the awaited one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NearMiss {
    pub frame: u64,
    pub time: Time,
    /// The step that it is about.
    pub step: StepId,
    /// What was wrong with it: "pn_io.error_code is 0xdb; Connect refused, no AR resources".
    pub text: String,
    /// The part of the filter that did not hold.
    pub term: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BridgeCounters {
    pub backend: String,
    pub a_to_b: u64,
    pub b_to_a: u64,
    pub lost: u64,
    pub diverted: u64,
    pub delay_median_us: Option<f64>,
    pub delay_p99_us: Option<f64>,
    pub delay_max_us: Option<f64>,
}
