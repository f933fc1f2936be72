//! The timing diagram of a test's signals.

use petriwire_engine::Outcome;
use petriwire_signals::DataType;

use crate::format::truncate;
use crate::timing::{Marker, TimingDiagram, TimingTrack, TrackSample};
use crate::trace_diagram::step_label;

const MAX_MARKERS: usize = 12;
const MAX_LABEL_CHARS: usize = 48;

/// SVG with a marker for each of the last steps. `None` if no signal ever had a value.
pub fn diagram(outcome: &Outcome) -> Option<String> {
    let since_start = |time: i64| time.saturating_sub(outcome.started);
    let signals = outcome.scenario.signals.iter().enumerate().filter(|(_, signal)| signal.is_used);
    let tracks = signals.map(|(index, signal)| {
        let changes = outcome.signals.iter().filter(|change| change.signal == index);
        let samples = changes.map(|it| TrackSample {
            time: since_start(it.time),
            value: it.value,
            forced: it.forced,
        });
        let (name, unit) = (signal.name.clone(), signal.unit.clone().unwrap_or_default());
        let is_bool = signal.data_type == DataType::Bool;
        TimingTrack { name, unit, is_bool, samples: samples.collect() }
    });
    let marks = outcome.steps.iter().rev().take(MAX_MARKERS).map(|fired| {
        let (text, tone, attributes) = step_label(outcome, fired.step);
        let label = truncate(&text, MAX_LABEL_CHARS);
        Marker { time: since_start(fired.time), label, tone, attributes }
    });
    let title = format!("The signals of {}", outcome.name);
    // The extra length makes a change at the very end of the test visible.
    let length = (since_start(outcome.ended) as f64 * 1.02) as i64;
    let diagram = TimingDiagram { title, length, tracks: tracks.collect(), marks: marks.collect() };
    (!outcome.signals.is_empty()).then(|| diagram.svg())
}
