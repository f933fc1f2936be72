//! The signal values around a row's injection, stored with its result for the timing diagram.

use petriwire_engine::Outcome;
use petriwire_signals::DataType;
use serde::{Deserialize, Serialize};

/// How many nanoseconds before the injection are kept.
const PRE_TRIGGER_TIME: i64 = 2_000_000_000;
const MAX_CHANGES: usize = 2000;

/// Signal values from 2 s before the injection to the end of the row. Times are in nanoseconds
/// from the recording's start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SignalRecording {
    /// The time at which the row ended.
    pub length: i64,
    /// The time of the injection. `None` if the row ended before it.
    pub injected: Option<i64>,
    /// One series for each signal that had a value.
    pub lanes: Vec<SignalSeries>,
}

/// The changes of one signal, thinned out to about 2000.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SignalSeries {
    /// The signal's name in the scenario.
    pub name: String,
    /// Empty if the signal has no unit.
    pub unit: String,
    /// The values are 0 and 1.
    pub is_bool: bool,
    /// The time, the value that was sent, and the forced value that the receiver got instead.
    pub changes: Vec<(i64, Option<f64>, Option<f64>)>,
}

impl SignalRecording {
    pub(super) fn new(outcome: &Outcome, injected: Option<i64>) -> Option<Self> {
        let start =
            injected.map_or(outcome.started, |time| outcome.started.max(time - PRE_TRIGGER_TIME));
        let series = |(index, signal): (usize, &petriwire_scenario::Signal)| {
            let all: Vec<_> =
                outcome.signals.iter().filter(|change| change.signal == index).collect();
            let shown =
                &all[all.partition_point(|change| change.time <= start).saturating_sub(1)..];
            // A noisy analogue value is thinned out, but the start of each forced span is kept.
            let stride = shown.len().div_ceil(MAX_CHANGES);
            let spans = shown.chunk_by(|a, b| a.forced == b.forced);
            let kept = spans.flat_map(|span| span.iter().step_by(stride));
            let changes = kept.map(|it| ((it.time - start).max(0), it.value, it.forced)).collect();
            let (name, unit) = (signal.name.clone(), signal.unit.clone().unwrap_or_default());
            let is_bool = signal.data_type == DataType::Bool;
            (!shown.is_empty()).then_some(SignalSeries { name, unit, is_bool, changes })
        };
        let lanes: Vec<_> =
            outcome.scenario.signals.iter().enumerate().filter_map(series).collect();
        let (length, injected) = (outcome.ended - start, injected.map(|time| time - start));
        (!lanes.is_empty()).then_some(Self { length, injected, lanes })
    }
}
