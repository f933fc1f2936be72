//! The signals around a row's injection, kept for its picture.

use petriwire_engine::Outcome;
use petriwire_signals::DataType;
use serde::{Deserialize, Serialize};

/// How much is kept of the time before the injection.
const LEAD: i64 = 2_000_000_000;
const MAX_CHANGES: usize = 2000;

/// Times are in nanoseconds from its start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SignalRecording {
    pub length: i64,
    pub injected: Option<i64>,
    pub lanes: Vec<SignalSeries>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SignalSeries {
    pub name: String,
    pub unit: String,
    pub is_bool: bool,
    /// The time, the value as it was sent, and what the receiver got in its place.
    pub changes: Vec<(i64, Option<f64>, Option<f64>)>,
}

impl SignalRecording {
    pub(super) fn new(outcome: &Outcome, injected: Option<i64>) -> Option<Self> {
        let start = injected.map_or(outcome.started, |time| outcome.started.max(time - LEAD));
        let lane = |(index, signal): (usize, &petriwire_scenario::Signal)| {
            let all: Vec<_> = outcome.signals.iter().filter(|one| one.signal == index).collect();
            let shown = &all[all.partition_point(|one| one.time <= start).saturating_sub(1)..];
            // A restless analogue value is thinned out, but never at the edge of a forced span.
            let stride = shown.len().div_ceil(MAX_CHANGES);
            let spans = shown.chunk_by(|a, b| a.forced == b.forced);
            let kept = spans.flat_map(|span| span.iter().step_by(stride));
            (!shown.is_empty()).then(|| SignalSeries {
                name: signal.name.clone(),
                unit: signal.unit.clone().unwrap_or_default(),
                is_bool: signal.data_type == DataType::Bool,
                changes: kept
                    .map(|one| ((one.time - start).max(0), one.value, one.forced))
                    .collect(),
            })
        };
        let lanes: Vec<_> = outcome.scenario.signals.iter().enumerate().filter_map(lane).collect();
        let (length, injected) = (outcome.ended - start, injected.map(|time| time - start));
        (!lanes.is_empty()).then_some(Self { length, injected, lanes })
    }
}
