//! A test's signals as a timing diagram.

use petriwire_engine::{FiredStep, Outcome, SignalChange};

use crate::Tone;
use crate::markup::shortened;
use crate::timing::{Marker, TimingDiagram, TimingTrack, TrackSample};

const MAX_MARKS: usize = 12;
const MAX_LABEL_CHARS: usize = 48;

/// `None` if no signal ever had a value.
pub fn diagram(outcome: &Outcome) -> Option<String> {
    let since_start = |time: i64| time.saturating_sub(outcome.started);
    let sample = |change: &SignalChange| TrackSample {
        time: since_start(change.time),
        value: change.value,
        forced: change.forced,
    };
    let signals = outcome.scenario.signals.iter().enumerate().filter(|(_, signal)| signal.is_used);
    let tracks = signals.map(|(index, signal)| TimingTrack {
        name: signal.name.clone(),
        unit: signal.unit.clone().unwrap_or_default(),
        is_bool: signal.data_type == petriwire_signals::DataType::Bool,
        samples: outcome
            .signals
            .iter()
            .filter(|change| change.signal == index)
            .map(sample)
            .collect(),
    });
    let mark = |fired: &FiredStep| Marker {
        time: since_start(fired.time),
        label: shortened(&outcome.scenario.title(fired.step), MAX_LABEL_CHARS),
        tone: if outcome.scenario.step(fired.step).acts() { Tone::Warning } else { Tone::Accent },
        attributes: vec![("data-step", fired.step.0.to_string())],
    };
    let timing = TimingDiagram {
        title: format!("The signals of {}", outcome.name),
        // A little more than the test, so that a change at its very end shows.
        length: (since_start(outcome.ended) as f64 * 1.02) as i64,
        tracks: tracks.collect(),
        marks: outcome.steps.iter().rev().take(MAX_MARKS).map(mark).collect(),
    };
    (!outcome.signals.is_empty()).then(|| timing.svg())
}
