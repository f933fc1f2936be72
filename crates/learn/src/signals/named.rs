//! Follows the signals that a file declares.

use std::collections::HashSet;
use std::sync::Arc;

use petriwire_engine::{SignalTracker, Stations};
use petriwire_scenario::{Scenario, Signal, SignalSource};
use petriwire_signals::{CyclicFrame, DataType};
use petriwire_wire::{Frame, Value};

use super::{StateSignal, ValueSample};
use crate::text::ScenarioText;

/// A number with more values than this is a measurement, and not a state.
const MAX_STATES: usize = 16;

pub(super) struct NamedSignals {
    file: Arc<Scenario>,
    import: String,
    tracker: SignalTracker,
    /// By signal.
    samples: Vec<Vec<ValueSample<f64>>>,
}

impl NamedSignals {
    pub fn new(file: &Arc<Scenario>, import: &str) -> Self {
        Self {
            file: file.clone(),
            import: import.to_owned(),
            tracker: SignalTracker::new(file),
            samples: vec![Vec::new(); file.signals.len()],
        }
    }

    /// Returns the number of changes.
    pub fn update(&mut self, frame: Frame, cyclic: &CyclicFrame, stations: &Stations) -> usize {
        let changes = self.tracker.update(frame, cyclic, stations);
        for change in &changes {
            let sample = ValueSample { frame: frame.number, time: frame.time, value: change.value };
            self.samples[change.signal].push(sample);
        }
        changes.len()
    }

    /// Writes the import and the range of each measurement. Returns the signals that have states.
    pub fn declare(
        &self,
        out: &mut ScenarioText,
        stations: &Stations,
        warnings: &mut Vec<String>,
    ) -> Vec<StateSignal> {
        let is_bare = self.import.chars().all(|c| c.is_alphanumeric() || "_-./".contains(c));
        let quote = if is_bare { "" } else { "\"" };
        out.line(format!("#import {quote}{}{quote}", self.import));
        warnings.extend(self.tracker.ambiguity().map(String::from));
        let (mut signals, mut places) = (Vec::new(), Vec::new());
        for (index, (signal, samples)) in self.file.signals.iter().zip(&self.samples).enumerate() {
            let values = || samples.iter().filter_map(|sample| sample.value);
            let Some((least, most)) = values().reduce(f64::min).zip(values().reduce(f64::max))
            else {
                let is_missed =
                    signal.is_declared && !matches!(signal.source, SignalSource::Line(_));
                let never_valid = || format!("{} is never valid", signal.name);
                warnings.extend(is_missed.then(|| {
                    self.tracker.why_missing(index, stations).unwrap_or_else(never_valid)
                }));
                continue;
            };
            // A GSDML file names hundreds, and a `signal` line may rename one of them.
            if !signal.is_declared && (least == most || places.contains(&&signal.source)) {
                continue;
            }
            places.push(&signal.source);
            if has_states(signal, values()) {
                let state = |&ValueSample { frame, time, value }: &ValueSample<f64>| ValueSample {
                    frame,
                    time,
                    value: value.map(|value| value as i128),
                };
                signals.push(StateSignal {
                    name: signal.name.clone(),
                    is_bool: signal.data_type == DataType::Bool,
                    samples: samples.iter().map(state).collect(),
                });
            } else {
                let [least, most] = [least, most].map(|value| signal.format(&Value::Float(value)));
                out.comment(format!("{} stayed between {least} and {most}.", signal.name));
            }
        }
        signals
    }
}

fn has_states(signal: &Signal, values: impl Iterator<Item = f64>) -> bool {
    let is_plain = signal.unit.is_none() && (signal.scale, signal.offset) == (1.0, 0.0);
    let is_exact = signal.data_type.range().is_some() && signal.data_type.bits() <= 32;
    is_plain && is_exact && values.map(f64::to_bits).collect::<HashSet<_>>().len() <= MAX_STATES
}
